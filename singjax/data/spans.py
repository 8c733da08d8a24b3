"""Examples for CTC, whose labels cannot be cut just anywhere.

A span is a run of labels that share their times: one word, a syllable's phonemes, or all that a
recording with no times says.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Generic, NamedTuple, TypeVar

import numpy as np
import soxr
from ml_collections import ConfigDict

from singjax.audio.chunks import window_of
from singjax.data.augmentation import Stems, degraded, random_semitones
from singjax.music.transcription import Phoneme, Word

FASTEST = 1.15
"""How far a sentence may be sped up to fit an example."""
LEAD = 0.15
"""Seconds kept ahead of a span, since a sung syllable's consonants come before its note."""
Label = TypeVar("Label", Phoneme, Word)


class Cut(NamedTuple, Generic[Label]):
    stems: Stems
    labels: list[Label]
    start: float
    end: float
    """The stretch of the recording that is heard."""
    delay: float
    speed: float

    def recording_times(self, times: np.ndarray) -> np.ndarray:
        return self.start + (times - self.delay) * self.speed


def spans_of(labels: Sequence[Label], seconds: float) -> list[list[Label]]:
    inside = (replace(x, end=min(x.end, seconds)) for x in labels if x.start < seconds)
    return [list(span) for _, span in groupby(inside, lambda label: label.start)]


def fitting(spans: list[list[Label]], seconds: float) -> list[int]:
    """The numbers of the spans with which an example can start."""
    return [
        i for i, span in enumerate(spans) if span[0].end - _start(spans, i) <= FASTEST * seconds
    ]


def whole_spans(
    stems: Mapping[str, np.ndarray],
    spans: list[list[Label]],
    rng: np.random.Generator,
    data: ConfigDict,
    rate: int,
) -> Cut[Label]:
    """As many as fit in `data.seconds`, with silence around them."""
    first = int(rng.choice(fitting(spans, data.seconds)))
    start, speed = _start(spans, first), 2 ** (random_semitones(rng, data.augment) / 12)
    latest = max(start + speed * data.seconds, spans[first][0].end)
    labels = [label for span in spans[first:] for label in span if label.end <= latest]
    heard, length = (
        slice(round(start * rate), round(labels[-1].end * rate)),
        round(data.seconds * rate),
    )
    speed = max(speed, (heard.stop - heard.start) / length)
    pieces = {name: soxr.resample(x[heard], speed, 1, quality="MQ") for name, x in stems.items()}
    delay = int(rng.integers(max(length - max(map(len, pieces.values())), 0) + 1))
    placed = {name: window_of(piece, -delay, length) for name, piece in pieces.items()}
    changed = degraded(placed, rate, rng, data.augment)
    return Cut(changed, labels, start, labels[-1].end, delay / rate, speed)


def _start(spans: list[list[Label]], index: int) -> float:
    start = spans[index][0].start
    return min(max(start - LEAD, spans[index - 1][0].end if index else 0.0), start)
