"""What the decoders give."""

from collections.abc import Callable

import numpy as np

BLOCK_FRAMES = 1 << 17

Block = tuple[np.ndarray, int]
"""float32 samples shaped (frames, channels), and their sample rate."""
Warn = Callable[[str], None]


def frames_a_block(channels: int) -> int:
    return BLOCK_FRAMES // max(channels // 2, 1)


def cut_short(seconds: float, promised: float | None = None) -> str:
    whole = f" of {promised:.1f} s" if promised else ""
    return f"the file is cut short, and only its first {seconds:.1f} s{whole} could be read"
