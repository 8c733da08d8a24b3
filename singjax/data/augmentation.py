"""Random changes to a training example, as the keys under `data.augment` ask."""

from collections.abc import Mapping

import numpy as np
from ml_collections import ConfigDict
from numpy.random import default_rng

from singjax.audio.chunks import window_of

MARGIN = 0.3
"""Seconds kept around a stretch, for the analysis windows and the room's echo."""
Stems = dict[str, np.ndarray]


def random_semitones(rng: np.random.Generator, augment: ConfigDict) -> float:
    """With a `detune`, whole semitones and about that much more, as suits a keyboard."""
    semitones = augment.semitones * _bounded_normal(rng)
    if "detune" not in augment:
        return semitones
    return round(semitones) + float(np.clip(augment.detune * rng.normal(), -0.4, 0.4))


def random_pace(rng: np.random.Generator, augment: ConfigDict) -> float:
    return float(np.exp(augment.pace * _bounded_normal(rng)))


def _bounded_normal(rng: np.random.Generator) -> float:
    return float(np.clip(rng.normal(), -2.5, 2.5))


def degraded(stems: Stems, rate: int, rng: np.random.Generator, augment: ConfigDict) -> Stems:
    if rng.random() < augment.clean:
        return stems
    from singjax.data.acoustics import degrade  # Too slow an import to transcribe.

    seed = rng.integers(2**32)  # One for all stems, so that they are heard in the same room.
    return {name: degrade(audio, rate, default_rng(seed), augment) for name, audio in stems.items()}


def stretch(
    stems: Mapping[str, np.ndarray],
    start: float,
    end: float,
    rate: int,
    rng: np.random.Generator,
    augment: ConfigDict,
) -> tuple[Stems, float]:
    """The stems around two times, perhaps degraded, and the second in them of `start`."""
    first, length = round((start - MARGIN) * rate), round((end - start + 2 * MARGIN) * rate)
    pieces = {name: window_of(audio, first, length) for name, audio in stems.items()}
    return degraded(pieces, rate, rng, augment), start - first / rate
