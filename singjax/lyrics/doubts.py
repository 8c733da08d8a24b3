"""Signs that given lyrics are not what is sung."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from singjax.lyrics.alignment import Alignment
from singjax.music.transcription import Note

LEAST_MARGIN = 0.3
"""On the validation songs, their own lyrics have over 0.9, and those of other songs under 0.1."""
LEAST_SUPPORT, FEW_LETTERS = 0.3, 35
"""Lines that are heard less well are named, once there are more than a few letters of them."""
WORDLESS_SECONDS = 8.0
MISFIT = "the lyrics do not seem to be what is sung, so the times of their words are a guess"


def is_misfit(alignment: Alignment, notes: Sequence[Note]) -> bool:
    return alignment.margin < LEAST_MARGIN if alignment.margin is not None else not notes


def local_doubts(alignment: Alignment, notes: Sequence[Note]) -> Iterator[str]:
    for first, last in _unheard_lines(alignment):
        lines = f"line {first + 1}" if first == last else f"lines {first + 1} to {last + 1}"
        yield f"{lines} of the lyrics could not be heard, so the times there are a guess"
    starts = np.array([word.start for word in alignment.words if word.end > word.start])
    ends = np.array([0, *(word.end for word in alignment.words if word.end > word.start)])
    for before, group in groupby(notes, lambda note: int(np.searchsorted(starts, note.offset))):
        wordless = [note for note in group if note.onset > ends[before] + 1]
        if sum(note.duration for note in wordless) > WORDLESS_SECONDS:
            span = f"{_clock(wordless[0].onset)} to {_clock(wordless[-1].offset)}"
            yield f"the lyrics have no words for the notes from {span}: an instrument, or a repeat?"


def _unheard_lines(alignment: Alignment) -> Iterator[tuple[int, int]]:
    pairs = zip(alignment.words, alignment.support, strict=True)
    grouped = groupby(((w.line or 0, s) for w, s in pairs if len(s)), lambda pair: pair[0])
    lines = [(number, np.concatenate([s for _, s in group])) for number, group in grouped]
    for is_weak, group in groupby(lines, lambda line: line[1].mean() < LEAST_SUPPORT):
        run = list(group)
        if is_weak and sum(len(support) for _, support in run) > FEW_LETTERS:
            yield run[0][0], run[-1][0]


def _clock(seconds: float) -> str:
    return f"{int(seconds // 60)}:{int(seconds % 60):02}"
