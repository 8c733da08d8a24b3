"""A score as a sequence of notes and rests, and its segments of whole bars."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from singjax.music.score_time import TATUMS_PER_QUARTER, in_tatums, tatum_score
from singjax.music.transcription import Transcription
from singjax.music.vocabulary import REST, in_vocabulary

WHOLE_NOTE = 4 * TATUMS_PER_QUARTER


class Segment(NamedTuple):
    first: int
    """The number of its first symbol in the song."""
    pitches: np.ndarray
    """MIDI, or `REST`."""
    values: np.ndarray
    """In sixteenths."""
    edges: np.ndarray
    """The second at which each symbol starts, and at which the last one ends."""

    @property
    def has_notes(self) -> bool:
        return bool((self.pitches != REST).any())

    @property
    def is_usable(self) -> bool:
        return self.has_notes and in_vocabulary(self.pitches) and self.values.max() <= WHOLE_NOTE

    @property
    def tempo(self) -> float:
        """In quarter notes a minute."""
        return float(60 * self.values.sum() / TATUMS_PER_QUARTER / (self.edges[-1] - self.edges[0]))


@dataclass(frozen=True)
class Bars:
    song: Segment
    firsts: np.ndarray
    """The number of the first symbol that starts in each bar, and then the number of symbols."""

    def __len__(self) -> int:
        return len(self.firsts) - 1

    def segment(self, bar: int, count: int) -> Segment:
        """A note that crosses a bar line belongs to the bar in which it starts."""
        first, end = self.firsts[bar], self.firsts[bar + count]
        _, pitches, values, edges = self.song
        return Segment(int(first), pitches[first:end], values[first:end], edges[first : end + 1])

    def segments(self, most_bars: int) -> Iterator[Segment]:
        """Of every length up to `most_bars`. Neighbours of one length share a bar."""
        for count in range(1, most_bars + 1):
            for bar in range(0, len(self) - count + 1, max(count - 1, 1)):
                yield self.segment(bar, count)


def bars_of(labels: Transcription) -> Bars:
    """The silence between two notes is one rest in each bar that it touches."""
    score, timeline = tatum_score(labels)
    spans = [(in_tatums(note.start), in_tatums(note.end), note.pitch) for note in score.notes]
    beats = [in_tatums(place) for place in score.beats]
    end = max([2 * beats[-1] - beats[-2], *(span[1] for span in spans[-1:])])
    start = min([beats[0], *(span[0] for span in spans[:1])])
    downbeats = (
        tatum for tatum, beat in zip(beats, labels.beats, strict=True) if beat.position == 1
    )
    lines = sorted({start, *downbeats, end})

    symbols, now = [], start
    for onset, offset, pitch in [*spans, (end, end, REST)]:
        crossed = lines[bisect_right(lines, now) : bisect_left(lines, onset)]
        symbols += [(a, REST) for a, b in pairwise([now, *crossed, onset]) if b > a]
        symbols.append((onset, pitch))
        now = offset
    tatums, pitches = np.array(symbols).T
    edges = timeline.seconds(tatums / TATUMS_PER_QUARTER)
    return Bars(Segment(0, pitches[:-1], np.diff(tatums), edges), np.searchsorted(tatums, lines))
