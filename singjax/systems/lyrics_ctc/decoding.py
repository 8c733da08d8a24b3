"""From frames to notes, and from a path of symbols to words."""

from itertools import groupby, pairwise

import numpy as np

from singjax.music.transcription import Note, Word
from singjax.systems.lyrics_ctc.symbols import ALPHABET, BLANK, FRAME_SECONDS, NO_PITCH, SPACE

PEAK_SECONDS = 0.025


def onset_peaks(onsets: np.ndarray, threshold: float) -> np.ndarray:
    """The frames that are the highest within 25 ms either way. Of equals, the first."""
    reach = int(PEAK_SECONDS / FRAME_SECONDS)
    around = np.lib.stride_tricks.sliding_window_view(np.pad(onsets, reach), 2 * reach + 1)
    return np.flatnonzero((around.argmax(-1) == reach) & (onsets >= threshold))


def notes_of(frames: np.ndarray, threshold: float, shortest: float) -> list[Note]:
    """`frames` has the probabilities of pitch, then of onset. A peak or a new pitch is a note."""
    if not len(frames):
        return []
    pitch = frames[:, :-1].argmax(-1)
    starts = {*onset_peaks(frames[:, -1], threshold), *np.flatnonzero(np.diff(pitch, prepend=-1))}
    return [
        Note(
            float(first * FRAME_SECONDS),
            float(end * FRAME_SECONDS),
            float(pitch[first]),
            float(frames[first:end, pitch[first]].mean()),
        )
        for first, end in pairwise([*sorted(starts), len(pitch)])
        if pitch[first] != NO_PITCH and (end - first) * FRAME_SECONDS >= shortest
    ]


def words_of(path: np.ndarray) -> list[Word]:
    """`path` has a symbol for every second frame."""
    emitted = np.flatnonzero((np.diff(path, prepend=-1) != 0) & (path != BLANK)).tolist()
    words = []
    for is_space, run in groupby(emitted, lambda frame: path[frame] == SPACE):
        if not is_space:
            frames, step = list(run), 2 * FRAME_SECONDS
            text = "".join(ALPHABET[symbol] for symbol in path[frames])
            words.append(Word(frames[0] * step, (frames[-1] + 1) * step, text))
    return words
