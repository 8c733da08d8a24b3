"""What the corpora of read speech share: a file of prompts, and recordings labelled by them."""

from pathlib import Path

from singjax.data.corpora.layout import solo_voice
from singjax.data.pronunciation import untimed_phonemes
from singjax.errors import InputError
from singjax.formats.text import read_text
from singjax.music.recording import Recording
from singjax.music.transcription import Transcription


class Prompts:
    """`text.tsv`: each line starts with a recording's name and ends with its text."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / "text.tsv"
        rows = (line.strip().split("\t") for line in read_text(self._path).splitlines())
        self._cells = {cells[0]: cells[1:] for cells in rows if len(cells) > 1}

    def cells(self, audio: Path) -> list[str]:
        if audio.stem not in self._cells:
            raise InputError(f"{self._path}: it has no line for {audio.name}")
        return self._cells[audio.stem]

    def recordings(self, name: str, audio: Path) -> list[Recording]:
        """One, or none if the dictionary lacks a word of it."""
        phonemes = untimed_phonemes(self.cells(audio)[-1])
        labels = Transcription(phonemes=phonemes or [])
        return [solo_voice(name, audio, labels, "pronunciation")] if phonemes else []
