"""A song as it is written down: a melody, its beats, and what the band plays."""

from dataclasses import dataclass, field
from typing import NamedTuple

from singjax.music.transcription import Beat, Score, WrittenNote

DRUMS = 128
"""Stands for the drum kit among the General MIDI programs, 0 to 127."""


class Played(NamedTuple):
    onset: float
    offset: float
    key: int
    velocity: int
    program: int


class Chord(NamedTuple):
    start: float
    """In quarter notes. It lasts until the next chord."""
    pitch_classes: tuple[int, ...]
    """The bass first."""


@dataclass(frozen=True)
class Song:
    score: Score
    """A syllable ends in a hyphen if its word goes on."""
    beats: list[Beat]
    chords: list[Chord] = field(default_factory=list)
    band: list[Played] = field(default_factory=list)
    meter: str | None = None
    piano: list[WrittenNote] = field(default_factory=list)
    """Every note, if it is a piece for piano alone."""
