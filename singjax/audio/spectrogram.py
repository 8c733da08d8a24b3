"""Short-time spectra in JAX."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from singjax.audio.filterbanks import hann


def power_spectrogram(
    audio: Float[Array, "*batch samples"], window: int, hop: int, fft_size: int | None = None
) -> Float[Array, "*batch frames bins"]:
    """Hann-windowed power, where a full-scale sine peaks at 1.

    Frame `i` is centred on sample `i * hop`, and there are `samples // hop` frames.
    """
    frames = audio.shape[-1] // hop
    hops_per_window = -(-window // hop)
    length = (frames + hops_per_window) * hop
    tail = length - window // 2 - audio.shape[-1]
    rows = jnp.pad(audio, [(0, 0)] * (audio.ndim - 1) + [(window // 2, tail)])
    rows = rows.reshape(*audio.shape[:-1], -1, hop)
    # Shifted slices, because XLA's gather is several times slower on a CPU.
    shifted = [rows[..., i : i + frames, : window - i * hop] for i in range(hops_per_window)]
    taper = hann(window) * np.float32(4 / window)
    spectrum = _rfft(jnp.concatenate(shifted, -1) * taper, fft_size or window)
    return spectrum.real**2 + spectrum.imag**2


def _rfft(frames: Array, size: int) -> Array:
    """In a step on many devices, XLA would gather the whole batch for an FFT unless told not to."""
    transform, mesh = partial(jnp.fft.rfft, n=size), jax.sharding.get_abstract_mesh()
    if mesh.size <= 1:
        return transform(frames)
    by_example = jax.sharding.PartitionSpec(mesh.axis_names)
    return jax.shard_map(transform, in_specs=by_example, out_specs=by_example)(frames)
