"""A transcription that can save itself."""

import os
from dataclasses import dataclass, field
from pathlib import Path

from singjax.audio.sounds import FileSound
from singjax.errors import UsageError
from singjax.formats import outputs
from singjax.music.recording import Sound
from singjax.music.transcription import Transcription


@dataclass(frozen=True)
class Result(Transcription):
    warnings: tuple[str, ...] = ()
    _lyrics: Path | None = field(default=None, repr=False, compare=False)
    _sounds: tuple[Sound, ...] = field(default=(), repr=False, compare=False)
    """The voice stem, if one was given, and then the recording."""

    def save(
        self, path: str | os.PathLike[str], format: str | None = None, *, bends: bool = False
    ) -> Path:
        """Writes the format that the name ends in, replacing any file there but an input.

        With `bends`, a MIDI file follows the sung pitch with the pitch wheel.
        """
        path = Path(path)
        files = [sound.path for sound in self._sounds if isinstance(sound, FileSound)]
        if path.exists() and any(file.exists() and path.samefile(file) for file in files):
            raise UsageError(f"{path}: that is the recording itself; choose another name")
        if path.exists() and self._lyrics and self._lyrics.exists() and path.samefile(self._lyrics):
            raise UsageError(f"{path}: that is the file of lyrics; choose another name")
        name, title = format or outputs.format_of(path), files[-1].name if files else ""
        voice = self._sounds[0] if self._sounds else None
        outputs.write(self, path, name, sound=voice, title=title, bends=bends)
        return path
