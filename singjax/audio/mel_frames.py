"""Mel spectra at any times asked for, which is also how a tempo or a key is changed for free."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft, sparse

from singjax.audio.chunks import window_of
from singjax.audio.filterbanks import hann, triangular_filters

LOWEST_HERTZ, QUIETEST_PEAK = 30.0, 1e-3


@dataclass(frozen=True)
class MelFrames:
    sample_rate: int
    window: int
    hop_seconds: float
    bands: int
    exponent: float
    """Each band's magnitude is raised to it. Below 1, quiet partials count for more."""

    def __call__(
        self, audio: np.ndarray, start: float, frames: int, pace: float = 1.0, semitones: int = 0
    ) -> np.ndarray:
        """(frames, bands) from second `start`, as if played `pace` times as fast and transposed.

        The magnitudes are scaled to a peak of 1 before the filters. Silence lies beyond the ends.
        """
        times = start + np.arange(frames) * self.hop_seconds * pace
        firsts = np.round(times * self.sample_rate).astype(int) - self.window // 2
        piece = window_of(audio, firsts[0], firsts[-1] - firsts[0] + self.window)
        rows = np.lib.stride_tricks.sliding_window_view(piece, self.window)[firsts - firsts[0]]
        rows *= hann(self.window)
        magnitudes = np.abs(fft.rfft(rows))
        mel = (_filters(self, semitones) @ magnitudes.T).T / max(magnitudes.max(), QUIETEST_PEAK)
        return mel ** np.float32(self.exponent)


@lru_cache(maxsize=64)
def _filters(mel: MelFrames, semitones: int) -> sparse.csr_array:
    """Sparse, since a dense product would start BLAS threads that fight with JAX's."""
    edges = np.geomspace(LOWEST_HERTZ + 700, mel.sample_rate / 2 + 700, mel.bands + 2) - 700
    filters = triangular_filters(edges * 2 ** (-semitones / 12), mel.window, mel.sample_rate)
    return sparse.csr_array(filters.T)
