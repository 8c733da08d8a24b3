"""The three terms of the loss. Each is a mean over the examples that have its labels."""

import jax.numpy as jnp
import optax
from flax import nnx
from jaxtyping import Array, Bool, Float
from ml_collections import ConfigDict

from singjax.nn.crnn import Frames
from singjax.systems.contract import Batch, Scalar
from singjax.systems.lyrics_ctc.symbols import BLANK, NO_PITCH


def note_terms(logits: Frames, batch: Batch, weights: ConfigDict) -> dict[str, Scalar]:
    pitch = optax.softmax_cross_entropy_with_integer_labels(logits[..., :-1], batch["pitch"])
    shares = jnp.where(batch["pitch"] == NO_PITCH, 1.0, weights.pitched_weight)
    onset = -weights.onset_weight * batch["onset"] * nnx.log_sigmoid(logits[..., -1])
    onset -= (1 - batch["onset"]) * nnx.log_sigmoid(-logits[..., -1])
    return {
        "pitch": _mean((shares * pitch).sum(1) / shares.sum(1), batch["has_notes"]),
        "onset": _mean(onset.mean(1), batch["has_notes"]),
    }


def ctc_term(logits: Frames, batch: Batch) -> Scalar:
    """For each character. A text that cannot fit its frames is left out."""
    text, length = batch["text"], batch["length"]
    padding = (jnp.arange(text.shape[1]) >= length[:, None]).astype(logits.dtype)
    losses = optax.ctc_loss(logits, jnp.zeros(logits.shape[:2]), text, padding, blank_id=BLANK)
    return _mean(losses / jnp.maximum(length, 1), batch["fits"])


def _mean(values: Float[Array, " batch"], counted: Bool[Array, " batch"]) -> Scalar:
    return jnp.where(counted, values, 0).sum() / jnp.maximum(counted.sum(), 1)
