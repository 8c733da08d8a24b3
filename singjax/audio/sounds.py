"""The two kinds of `Sound`: samples in memory, and a file that is decoded on demand."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soxr

from singjax.audio.decoding import BLOCK_FRAMES, Block, decode
from singjax.errors import InputError


@dataclass(frozen=True, eq=False)
class ArraySound:
    array: np.ndarray
    sample_rate: int

    def blocks(self, sample_rate: int) -> Iterator[np.ndarray]:
        starts = range(0, len(self.array), BLOCK_FRAMES)
        pieces = ((self.array[i : i + BLOCK_FRAMES], self.sample_rate) for i in starts)
        return _resampled(pieces, sample_rate)

    def samples(self, sample_rate: int) -> np.ndarray:
        if sample_rate == self.sample_rate:
            return self.array.astype(np.float32, copy=False)
        return _joined(self.blocks(sample_rate))


@dataclass(frozen=True)
class FileSound:
    path: Path
    channel: int | None = None
    """One channel to take, instead of the mean of all."""

    def blocks(self, sample_rate: int) -> Iterator[np.ndarray]:
        mono = ((self._mono(block), rate) for block, rate in decode(self.path))
        return _resampled(mono, sample_rate)

    def samples(self, sample_rate: int) -> np.ndarray:
        return _joined(self.blocks(sample_rate))

    def _mono(self, block: np.ndarray) -> np.ndarray:
        if self.channel is not None and self.channel >= block.shape[1]:
            raise InputError(f"{self.path}: the file has no channel {self.channel + 1}")
        mono = mix_down(block) if self.channel is None else block[:, self.channel]
        if not np.isfinite(mono).all():
            raise InputError(f"{self.path}: some samples are not finite numbers")
        return mono


def mix_down(frames: np.ndarray) -> np.ndarray:
    """The mean over the channels of (frames, channels)."""
    channels = frames.shape[1]
    # Column by column: ndarray.mean over so short an axis is ten times slower.
    return frames[:, 0] if channels == 1 else sum(frames.T[1:], frames.T[0]) / channels


def _resampled(blocks: Iterable[Block], sample_rate: int) -> Iterator[np.ndarray]:
    stream = None
    for block, rate in blocks:
        block = np.ascontiguousarray(block, dtype=np.float32)
        if rate == sample_rate:
            yield block
        else:
            stream = stream or soxr.ResampleStream(rate, sample_rate, 1)
            yield stream.resample_chunk(block)
    if stream is not None:
        yield stream.resample_chunk(np.zeros(0, np.float32), last=True)


def _joined(blocks: Iterable[np.ndarray]) -> np.ndarray:
    return np.concatenate([np.zeros(0, np.float32), *blocks])
