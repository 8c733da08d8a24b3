"""The built-in piano: stiff strings that beat and decay, and the knock of the hammer.

Every seed builds another instrument, so that a model cannot learn one by heart.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from singjax.music.pitch import midi_to_hz
from singjax.music.transcription import Note

MOST_PARTIALS, BODY_MODES, BLOCK = 40, 24, 256
UNDAMPED_KEY = 90
"""From here up, a piano has no dampers."""


class Build(NamedTuple):
    stiffness: float
    stretch: float
    """Cents by which the ends of the keyboard are tuned apart from its middle."""
    brightness: float
    sustain: float
    damping: float
    """Seconds in which a damper takes the sound down by 1/e."""
    knock: float
    bass_cutoff: float


class Modes(NamedTuple):
    hertz: np.ndarray
    levels: np.ndarray
    exponents: np.ndarray
    """Complex: the decay and the turn of each, in a second."""
    within_block: np.ndarray


def play(notes: Sequence[Note], length: int, rate: int, rng: np.random.Generator) -> np.ndarray:
    lowest, highest = (0.6, 5, 0.6, 0.5, 0.02, 0.02, 50), (2.2, 30, 1.8, 1.6, 0.1, 0.25, 180)
    build = Build(*np.exp(rng.uniform(np.log(lowest), np.log(highest))))
    modes_of = cache(lambda key: _modes(key, build, rate, rng))
    audio = np.zeros(length, np.float32)
    for note in notes:
        modes, force = modes_of(note.pitch), (note.velocity or 64) / 127
        damping = build.damping * (
            4 if note.pitch >= UNDAMPED_KEY else 2 ** ((60 - note.pitch) / 36)
        )
        blocks = int((note.duration + 6 * damping) * rate) // BLOCK + 1
        # A harder blow flattens the felt, which lets higher partials through.
        cutoff = build.brightness * (300 + 2500 * force**2 + 0.7 * modes.hertz[0])
        levels = modes.levels * force**1.6 / (1 + (modes.hertz / cutoff) ** 2.5)
        starts = levels * np.exp(np.outer(np.arange(blocks) * BLOCK / rate, modes.exponents))
        # einsum, because BLAS would start threads that compete with the trainer's.
        wave = np.einsum(
            "bm,ms->bs", starts.astype(np.complex64).view(np.float32), modes.within_block
        ).ravel()
        times = np.arange(len(wave), dtype=np.float32) / rate
        wave *= np.minimum(times / 0.003, 1) * np.exp(-(times - note.duration).clip(0) / damping)
        place = audio[round(note.onset * rate) :][: len(wave)]
        place += wave[: len(place)]
    return audio * np.float32(0.7 / max(np.abs(audio).max(initial=0), 1e-6))


def _modes(key: float, build: Build, rate: int, rng: np.random.Generator) -> Modes:
    """A quick and a slow mode for each partial, a little apart, and some of the soundboard."""
    cents = build.stretch * ((key - 64) / 44) ** 3 + rng.normal(0, 3)
    stiffness = build.stiffness * 1e-4 * (np.exp((key - 46) / 12) + np.exp((28 - key) / 16))
    numbers = np.arange(1, MOST_PARTIALS + 1)
    partials = numbers * np.sqrt((1 + stiffness * numbers**2) / (1 + stiffness))
    hertz = (partials := partials * midi_to_hz(key + cents / 100))[partials < 0.48 * rate]
    numbers, count = numbers[: len(hertz)], len(hertz)
    comb = np.abs(np.sin(np.pi * numbers / rng.uniform(7, 9.5))) + 0.08
    levels = comb / numbers * np.exp(rng.normal(0, 0.6, count))
    levels /= 1 + (build.bass_cutoff / hertz) ** 3
    decay = (0.6 + hertz / 400 + hertz[0] / 250) * np.exp(rng.normal(0, 0.4, count)) / build.sustain
    body = np.exp(rng.uniform(np.log(60), np.log(3000), BODY_MODES))
    hertz = np.concatenate([hertz, hertz * (1 + rng.normal(0, 8e-4, count)), body])
    knock = build.knock * 2 ** ((key - 70) / 24) * (150 / body) ** 0.6 / 6
    levels = np.concatenate([levels, levels * rng.uniform(0.1, 0.6, count), knock])
    decay = np.concatenate([1.6 * decay, 0.3 * decay, rng.uniform(15, 70, BODY_MODES)])
    exponents = 2j * np.pi * hertz - decay
    turns = np.exp(np.outer(exponents, np.arange(BLOCK) / rate))
    within = np.stack([turns.real, -turns.imag], 1).reshape(-1, BLOCK).astype(np.float32)
    return Modes(hertz, levels * np.exp(2j * np.pi * rng.random(len(hertz))), exponents, within)
