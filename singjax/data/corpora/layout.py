"""Finding a corpus's audio and labels, and dealing its files into splits."""

from pathlib import Path

from singjax.audio.decoding import AUDIO_SUFFIXES
from singjax.audio.sounds import FileSound
from singjax.files import files_under
from singjax.music.recording import Recording
from singjax.music.transcription import Transcription


def audio_files(folder: Path) -> list[Path]:
    """One file per name, in any format, so that a corpus may be re-encoded."""
    return list(
        {path.with_suffix(""): path for path in files_under(folder, AUDIO_SUFFIXES)}.values()
    )


def in_split(split: str, belongs_to: str) -> bool:
    return split in ("all", belongs_to)


def split_by_number(number: int) -> str:
    return {5: "valid", 0: "test"}.get(number % 10, "train")


def solo_voice(name: str, audio: Path, labels: Transcription, *labelled: str) -> Recording:
    return Recording(name, {"voice": FileSound(audio)}, labels, frozenset(labelled))
