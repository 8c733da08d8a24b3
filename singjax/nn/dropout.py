"""Dropout of single values."""

import jax
import jax.numpy as jnp
from jaxtyping import Array


def dropout(x: Array, rate: float, key: Array | None, salt: int) -> Array:
    """With no key it does nothing. `rate` is rounded to 256ths, so one draw serves four values."""
    dropped = min(round(256 * rate), 255)
    if key is None or dropped == 0:
        return x
    shape = (*x.shape[:-1], -(-x.shape[-1] // 4))
    words = jax.random.bits(jax.random.fold_in(key, salt), shape, jnp.uint32)
    draws = jax.lax.bitcast_convert_type(words, jnp.uint8).reshape(*x.shape[:-1], -1)
    return jnp.where(draws[..., : x.shape[-1]] >= dropped, x * (256 / (256 - dropped)), 0)
