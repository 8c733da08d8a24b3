"""Cutting audio: one window of it, or a stream of any length into chunks of one shape."""

from collections.abc import Iterable, Iterator

import numpy as np


def padded_chunks(
    blocks: Iterable[np.ndarray], core: int, margin: int
) -> Iterator[tuple[np.ndarray, int]]:
    """Yields chunks of `margin + core + margin` samples, each with how much of its core is audio.

    The cores tile the stream exactly, and silence stands in beyond its ends. Even an empty stream
    gives one chunk.
    """
    size = core + 2 * margin
    pending = np.zeros(margin, np.float32)
    for block in blocks:
        pending = np.concatenate([pending, block])
        while len(pending) >= size:
            yield pending[:size], core
            pending = pending[core:]
    while True:
        remaining = len(pending) - margin
        yield np.pad(pending, (0, size - len(pending))), min(core, remaining)
        if remaining <= core:
            return
        pending = pending[core:]


def window_of(samples: np.ndarray, start: int, length: int) -> np.ndarray:
    """With zeros wherever it reaches past the samples."""
    window = np.zeros(length, np.float32)
    piece = samples[max(start, 0) : max(start + length, 0)]
    window[max(-start, 0) :][: len(piece)] = piece
    return window
