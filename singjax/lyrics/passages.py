"""Cutting a song into the windows that Whisper hears, at the pauses between its notes."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from singjax.music.transcription import Note

LEAD, TAIL = 0.5, 0.6
"""Seconds that are kept before and after singing. The rest of a longer pause is cut out."""
LONGEST = 30.0
STRAY_SECONDS, STRAY_PAUSE = 0.6, 1.5
"""So little singing, with such a pause on both sides, is taken for an instrument."""
WINDOW_COST, OFF_CENTRE_COST = 1.5, 10.0


class Window(NamedTuple):
    spans: list[tuple[float, float]]
    """Stretches of the recording, to be joined."""
    notes: int
    pause: float | None = None
    """The best time in the recording at which to cut it in two."""

    def halves(self, audio: np.ndarray, rate: int) -> list[tuple["Window", np.ndarray]]:
        """Each may hold all the notes, and has no pause. There are none if this has none."""
        if (cut := self.pause) is None:
            return []
        before = [(start, min(end, cut)) for start, end in self.spans if start < cut]
        after = [(max(start, cut), end) for start, end in self.spans if end > cut]
        parts = np.split(audio, [round(rate * sum(end - start for start, end in before))])
        sides = zip((before, after), parts, strict=True)
        return [(Window(spans, self.notes), part) for spans, part in sides if spans]

    def recording_times(self, times: np.ndarray) -> np.ndarray:
        starts, ends = np.array(self.spans).T
        joins = np.cumsum(ends - starts)
        index = np.searchsorted(joins[:-1], times, side="right")
        return np.minimum(ends[index] - joins[index] + times, ends[index])


def windows_of(notes: Sequence[Note], duration: float) -> list[Window]:
    """As few as there can be, and cut at the longest pauses."""
    notes = _without_strays(notes)
    if not notes:
        return []
    onsets, offsets = np.array([(note.onset, note.offset) for note in notes]).T
    middles = (offsets[:-1] + onsets[1:]) / 2
    starts = np.maximum(onsets - LEAD, [0, *middles])
    ends = np.minimum(offsets + TAIL, [*middles, duration])
    ends = np.clip(ends, starts, starts + LONGEST)
    heard = np.concatenate([[0], np.cumsum(ends - starts)])
    cut_costs = np.concatenate([[0], -np.log(np.clip(onsets[1:] - offsets[:-1], 0.02, 1.5) / 1.5)])

    costs, parents = np.zeros(len(notes) + 1), [0]
    for end in range(1, len(notes) + 1):
        first = min(int(np.searchsorted(heard, heard[end] - LONGEST)), end - 1)
        totals = costs[first:end] + cut_costs[first:end] + WINDOW_COST
        parents.append(first + int(totals.argmin()))
        costs[end] = totals.min()
    windows, end = [], len(notes)
    while end:
        first = parents[end]
        off_centre = np.interp(heard[first + 1 : end], heard[[first, end]], [-1, 1])
        inner = cut_costs[first + 1 : end] + OFF_CENTRE_COST * off_centre**2
        pause = float(middles[first + inner.argmin()]) if len(inner) else None
        windows.append(Window(_merged(starts[first:end], ends[first:end]), end - first, pause))
        end = first
    return windows[::-1]


def with_audio(
    windows: Iterable[Window], blocks: Iterator[np.ndarray], rate: int
) -> Iterator[tuple[Window, np.ndarray]]:
    """Reads the recording once, and no further ahead than the window."""
    pending, first = np.zeros(0, np.float32), 0
    for window in windows:
        pieces = []
        for start, end in (np.array(window.spans) * rate).astype(int).tolist():
            while first + len(pending) < end and (block := next(blocks, None)) is not None:
                passed = min(max(start - first, 0), len(pending))
                pending, first = np.concatenate([pending[passed:], block]), first + passed
            pieces.append(pending[start - first : end - first])
        yield window, np.concatenate(pieces)[: round(LONGEST * rate)]


def _without_strays(notes: Sequence[Note]) -> list[Note]:
    """Unless there is nothing else, as when a single word is sung."""
    phrases: list[list[Note]] = []
    for note in notes:
        if not phrases or note.onset - phrases[-1][-1].offset > STRAY_PAUSE:
            phrases.append([])
        phrases[-1].append(note)
    sung = [p for p in phrases if sum(note.duration for note in p) > STRAY_SECONDS]
    return list(notes) if len(phrases) == 1 else [note for phrase in sung for note in phrase]


def _merged(starts: np.ndarray, ends: np.ndarray) -> list[tuple[float, float]]:
    apart = starts[1:] > ends[:-1]
    return list(zip(starts[[True, *apart]].tolist(), ends[[*apart, True]].tolist(), strict=True))
