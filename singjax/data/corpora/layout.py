"""Finding a corpus's audio and labels, and dealing its files into splits."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from singjax.audio.decoding import AUDIO_SUFFIXES
from singjax.audio.sounds import FileSound
from singjax.files import files_under
from singjax.music.recording import Recording, Sound
from singjax.music.transcription import Beat, PitchCurve, Transcription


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


def instrumental(name: str, sound: Sound, beats: Sequence[Beat] = ()) -> Recording:
    """Its labels say that nobody sings."""
    labels = Transcription(beats=list(beats), f0=PitchCurve(np.zeros(1), np.zeros(1)))
    labelled = frozenset({"notes", "f0", *["beats"] * bool(beats)})
    return Recording(name, {"mix": sound, "backing": sound}, labels, labelled)
