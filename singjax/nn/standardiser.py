"""Standardising each feature by its mean and deviation over the training data."""

import jax.numpy as jnp
from flax import nnx
from jaxtyping import Array, Bool, Float

SMALLEST_DEVIATION = 1e-3
SETTLED = 100
"""Batches after which the statistics are left alone."""


class Standardiser(nnx.Module):
    """It gathers its statistics as training starts, which saves a pass over the corpus.

    A batch is scaled by those from before it, so its examples never affect each other.
    """

    def __init__(self, features: int) -> None:
        self.batches = nnx.BatchStat(jnp.zeros(()))
        self.mean = nnx.BatchStat(jnp.zeros(features))
        self.mean_square = nnx.BatchStat(jnp.ones(features))

    def __call__(
        self,
        x: Float[Array, "batch frames features"],
        valid: Bool[Array, "batch frames"],
        learn: bool,
    ) -> Float[Array, "batch frames features"]:
        """Frames that are not valid come out as zeros."""
        mean, mean_square, mask = self.mean[...], self.mean_square[...], valid[..., None]
        deviation = jnp.sqrt(jnp.maximum(mean_square - mean**2, SMALLEST_DEVIATION**2))
        if learn:
            share = (self.batches[...] < SETTLED) / (self.batches[...] + 1)
            self.batches[...] += 1
            self.mean[...] = mean + share * (x.mean((0, 1), where=mask) - mean)
            self.mean_square[...] = mean_square + share * (
                (x**2).mean((0, 1), where=mask) - mean_square
            )
        return jnp.where(mask, (x - mean) / deviation, 0)
