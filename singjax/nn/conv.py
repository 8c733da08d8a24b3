"""Convolutions over time."""

import jax
import jax.numpy as jnp
from flax import nnx
from jaxtyping import Array, Float

from singjax.nn.precision import product
from singjax.nn.remat import rematerialisable


def channel_dropout(
    x: Float[Array, "batch frames channels"], rate: float, key: Array | None
) -> Float[Array, "batch frames channels"]:
    """Drops whole channels: neighbouring frames are too alike for single ones to matter."""
    if key is None or rate == 0:
        return x
    kept = jax.random.bernoulli(key, 1 - rate, (x.shape[0], 1, x.shape[2]))
    return x * (kept / (1 - rate))


class GatedBlock(nnx.Module):
    """A residual block: layer norm, a dilated convolution, a gate and a projection."""

    def __init__(self, width: int, dilation: int, dropout: float, *, rngs: nnx.Rngs) -> None:
        self.norm = nnx.LayerNorm(width, rngs=rngs)
        self.conv = nnx.Conv(width, 2 * width, 3, kernel_dilation=dilation, rngs=rngs)
        self.project = nnx.Linear(width, width, rngs=rngs)
        self.dropout, self.dilation, self.rematerialise = dropout, dilation, False

    @rematerialisable
    def __call__(
        self, x: Float[Array, "batch frames width"], key: Array | None = None
    ) -> Float[Array, "batch frames width"]:
        kernel, layout = self.conv.kernel[...], ("NWC", "WIO", "NWC")
        heard = jax.lax.conv_general_dilated(
            self.norm(x).astype(kernel.dtype), kernel, (1,), "SAME", None, (self.dilation,), layout
        )
        value, gate = jnp.split(heard + _bias(self.conv), 2, axis=-1)
        return x + dense(
            self.project, channel_dropout(value * nnx.sigmoid(gate), self.dropout, key)
        )


def dense(layer: nnx.Linear, x: Float[Array, "*batch inputs"]) -> Float[Array, "*batch outputs"]:
    """`layer(x)`, by way of `product`."""
    return product(x, layer.kernel[...]) + _bias(layer)


def _bias(layer: nnx.Linear | nnx.Conv) -> Array:
    assert layer.bias is not None
    return layer.bias[...]


def shift(x: Array, steps: int, axis: int) -> Array:
    """Element `i` becomes `x[i + steps]` along `axis`, with zeros beyond the ends."""
    edges = [(0, 0, 0)] * x.ndim
    edges[axis] = (-steps, steps, 0)
    return jax.lax.pad(x, jnp.zeros((), x.dtype), edges)
