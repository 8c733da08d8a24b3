"""Going between seconds and score time, by way of the beats."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from singjax.music.transcription import Beat, Note, Score, Transcription, WrittenNote

TATUMS_PER_QUARTER = 4
"""A tatum is a sixteenth note."""


@dataclass(frozen=True, eq=False)
class Timeline:
    """Two or more points that tie quarter notes to seconds. The tempo holds beyond its ends."""

    positions: np.ndarray
    times: np.ndarray

    @classmethod
    def of(cls, beats: Sequence[Beat], positions: Sequence[float] | None = None) -> "Timeline":
        """Without `positions`, each beat is a quarter note."""
        places = range(len(beats)) if positions is None else positions
        return cls(np.array(places, float), np.array([beat.time for beat in beats]))

    def seconds(self, positions: ArrayLike) -> np.ndarray:
        return _along(positions, self.positions, self.times)

    def position(self, seconds: ArrayLike) -> np.ndarray:
        return _along(seconds, self.times, self.positions)


def _along(points: ArrayLike, xs: np.ndarray, ys: np.ndarray) -> np.ndarray:
    x = np.asarray(points, float)
    left = np.clip(np.searchsorted(xs, x) - 1, 0, len(xs) - 2)
    return ys[left] + (x - xs[left]) * np.diff(ys)[left] / np.diff(xs)[left]


def in_tatums(quarters: float) -> int:
    return round(quarters * TATUMS_PER_QUARTER)


def one_line(notes: Iterable[WrittenNote]) -> list[WrittenNote]:
    """What one voice can sing: the top of each chord, and no note held into the next."""
    tops = list({n.start: n for n in sorted(notes, key=lambda n: (n.start, n.pitch))}.values())
    nexts = [note.start for note in tops[1:]] + [np.inf]
    return [
        replace(n, length=min(n.length, t - n.start)) for n, t in zip(tops, nexts, strict=False)
    ]


def on_tatums(notes: Iterable[WrittenNote]) -> list[WrittenNote]:
    """One line on the sixteenth grid. A gap under a tatum is articulation, not a rest."""
    ordered, snapped = sorted(notes, key=lambda note: note.start), []
    starts = np.array([note.start for note in ordered] + [np.inf])
    for note in ordered:
        following = starts[np.searchsorted(starts, note.start + 0.5 / TATUMS_PER_QUARTER)]
        end = following if following - note.end < 0.9 / TATUMS_PER_QUARTER else note.end
        first = in_tatums(note.start)
        length = max(in_tatums(end) - first, 1)
        snapped.append(
            replace(note, start=first / TATUMS_PER_QUARTER, length=length / TATUMS_PER_QUARTER)
        )
    return one_line(snapped)


def in_score_time(notes: Sequence[Note], timeline: Timeline) -> list[WrittenNote]:
    spans = timeline.position([(note.onset, note.offset) for note in notes]).tolist()
    return [
        WrittenNote(start, end - start, round(note.pitch), note.syllable)
        for note, (start, end) in zip(notes, spans, strict=True)
    ]


def tatum_score(labels: Transcription) -> tuple[Score, Timeline]:
    """The score on the sixteenth grid, from the labels' own or else from their notes."""
    timeline = Timeline.of(labels.beats, labels.score.beats if labels.score else None)
    written = labels.score.notes if labels.score else in_score_time(labels.notes, timeline)
    return Score(on_tatums(written), timeline.positions.tolist()), timeline
