"""The built-in band: decaying harmonics for pitched instruments, and shaped noise for drums."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import signal

from singjax.music.pitch import midi_to_hz
from singjax.music.song import DRUMS, Played

LONGEST, RELEASE, HARMONICS = 3.0, 0.06, 12


class Timbre(NamedTuple):
    attack: float
    decay: float
    """Seconds in which the fundamental falls by 1/e. Higher harmonics fall faster."""
    tilt: float
    level: float


_STRUCK, _PLUCKED = Timbre(0.004, 1.2, 1.4, 1.0), Timbre(0.003, 0.8, 1.0, 0.8)
_BASS, _BOWED, _BLOWN = (
    Timbre(0.006, 1.5, 1.8, 1.6),
    Timbre(0.09, 30, 1.2, 0.4),
    Timbre(0.03, 20, 1.5, 0.5),
)
FAMILIES = (
    _STRUCK,
    _STRUCK,
    _BLOWN,
    _PLUCKED,
    _BASS,
    _BOWED,
    _BOWED,
    *[_BLOWN] * 4,
    *[_BOWED] * 2,
    *[_PLUCKED] * 3,
)
"""By General MIDI's sixteen groups of eight programs."""


class Drum(NamedTuple):
    tone_hertz: float
    noise_hertz: float
    noise_share: float
    decay: float
    level: float


_KICK, _SNARE = Drum(55, 900, 0.08, 0.08, 3.0), Drum(185, 2600, 0.7, 0.06, 1.8)
_HAT, _CYMBAL = Drum(0, 6000, 1, 0.02, 0.8), Drum(0, 4800, 1, 0.35, 0.5)
_TOM, _CLICK = Drum(120, 700, 0.15, 0.12, 1.8), Drum(800, 2500, 0.5, 0.015, 1.2)
KIT = {
    **dict.fromkeys((35, 36), _KICK),
    **dict.fromkeys((38, 39, 40), _SNARE),
    **dict.fromkeys((42, 44, 54, 69, 70, 82), _HAT),
    **dict.fromkeys((46, 49, 51, 52, 53, 55, 57, 59), _CYMBAL),
    **dict.fromkeys((41, 43, 45, 47, 48, 50), _TOM),
}


def play(notes: Sequence[Played], length: int, rate: int, rng: np.random.Generator) -> np.ndarray:
    brightness, size = rng.uniform(-0.4, 0.4), float(np.exp(rng.normal(0, 0.15)))

    @cache
    def sample(family: int, key: int) -> np.ndarray:
        if family == DRUMS // 8:
            return _hit(KIT.get(key, _CLICK), size, rate, rng)
        return _tone(FAMILIES[family], key, brightness, rate)

    audio, fade = np.zeros(length, np.float32), np.linspace(1, 0, round(RELEASE * rate))
    for note in notes:
        wave = sample(note.program // 8, note.key)
        if note.program != DRUMS:
            wave = wave[: max(round((note.offset - note.onset) * rate), 0) + len(fade)]
        wave = wave * np.float32((note.velocity / 127) ** 2)
        wave[-len(fade) :] *= fade[-len(wave) :]
        place = audio[round(note.onset * rate) :][: len(wave)]
        place += wave[: len(place)]
    return audio


def _tone(timbre: Timbre, key: int, brightness: float, rate: int) -> np.ndarray:
    times = np.arange(round(LONGEST * rate), dtype=np.float32) / rate
    numbers = np.arange(1, HARMONICS + 1, dtype=np.float32)[:, None]
    hertz = np.float32(midi_to_hz(key))
    numbers = numbers[numbers[:, 0] * hertz < 0.48 * rate]
    levels = numbers ** (brightness - timbre.tilt) * np.exp(-times * numbers**0.7 / timbre.decay)
    wave = (levels * np.sin(2 * np.pi * hertz * numbers * times + numbers**2)).sum(0)
    return (timbre.level * wave * np.minimum(times / timbre.attack, 1)).astype(np.float32)


def _hit(drum: Drum, size: float, rate: int, rng: np.random.Generator) -> np.ndarray:
    times = np.arange(round(6 * drum.decay * size * rate)) / rate
    resonator = signal.iirpeak(min(drum.noise_hertz / size, 0.45 * rate), 1.0, rate)
    noise = signal.lfilter(*resonator, rng.normal(size=len(times)))
    sweep = times + 0.02 * (1 - np.exp(-times / 0.02))
    tone = np.sin(2 * np.pi * drum.tone_hertz / size * sweep)
    wave = drum.noise_share * noise / noise.std() + (1 - drum.noise_share) * tone
    return (drum.level * wave * np.exp(-times / (drum.decay * size))).astype(np.float32)
