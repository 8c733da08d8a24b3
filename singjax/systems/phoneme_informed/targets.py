"""The paper's frame targets."""

from collections.abc import Sequence

import numpy as np

from singjax.music.transcription import Note
from singjax.nn.log_mel import FRAME_SECONDS


def frame_targets(notes: Sequence[Note], frames: int, smoothing: int) -> np.ndarray:
    """(frames, 3): a triangle `smoothing` frames wide at each onset and offset, and activity."""
    edges = np.round(np.reshape([(n.onset, n.offset) for n in notes], (-1, 2)) / FRAME_SECONDS)
    since = np.arange(frames)[:, None, None] - edges
    triangles = np.maximum(1 - np.abs(since) / ((smoothing + 1) / 2), 0).sum(1)
    active = ((since[..., 0] >= 0) & (since[..., 1] < 0)).any(1)
    return np.column_stack([np.minimum(triangles, 1), active]).astype(np.float32)
