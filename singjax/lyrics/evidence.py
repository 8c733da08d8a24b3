"""What each frame says for a letter or for a gap, by the speech model and by the notes.

The weights are natural logarithms, chosen on the validation songs.
"""

from collections.abc import Sequence

import numpy as np

from singjax.lyrics.letters import ALPHABET, FRAME_SECONDS
from singjax.music.transcription import Note

IN_WORD, IN_LINE, BETWEEN_LINES = range(len(ALPHABET), len(ALPHABET) + 3)
"""The columns of the gaps, after those of the letters."""
ALIKE = ("aeiouy", "bpv", "dt", "ckqg", "scz", "fv", "mn", "lr", "jgyh", "uwo")
SHARPNESS, ALIKE_SHARE, FLOOR = 0.8, 0.1, 1e-3
STRAY_LETTER_COSTS = np.array([3.0, 3.0, 1.5])
"""The most that each kind of gap pays for a frame in which a letter is heard."""
SILENCE_COSTS = np.array([*[1.0] * len(ALPHABET), 0.6, 0.25, 0.0])
WORDLESS_COST = 0.03
"""These two are for a frame far from any note, and for a sung frame between lines."""
ONSET_REWARD, ONSET_LAG, ONSET_SPREAD = 2.0, 0.04, 0.06
LEAD, TAIL = 0.15, 0.1
"""Seconds around a note that its consonants take."""


def evidence(probabilities: np.ndarray, notes: Sequence[Note]) -> tuple[np.ndarray, np.ndarray]:
    """The scores of each frame, and its reward for a syllable whose vowel starts there."""
    heard, blank = probabilities[:, :-1], probabilities[:, -1:]
    kin = np.array(
        [[a == b or any(a in g and b in g for g in ALIKE) for a in ALPHABET] for b in ALPHABET]
    )
    heard = heard + ALIKE_SHARE * heard @ (kin / kin.sum(0)) + FLOOR * (1 - blank).clip(0)
    scores = SHARPNESS * np.log(np.hstack([heard, blank, blank, blank]) + 1e-12)
    scores[:, IN_WORD:] = np.maximum(scores[:, IN_WORD:], -STRAY_LETTER_COSTS)
    times, rewards = np.arange(len(scores)) * FRAME_SECONDS, np.zeros(len(scores))
    is_sung = np.zeros(len(scores), bool)
    for note in notes:
        is_sung[slice(*np.searchsorted(times, [note.onset - LEAD, note.offset + TAIL]))] = True
        near = slice(*np.searchsorted(times, note.onset + np.array([-7, 7]) * ONSET_SPREAD))
        lateness = (times[near] - note.onset - ONSET_LAG) / ONSET_SPREAD
        rewards[near] = np.maximum(rewards[near], ONSET_REWARD * np.exp(-0.5 * lateness**2))
    if notes:
        scores[~is_sung] -= SILENCE_COSTS
        scores[is_sung, BETWEEN_LINES] -= WORDLESS_COST
    return scores.astype(np.float32), rewards.astype(np.float32)
