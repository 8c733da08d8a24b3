"""A melody laid out as an engraver would: bars, note values, ties, rests, key and clef."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from singjax.music.bars import Bars
from singjax.music.karaoke import with_hyphens
from singjax.music.keys import Key, Spelling, find_key, semitones, spell
from singjax.music.meter import TICKS, TRIPLET_TICKS, Meter
from singjax.music.rhythm import quantise
from singjax.music.score_time import Timeline, one_line
from singjax.music.transcription import Score, Transcription

LOWEST_IN_TREBLE, LOWEST_IN_TENOR = 61, 51
"""Median pitches."""
LOWEST_WRITTEN = 12


class Symbol(NamedTuple):
    """One notehead or rest."""

    length: Fraction
    """In quarter notes."""
    pitch: Spelling | None
    is_tied_on: bool = False
    is_tied_back: bool = False
    syllable: str | None = None


@dataclass(frozen=True)
class Bar:
    meter: Meter
    symbols: list[Symbol]
    missing: Fraction = Fraction(0)
    """The quarter notes that a pickup bar lacks."""

    @property
    def is_empty(self) -> bool:
        return all(symbol.pitch is None for symbol in self.symbols)


@dataclass(frozen=True)
class Sheet:
    bars: list[Bar]
    key: Key
    clef: str
    """`treble`, `tenor` (a treble clef that sounds an octave lower) or `bass`."""
    beats_a_minute: int | None
    """None where there is no steady beat."""


class _Span(NamedTuple):
    start: int
    end: int
    pitch: int
    syllable: str | None


def lay_out(transcription: Transcription) -> Sheet:
    """From the bar of the first note to that of the last."""
    ordered = replace(transcription, notes=sorted(transcription.notes, key=lambda n: n.onset))
    ordered, grid = with_hyphens(ordered), Bars.of(ordered)
    spans = _written(ordered.score, grid) if ordered.score else _sung(ordered, grid)
    pitches = [max(span.pitch, LOWEST_WRITTEN + span.pitch % 12) for span in spans]
    key = find_key(pitches, [span.end - span.start for span in spans])

    lines = [TICKS * line for line in grid.lines]
    while spans and lines[-1] < spans[-1].end:
        lines.append(lines[-1] + TICKS * grid.meter.beats)
    while spans and lines[0] > spans[0].start:
        lines.insert(0, lines[0] - TICKS * grid.meter.beats)
    first = bisect_right(lines, spans[0].start) - 1 if spans else 0
    last = bisect_right(lines, spans[-1].end - 1) if spans else 1
    bars = list(_bars(spans, spell(pitches, key), lines[first : last + 1], grid.meter))

    middle = np.median(pitches) if pitches else LOWEST_IN_TREBLE
    clef = "treble" if middle >= LOWEST_IN_TREBLE else "tenor"
    periods = np.diff([beat.time for beat in transcription.beats])
    is_steady = len(periods) and transcription.steady_beat is not False
    usual = periods[np.abs(periods / np.median(periods) - 1) < 0.3] if is_steady else []
    tempo = round(60 / float(np.mean(usual))) if len(usual) else None
    return Sheet(bars, key, "bass" if middle < LOWEST_IN_TENOR else clef, tempo)


def _sung(transcription: Transcription, grid: Bars) -> list[_Span]:
    keys, notes = semitones(transcription), transcription.notes
    kept = quantise(notes, grid)
    onsets, texts = np.array([notes[i].onset for i, _, _ in kept]), [""] * len(kept)
    for note in notes:  # One that is too short to write hands its syllable to the nearest.
        if note.syllable:
            nearest = int(np.abs(onsets - note.onset).argmin())
            before = texts[nearest]
            texts[nearest] = (before[:-1] if before.endswith("-") else f"{before} ") + note.syllable
    return [
        _Span(a, b, keys[i], text.strip() or None)
        for (i, a, b), text in zip(kept, texts, strict=True)
    ]


def _written(score: Score, grid: Bars) -> list[_Span]:
    """A model's own score. Each of its beats lasts one beat, however many tatums it has."""
    notes, places = one_line(score.notes), score.beats
    places = places if len(places) > 1 else [0.0, float(grid.meter.beat)]
    to_beats = Timeline(np.arange(len(places), dtype=float), np.array(places))
    edges = TICKS * to_beats.position([(note.start, note.end) for note in notes]).reshape(-1, 2)
    exact = edges[np.abs(edges - np.rint(edges)) < 0.01].round().astype(int)
    in_thirds = {tick // TICKS for tick in exact if tick % TICKS in TRIPLET_TICKS}
    in_thirds -= {tick // TICKS for tick in exact if tick % TICKS in (3, 6, 9)}

    def snapped(tick: float) -> int:
        step = 2 if grid.meter.is_compound else 4 if (tick + 0.01) // TICKS in in_thirds else 3
        return step * round(tick / step)

    spans = [
        _Span(snapped(start), snapped(end), note.pitch, note.syllable)
        for note, (start, end) in zip(notes, edges.tolist(), strict=True)
    ]
    return [span for span in spans if span.end > span.start]


def _bars(
    spans: list[_Span], names: list[Spelling], lines: list[int], usual: Meter
) -> Iterator[Bar]:
    starts = [span.start for span in spans]
    edges = sorted({tick for span in spans for tick in span[:2]})
    for line, next_line in pairwise(lines):
        meter, opening = usual.with_beats((next_line - line) // TICKS), line
        is_first = line == lines[0] and len(lines) > 2 and meter == usual
        if is_first and 2 * (starts[0] - line) >= next_line - line:
            is_on_half = starts[0] % (TICKS if meter.is_compound else TICKS // 2) == 0
            opening = starts[0] if is_on_half else starts[0] // TICKS * TICKS
        inside = edges[bisect_right(edges, opening) : bisect_right(edges, next_line - 1)]
        symbols = []
        for start, end in pairwise([opening, *inside, next_line]):
            index = bisect_right(starts, start) - 1
            span = spans[index] if index >= 0 and spans[index].end > start else None
            for a, b in _values(start - line, end - line, meter, is_rest=span is None):
                length = meter.beat * (b - a) / TICKS
                if span is None:
                    symbols.append(Symbol(length, None))
                else:
                    goes_on, went_before = line + b < span.end, line + a > span.start
                    syllable = None if went_before else span.syllable
                    symbols.append(Symbol(length, names[index], goes_on, went_before, syllable))
        yield Bar(meter, symbols, meter.beat * (opening - line) / TICKS)


def _values(start: int, end: int, meter: Meter, is_rest: bool) -> Iterator[tuple[int, int]]:
    """The longest values that leave the beats plain to see. Ticks are from the bar line."""
    while start < end:
        stop = next(b for b in range(end, start, -1) if _is_one_value(start, b, meter, is_rest))
        yield start, stop
        start = stop


def _is_one_value(start: int, end: int, meter: Meter, is_rest: bool) -> bool:
    length, bar, (first, last) = end - start, TICKS * meter.beats, (start % TICKS, end % TICKS)
    if is_rest and length == bar:
        return True
    if start // TICKS == (end - 1) // TICKS:
        if meter.is_compound:
            return length in (2, 4, 6, 8, 12) and (length == 2 or first % 4 == 0 or last % 4 == 0)
        return not (is_rest and first == 3 and length > 3)
    if meter.is_compound:
        return first == 0 and length in (24, 48) and (start % 24 == 0 or meter.beats == 3)
    half = bar // 2 if meter.beats % 2 == 0 else bar
    hides_middle = 0 < start < half < end
    if is_rest:
        return length == 24 and start % 24 == 0 and meter.beats % 2 == 0 and not hides_middle
    if first == 0 and last == 0:
        return length in (24, 36, 48, 72) and (not hides_middle or bar == 48)
    return length in (12, 18) and {first, last} <= {0, 6} and not hides_middle
