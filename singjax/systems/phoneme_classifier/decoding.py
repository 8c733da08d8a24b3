"""From a posteriorgram to phonemes with times."""

from itertools import pairwise

import numpy as np

from singjax.music.phonemes import PHONEMES, SILENCE
from singjax.music.transcription import Phoneme
from singjax.nn.log_mel import FRAME_SECONDS


def best_path(scores: np.ndarray, switch_cost: float) -> np.ndarray:
    """The class of each frame on the likeliest path, where every change costs `switch_cost`."""
    totals = np.array(scores, float)
    for frame in range(1, len(totals)):
        totals[frame] += np.maximum(totals[frame - 1], totals[frame - 1].max() - switch_cost)
    path = totals.argmax(-1)
    for frame in range(len(path) - 2, -1, -1):
        if totals[frame, path[frame + 1]] >= totals[frame].max() - switch_cost:
            path[frame] = path[frame + 1]
    return path


def phonemes_of(path: np.ndarray, seconds: float) -> list[Phoneme]:
    """One for each run of frames that is neither silence nor blank."""
    firsts = np.flatnonzero(np.diff(path, prepend=-1))
    edges = ((np.append(firsts, len(path)) - 0.5) * FRAME_SECONDS).clip(0, seconds).tolist()
    return [
        Phoneme(start, end, PHONEMES[number])
        for (start, end), number in zip(pairwise(edges), path[firsts], strict=True)
        if number < SILENCE
    ]
