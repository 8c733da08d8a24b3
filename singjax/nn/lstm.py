"""Bidirectional LSTMs as one scan a layer, with every large product taken out of the loop."""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
from flax import nnx
from jaxtyping import Array, Bool, Float
from ml_collections import ConfigDict

from singjax.nn.precision import product
from singjax.nn.remat import rematerialisable

he_normal = nnx.initializers.he_normal()


def lstm_cell(gates: Float[Array, "*batch 4width"], memory: Array) -> tuple[Array, Array]:
    """The new output and memory. As in PyTorch, the gates are input, forget, candidate, output."""
    write, keep, candidate, read = jnp.split(gates, 4, axis=-1)
    memory = _sigmoid(keep) * memory + _sigmoid(write) * jnp.tanh(candidate)
    return _sigmoid(read) * jnp.tanh(memory), memory


def gate_biases(width: int, forget_bias: float) -> Float[Array, " 4width"]:
    return jnp.repeat(jnp.array([0.0, forget_bias, 0.0, 0.0]), width)


def _sigmoid(x: Array) -> Array:
    return 0.5 + 0.5 * jnp.tanh(0.5 * x)


def _scan(inflow: Array, recurrent: Array, valid: Array) -> Array:
    def step(state: tuple[Array, Array], inputs: tuple[Array, Array]) -> Any:
        output, memory = lstm_cell(inputs[0] + product(state[0], recurrent), state[1])
        return (output * inputs[1], memory * inputs[1]), output * inputs[1]

    zeros = jnp.zeros((*inflow.shape[1:-1], recurrent.shape[-2]), inflow.dtype)
    return jax.lax.scan(jax.checkpoint(step, prevent_cse=False), (zeros, zeros), (inflow, valid))[1]


@jax.custom_vjp
def run_lstms(
    inflow: Float[Array, "frames lstms batch 4width"],
    recurrent: Float[Array, "lstms width 4width"],
    valid: Float[Array, "frames lstms batch 1"],
) -> Float[Array, "frames lstms batch width"]:
    """LSTMs side by side. `inflow` is the inputs' part of the gates. Padding resets them."""
    return _scan(inflow, recurrent, valid)


def _forward(inflow: Array, recurrent: Array, valid: Array) -> Any:
    outputs, pull_back = jax.vjp(lambda inflow: _scan(inflow, recurrent, valid), inflow)
    return outputs, (outputs.astype(recurrent.dtype), pull_back)


def _backward(saved: Any, cotangent: Array) -> Any:
    """One product gives the weights' gradient, where autodiff would add to it at every frame."""
    outputs, pull_back = saved
    (gates,) = pull_back(cotangent)
    return gates, jnp.einsum("tlbw,tlbg->lwg", outputs[:-1], gates[1:].astype(outputs.dtype)), None


run_lstms.defvjp(_forward, _backward)


class BiLSTMLayer(nnx.Module):
    """One layer of several independent encoders. Each has a forward and a backward LSTM."""

    def __init__(
        self, encoders: int, inputs: int, width: int, forget_bias: float, *, rngs: nnx.Rngs
    ) -> None:
        initialise = nnx.initializers.he_normal(batch_axis=0)
        self.kernel = nnx.Param(initialise(rngs(), (2 * encoders, inputs, 4 * width)))
        self.recurrent = nnx.Param(initialise(rngs(), (2 * encoders, width, 4 * width)))
        self.bias = nnx.Param(jnp.tile(gate_biases(width, forget_bias), 2 * encoders))
        self.rematerialise = False

    @rematerialisable
    def __call__(
        self,
        xs: Sequence[Float[Array, "frames batch inputs"]],
        valid: Float[Array, "frames batch 1"],
    ) -> list[Float[Array, "frames batch 2width"]]:
        kernels, biases = self.kernel[...], self.bias[...].reshape(2 * len(xs), -1)
        inflows = [product(xs[i // 2], kernels[i]) + biases[i] for i in range(2 * len(xs))]
        outputs = run_lstms(
            jnp.stack([inflow[::-1] if i % 2 else inflow for i, inflow in enumerate(inflows)], 1),
            self.recurrent[...],
            jnp.stack([valid, valid[::-1]] * len(xs), 1),
        )
        return [
            jnp.concatenate([outputs[:, 2 * i], outputs[::-1, 2 * i + 1]], -1)
            for i in range(len(xs))
        ]


class BiLSTMs(nnx.Module):
    """Encoders of one size that share no weights. They share their scans, which is faster."""

    def __init__(self, encoders: int, inputs: int, config: ConfigDict, *, rngs: nnx.Rngs) -> None:
        width, self.dropout = config.encoder_width, config.dropout
        sizes = [inputs, *[2 * width] * (config.encoder_layers - 1)]
        self.layers = nnx.List(
            [BiLSTMLayer(encoders, size, width, config.forget_bias, rngs=rngs) for size in sizes]
        )

    def __call__(
        self,
        inputs: Sequence[Float[Array, "batch frames inputs"]],
        valid: Bool[Array, "batch frames"],
        key: Array | None = None,
    ) -> Float[Array, "batch frames features"]:
        """Each encoder's output, one after the other. With a key, dropout acts between layers."""
        xs = [x.swapaxes(0, 1) for x in inputs]
        mask = valid.T[..., None].astype(xs[0].dtype)
        for index, layer in enumerate(self.layers):
            if index and key is not None and self.dropout:
                shape = (len(xs), *xs[0].shape)
                kept = jax.random.bernoulli(jax.random.fold_in(key, index), 1 - self.dropout, shape)
                xs = [x * keep / (1 - self.dropout) for x, keep in zip(xs, kept, strict=True)]
            xs = layer(xs, mask)
        return jnp.concatenate(xs, -1).swapaxes(0, 1)
