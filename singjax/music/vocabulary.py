"""The pitches that the attention systems can write: a rest, and the semitones from E2 to G5."""

import numpy as np
from numpy.typing import ArrayLike

REST = -1
LOWEST, HIGHEST = 40, 79
PITCH_CLASSES = HIGHEST - LOWEST + 2


def in_vocabulary(pitches: ArrayLike) -> bool:
    keys = np.asarray(pitches)
    return bool(((keys == REST) | (keys >= LOWEST) & (keys <= HIGHEST)).all())


def class_of(pitches: np.ndarray) -> np.ndarray:
    return np.where(pitches == REST, 0, pitches - LOWEST + 1)


def pitch_of(classes: np.ndarray) -> np.ndarray:
    return np.where(classes == 0, REST, classes + LOWEST - 1)


def transposed(pitches: np.ndarray, semitones: int) -> tuple[np.ndarray, int]:
    """Moved as far towards `semitones` as the vocabulary allows, and by how much that is."""
    sung = pitches[pitches != REST]
    shift = int(np.clip(semitones, LOWEST - sung.min(), HIGHEST - sung.max()))
    return np.where(pitches == REST, REST, pitches + shift), shift
