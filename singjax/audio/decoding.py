"""Audio and video files as a stream of sample blocks, with no system ffmpeg."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import soundfile

from singjax.errors import InputError

AUDIO_SUFFIXES = frozenset(
    ".wav .wave .flac .mp3 .ogg .oga .opus .m4a .aac .aif .aiff .aifc .caf .wma .amr .w64 .mka"
    " .mp4 .m4v .mov .mkv .webm .avi .3gp".split()
)
BLOCK_FRAMES = 1 << 17

Block = tuple[np.ndarray, int]
"""float32 samples shaped (frames, channels), and their sample rate."""


def decode(path: Path) -> Iterator[Block]:
    """The first audio stream of a file. Its content decides the format, not its name."""
    try:
        with path.open("rb") as file:
            if not file.peek(1):
                raise InputError(f"{path}: the file is empty")
            sound_file = _open_with_libsndfile(file)
            if sound_file is None:
                yield from _ffmpeg_blocks(file, path)
            else:
                yield from _libsndfile_blocks(sound_file, file, path)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from error


def stated_duration(path: Path) -> float | None:
    """The seconds that the file's header promises, if any. Good for a progress bar only."""
    try:
        with path.open("rb") as file:
            if (sound_file := _open_with_libsndfile(file)) is not None:
                with sound_file:
                    return sound_file.frames / sound_file.samplerate
            import av

            try:
                with _open_with_ffmpeg(file) as container:
                    return container.duration / av.time_base if container.duration else None
            except av.FFmpegError:
                return None
    except OSError:
        return None


def _open_with_ffmpeg(file: BinaryIO) -> Any:
    import av

    # Before release 19, a tag that is not UTF-8 is an error unless it is told otherwise.
    tags: Any = {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}
    # A playlist dressed as audio must not make FFmpeg open other files or the network.
    return av.open(file, "r", options={"protocol_whitelist": "none"}, **tags)


def _open_with_libsndfile(file: BinaryIO) -> soundfile.SoundFile | None:
    # Only formats known by their first bytes: the MP3 reader of libsndfile takes any junk for
    # a stream, prints to stderr, and cuts short variable-rate files that lack a length header.
    magic = file.read(4)
    file.seek(0)
    if magic not in (b"RIFF", b"RF64", b"riff", b"fLaC", b"OggS", b"FORM"):
        return None
    try:
        return soundfile.SoundFile(file)
    except soundfile.SoundFileError:
        file.seek(0)
        return None


def _libsndfile_blocks(
    sound_file: soundfile.SoundFile, file: BinaryIO, path: Path
) -> Iterator[Block]:
    rate, given = sound_file.samplerate, 0
    with sound_file:
        try:
            while len(block := sound_file.read(BLOCK_FRAMES, dtype="float32", always_2d=True)):
                given += len(block)
                yield block, rate
            return
        except soundfile.LibsndfileError as error:
            if sound_file.subtype != "OPUS":
                raise InputError(f"{path}: the audio is damaged ({error.error_string})") from error
    # libsndfile stops at uneven page times, which converted files have and players accept.
    file.seek(0)
    for block, _ in _ffmpeg_blocks(file, path, rate):
        if len(block) > given:
            yield block[given:], rate
        given = max(given - len(block), 0)


def _ffmpeg_blocks(file: BinaryIO, path: Path, rate: int | None = None) -> Iterator[Block]:
    import av  # Slow to import, and WAV files do without it.

    try:
        container = _open_with_ffmpeg(file)
    except av.FFmpegError as error:
        raise InputError(f"{path}: not an audio or video file that can be read") from error
    with container:
        if not container.streams.audio:
            raise InputError(f"{path}: the file has no audio track")
        to_float = av.AudioResampler(format="fltp", rate=rate, frame_size=BLOCK_FRAMES)
        decoded_any = False
        try:
            for frame in container.decode(container.streams.audio[0]):
                decoded_any = True
                for block in to_float.resample(frame):
                    yield block.to_ndarray().T, block.sample_rate
            if not decoded_any:
                raise InputError(f"{path}: the audio track is empty")
            for block in to_float.resample(None):
                yield block.to_ndarray().T, block.sample_rate
        except InputError:
            raise
        except (av.FFmpegError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"{path}: the audio is damaged ({cause})") from error
