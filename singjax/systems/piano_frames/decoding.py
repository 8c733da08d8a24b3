"""From each key's probabilities to notes, with the report's two steps of post-processing."""

import numpy as np

from singjax.music.keyboard import LOWEST_KEY
from singjax.music.transcription import Note


def keys_down(chances: np.ndarray, threshold: float, peak: float) -> np.ndarray:
    """The runs above `threshold` that reach `peak`: a note is surest where it is struck."""
    roll = chances > threshold
    for down, heard in zip(roll.T, chances.T, strict=True):
        for start, end in _runs(down):
            down[start:end] = heard[start:end].max() >= peak
    return roll


def _runs(down: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.diff(down, prepend=False, append=False)).reshape(-1, 2)


def notes_of(roll: np.ndarray, frame_seconds: float, shortest: int, gap: int) -> list[Note]:
    """It drops the notes of under `shortest` frames, and then fills the gaps of under `gap`."""
    notes = []
    for key, down in enumerate(roll.T):
        runs = _runs(down)
        edges = runs[runs[:, 1] - runs[:, 0] >= shortest].ravel()
        filled = 1 + 2 * np.flatnonzero(edges[2::2] - edges[1:-1:2] < gap)
        spans = (np.delete(edges, [*filled, *filled + 1]).reshape(-1, 2) - 0.5) * frame_seconds
        notes += [Note(max(a, 0.0), b, float(LOWEST_KEY + key)) for a, b in spans.tolist()]
    return sorted(notes, key=lambda note: (note.onset, note.pitch))
