"""Windows, and matrices that map FFT bins to other axes."""

import numpy as np


def hann(length: int) -> np.ndarray:
    """The periodic Hann window."""
    return (0.5 - 0.5 * np.cos(2 * np.pi * np.arange(length) / length)).astype(np.float32)


def triangular_filters(edges: np.ndarray, fft_size: int, sample_rate: int) -> np.ndarray:
    """(bins, len(edges) - 2) triangles of height 1, centred on the inner `edges` in Hz.

    None is narrower than an FFT bin, so low bands interpolate instead of coming out empty.
    """
    spacing = sample_rate / fft_size
    distance = np.arange(fft_size // 2 + 1)[:, None] * spacing - edges[1:-1]
    gaps = np.maximum(np.diff(edges), spacing)
    width = np.where(distance < 0, gaps[:-1], gaps[1:])
    return np.maximum(0, 1 - np.abs(distance) / width).astype(np.float32)


def mel_filters(
    bands: int, fft_size: int, sample_rate: int, lowest: float, highest: float
) -> np.ndarray:
    """(bins, bands) triangles on the HTK mel scale."""
    edges = np.geomspace(lowest + 700, highest + 700, bands + 2) - 700
    return triangular_filters(edges, fft_size, sample_rate)


def slaney_filters(bands: int, fft_size: int, sample_rate: int) -> np.ndarray:
    """(bins, bands) triangles of equal area on Slaney's mel scale, which is linear up to 1 kHz."""
    step = np.log(6.4) / 27
    mels = np.linspace(0, 15 + np.log(sample_rate / 2000) / step, bands + 2)
    edges = np.where(mels < 15, mels * 1000 / 15, 1000 * np.exp(step * (mels - 15)))
    hertz = np.fft.rfftfreq(fft_size, 1 / sample_rate)
    shapes = [np.interp(hertz, edges[i : i + 3], (0, 1, 0)) for i in range(bands)]
    return (np.stack(shapes, 1) * 2 / (edges[2:] - edges[:-2])).astype(np.float32)
