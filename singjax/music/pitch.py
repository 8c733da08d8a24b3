"""Pitch in hertz and as fractional MIDI numbers, where A4 is 440 Hz and 69."""

import numpy as np
from numpy.typing import ArrayLike

NAMES = ("C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B")


def midi_to_hz(pitch: ArrayLike) -> np.ndarray:
    return 440.0 * np.exp2((np.asarray(pitch, dtype=float) - 69) / 12)


def hz_to_midi(frequency: ArrayLike) -> np.ndarray:
    return 69 + 12 * np.log2(np.asarray(frequency, dtype=float) / 440.0)


def pitch_name(pitch: int) -> str:
    return f"{NAMES[pitch % 12]}{pitch // 12 - 1}"
