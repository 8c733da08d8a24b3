"""Bidirectional LSTMs as one scan a layer, with every large product taken out of the loop."""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
from flax import nnx
from jaxtyping import Array, Bool, Float

he_normal = nnx.initializers.he_normal()


def lstm_cell(gates: Float[Array, "*batch 4width"], memory: Array) -> tuple[Array, Array]:
    """The new output and memory. The gates are input, forget, candidate and output, as in PyTorch."""
    write, keep, candidate, read = jnp.split(gates, 4, axis=-1)
    memory = _sigmoid(keep) * memory + _sigmoid(write) * jnp.tanh(candidate)
    return _sigmoid(read) * jnp.tanh(memory), memory


def _sigmoid(x: Array) -> Array:
    return 0.5 + 0.5 * jnp.tanh(0.5 * x)


def _scan(inflow: Array, recurrent: Array, valid: Array) -> Array:
    def step(state: tuple[Array, Array], inputs: tuple[Array, Array]) -> Any:
        output, memory = lstm_cell(inputs[0] + state[0] @ recurrent, state[1])
        return (output * inputs[1], memory * inputs[1]), output * inputs[1]

    zeros = jnp.zeros((*inflow.shape[1:-1], recurrent.shape[-2]), inflow.dtype)
    return jax.lax.scan(step, (zeros, zeros), (inflow, valid))[1]


@jax.custom_vjp
def run_lstms(
    inflow: Float[Array, "frames lstms batch 4width"],
    recurrent: Float[Array, "lstms width 4width"],
    valid: Float[Array, "frames lstms batch 1"],
) -> Float[Array, "frames lstms batch width"]:
    """Several LSTMs side by side. `inflow` is the inputs' part of the gates. Padding resets them."""
    return _scan(inflow, recurrent, valid)


def _forward(inflow: Array, recurrent: Array, valid: Array) -> Any:
    outputs, pull_back = jax.vjp(lambda inflow: _scan(inflow, recurrent, valid), inflow)
    return outputs, (outputs, pull_back)


def _backward(saved: Any, cotangent: Array) -> Any:
    """One product gives the weights' gradient, where autodiff would add to it at every frame."""
    outputs, pull_back = saved
    (gates,) = pull_back(cotangent)
    return gates, jnp.einsum("tlbw,tlbg->lwg", outputs[:-1], gates[1:]), None


run_lstms.defvjp(_forward, _backward)


class BiLSTMLayer(nnx.Module):
    def __init__(self, inputs: int, width: int, *, rngs: nnx.Rngs) -> None:
        self.kernel = nnx.Param(jnp.stack([he_normal(rngs(), (inputs, 4 * width)) for _ in "fb"]))
        self.recurrent = nnx.Param(jnp.stack([he_normal(rngs(), (width, 4 * width)) for _ in "fb"]))
        self.bias = nnx.Param(jnp.zeros(2 * 4 * width))

    def __call__(
        self, x: Float[Array, "frames batch inputs"], valid: Float[Array, "frames batch 1"]
    ) -> Float[Array, "frames batch 2width"]:
        biases = self.bias[...].reshape(2, -1)
        forward, backward = (x @ self.kernel[side] + biases[side] for side in (0, 1))
        inflow = jnp.stack([forward, backward[::-1]], 1)
        outputs = run_lstms(inflow, self.recurrent[...], jnp.stack([valid, valid[::-1]], 1))
        return jnp.concatenate([outputs[:, 0], outputs[::-1, 1]], -1)


class BiLSTM(nnx.Module):
    def __init__(
        self, inputs: int, width: int, layers: int, dropout: float, *, rngs: nnx.Rngs
    ) -> None:
        sizes = [inputs, *[2 * width] * (layers - 1)]
        self.layers: Sequence[BiLSTMLayer] = nnx.List(
            [BiLSTMLayer(n, width, rngs=rngs) for n in sizes]
        )
        self.dropout = dropout

    def __call__(
        self,
        x: Float[Array, "batch frames inputs"],
        valid: Bool[Array, "batch frames"],
        key: Array | None = None,
    ) -> Float[Array, "batch frames 2width"]:
        """With a key, dropout acts between the layers."""
        x, mask = x.swapaxes(0, 1), valid.T[..., None].astype(x.dtype)
        for index, layer in enumerate(self.layers):
            if index and key is not None and self.dropout:
                kept = jax.random.bernoulli(
                    jax.random.fold_in(key, index), 1 - self.dropout, x.shape
                )
                x = x * kept / (1 - self.dropout)
            x = layer(x, mask)
        return x.swapaxes(0, 1)
