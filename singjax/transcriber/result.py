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
    _sound: Sound | None = field(default=None, repr=False, compare=False)

    def save(
        self, path: str | os.PathLike[str], format: str | None = None, *, bends: bool = False
    ) -> Path:
        """Writes the format that the name ends in, replacing any file there but the recording.

        With `bends`, a MIDI file follows the sung pitch with the pitch wheel.
        """
        path = Path(path)
        audio = self._sound.path if isinstance(self._sound, FileSound) else None
        if audio and audio.exists() and path.exists() and path.samefile(audio):
            raise UsageError(f"{path}: that is the recording itself; choose another name")
        name, title = format or outputs.format_of(path), audio.name if audio else ""
        outputs.write(self, path, name, sound=self._sound, title=title, bends=bends)
        return path
