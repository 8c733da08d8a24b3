"""Synthetic singers from bass to child, made on demand from fixed seeds."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from singjax.data.synth.phrases import random_melody, random_singer
from singjax.data.synth.singing import sing
from singjax.music.recording import Recording

CREDIT = "made by singjax, with synthetic labels"
SECONDS = 8.0
SEEDS = {"train": range(1000, 2500), "valid": range(24), "test": range(100, 148)}


@dataclass(frozen=True)
class SyntheticSingers(Sequence[Recording]):
    seeds: Sequence[int]

    def __len__(self) -> int:
        return len(self.seeds)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return SyntheticSingers(self.seeds[index])
        rng = np.random.default_rng(self.seeds[index])
        register = rng.uniform(38, 87)
        melody, singer = random_melody(rng, register, SECONDS), random_singer(rng, register)
        return sing(melody, singer, rng, seconds=SECONDS, name=f"synth{self.seeds[index]:04}")


def read(split: str) -> Sequence[Recording]:
    return SyntheticSingers(SEEDS.get(split) or sorted(s for part in SEEDS.values() for s in part))
