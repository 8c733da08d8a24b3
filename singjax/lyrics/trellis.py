"""The likeliest way through a chain of states, each of which is held, left, or jumped over."""

from typing import NamedTuple

import numpy as np

WINDOW, MOVE_EVERY = 8192, 200
"""The states that are kept in view, about 900 words; and the frames after which the view moves."""


class Chain(NamedTuple):
    """Even states are gaps, and may be jumped over. Odd ones are letters."""

    columns: np.ndarray
    """Which of a frame's scores each state takes."""
    jumps: np.ndarray
    """The score of coming from two states back."""
    rewarded: np.ndarray
    """The share of a frame's reward that entering the state earns."""


def best_path(chain: Chain, scores: np.ndarray, rewards: np.ndarray) -> tuple[np.ndarray, float]:
    """Each frame's state, and the total. It reaches the last letter unless frames are too few."""
    count = len(chain.columns)
    width, first, moves = min(count, WINDOW), 0, []
    totals = np.full(width + 2, -np.inf, np.float32)
    totals[2], lost = 0, 0.0
    for frame, (row, reward) in enumerate(zip(scores, rewards, strict=True)):
        if frame % MOVE_EVERY == 0:
            shift = int(np.clip(totals.argmax() - width // 2, 0, count - width - first))
            totals[2:] = np.pad(totals[2 + shift :], (0, shift), constant_values=-np.inf)
            first, lost, totals = first + shift, lost + totals.max(), totals - totals.max()
            columns, jumps, rewarded = (part[first : first + width] for part in chain)
        jumped = totals[:-2] + jumps
        entered = np.maximum(totals[1:-1], jumped) + reward * rewarded
        moves.append((first, np.packbits([entered > totals[2:], jumped > totals[1:-1]], -1)))
        totals[2:] = np.maximum(entered, totals[2:]) + row[columns]

    reached = np.flatnonzero(np.isfinite(totals[2:]))[-2:]
    state = int(reached[totals[2:][reached].argmax()])
    total, state, path = float(lost + totals[2 + state]), first + state, []
    for first, bits in reversed(moves):
        path.append(state)
        byte, bit = divmod(state - first, 8)
        entered, jumped = (bits[:, byte] >> (7 - bit) & 1).tolist()
        state -= entered * (1 + jumped)
    return np.array(path[::-1], int), total
