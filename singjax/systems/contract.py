"""All that the trainer, the evaluator and the transcriber know of a system."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from flax import nnx
from jaxtyping import Array, Float
from ml_collections import ConfigDict

from singjax.music.recording import Recording

Example = dict[str, np.ndarray]
Batch = dict[str, Array]
Scalar = Float[Array, ""]


@dataclass(frozen=True)
class Needs:
    stems: tuple[str, ...]
    labels: tuple[tuple[str, ...], ...]
    """Each group lists alternatives: a corpus must have one label of every group."""

    def missing_from(self, available: frozenset[str]) -> list[str]:
        groups = [*((stem,) for stem in self.stems), *self.labels]
        return [" or ".join(group) for group in groups if available.isdisjoint(group)]


class System(ABC):
    needs: ClassVar[Needs]
    sample_rate: ClassVar[int]
    source: ClassVar[str]
    """The kind of audio it transcribes, as `--source` spells it."""

    def __init__(self, config: ConfigDict) -> None:
        self.config = config

    @abstractmethod
    def build_model(self, rngs: nnx.Rngs) -> nnx.Module: ...

    @abstractmethod
    def make_example(self, excerpt: Recording) -> Example:
        """Fixed-shape inputs, targets and masks from `config.data.seconds` of a recording."""

    @abstractmethod
    def loss(
        self, model: Any, batch: Batch, key: Array, step: Array
    ) -> tuple[Scalar, dict[str, Scalar]]:
        """The mean loss and its named terms. Pure: it is traced once."""

    @abstractmethod
    def predict(self, model: Any, recording: Recording) -> Recording:
        """The recording's audio with what the model finds in it."""

    @abstractmethod
    def metrics(self, reference: Recording, estimate: Recording) -> dict[str, float]:
        """Scores for one recording, as far as its labels allow."""
