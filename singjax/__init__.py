"""Singing transcription in JAX. docs/python.md describes the public API, which is `__all__`."""

from singjax.errors import InputError, UsageError
from singjax.music.transcription import Beat, Note, PitchCurve, Word
from singjax.transcriber.api import transcribe
from singjax.transcriber.result import Result

__version__ = "0.1.0"
__all__ = ["Beat", "InputError", "Note", "PitchCurve", "Result", "UsageError", "Word", "transcribe"]
