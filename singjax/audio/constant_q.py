"""The constant-Q transform in JAX: seven octaves from C1 at 16 kHz, three bins to a semitone.

One bank of filters serves every octave, on audio that is halved in rate for each.
"""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from singjax.music.pitch import midi_to_hz

SAMPLE_RATE, HOP, LOWEST_PITCH, OCTAVES, BINS_PER_OCTAVE = 16_000, 512, 24, 7, 36
BINS, WINDOW = OCTAVES * BINS_PER_OCTAVE, 512
REACH = WINDOW * 2 ** (OCTAVES - 1) // 2
"""Samples on either side of a frame that the lowest octave's window covers."""


def constant_q(audio: Float[Array, " samples"]) -> Float[Array, "frames bins"]:
    """Magnitudes, scaled as librosa's. Frame `i` is centred on sample `i * HOP`."""
    frames = len(audio) // HOP
    padded = jnp.pad(audio, (REACH, REACH + -len(audio) % HOP))
    spectrum, filters, octaves = jnp.fft.rfft(padded), _top_octave(), []
    for halvings in reversed(range(OCTAVES)):
        factor = 2**halvings
        slow = jnp.fft.irfft(spectrum[: len(padded) // factor // 2 + 1]) / factor
        centres = (REACH + HOP * jnp.arange(frames)) // factor
        parts = slow[centres[:, None] + jnp.arange(WINDOW) - WINDOW // 2] @ filters
        octaves.append(jnp.hypot(*jnp.split(parts, 2, 1)) * factor**0.5)
    return jnp.concatenate(octaves, 1)


def _top_octave() -> np.ndarray:
    """(window, 2 * bins): Hann-windowed cosines, and then the sines."""
    pitches = LOWEST_PITCH + 12 * (OCTAVES - 1 + np.arange(BINS_PER_OCTAVE) / BINS_PER_OCTAVE)
    cycles, spacing = midi_to_hz(pitches) / SAMPLE_RATE, 2 ** (2 / BINS_PER_OCTAVE)
    lengths = (spacing + 1) / (spacing - 1) / cycles
    samples = np.arange(WINDOW)[:, None] - WINDOW // 2
    taper = np.cos(np.pi * samples / lengths) ** 2 * (np.abs(samples) < lengths / 2)
    waves = taper / taper.sum(0) * np.sqrt(lengths) * np.exp(2j * np.pi * cycles * samples)
    return np.concatenate([waves.real, waves.imag], 1).astype(np.float32)
