"""A phrase as it is to be sung, and the built-in voice that can sing it."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.ndimage import gaussian_filter1d

from singjax.data.synth import singing
from singjax.data.synth.gestures import RATE, Gestures, Hiss
from singjax.data.synth.phonetics import CONSONANTS, VOWELS
from singjax.data.synth.phrases import Singer
from singjax.music.transcription import Phoneme

SAMPLE_RATE = 16_000
BURST = 0.025


@dataclass(frozen=True)
class Phrase:
    """Curves at `RATE` points a second, and phonemes, all timed from the phrase's start."""

    phonemes: list[Phoneme]
    pitch: np.ndarray
    effort: np.ndarray
    """The level of a vowel."""

    @property
    def times(self) -> np.ndarray:
        return np.arange(len(self.pitch)) / RATE

    def span(self, phoneme: Phoneme) -> slice:
        return slice(round(phoneme.start * RATE), round(phoneme.end * RATE))

    def voicing(self) -> np.ndarray:
        """The level of the vocal folds' sound, from 1 in a vowel to 0."""
        levels = np.zeros(len(self.pitch))
        for phoneme in self.phonemes:
            consonant = CONSONANTS.get(phoneme.symbol)
            levels[self.span(phoneme)] = consonant.voicing if consonant else 1
        return levels


class Voice(Protocol):
    def nearest(self, symbol: str) -> str:
        """The phoneme that this voice makes when asked for `symbol`."""

    def sing(self, phrase: Phrase, singer: Singer, rng: np.random.Generator) -> np.ndarray:
        """Samples at `SAMPLE_RATE`, as long as the phrase's curves."""


class FormantVoice:
    def nearest(self, symbol: str) -> str:
        return symbol

    def sing(self, phrase: Phrase, singer: Singer, rng: np.random.Generator) -> np.ndarray:
        formants, hisses = np.zeros((len(phrase.pitch), 3)), []
        formants[:] = VOWELS["ah"][0]
        for phoneme in phrase.phonemes:
            span = phrase.span(phoneme)
            if sound := CONSONANTS.get(phoneme.symbol):
                formants[span.start :] = sound.formants
                if sound.noise_hertz:
                    start = (
                        max(phoneme.start, phoneme.end - BURST) if sound.burst else phoneme.start
                    )
                    level = sound.noise_level * rng.uniform(0.6, 1.4)
                    hisses.append(Hiss(start, phoneme.end, sound.noise_hertz, level))
            else:
                # Singers hold a diphthong's first vowel, and turn to the second at the very end.
                turn = span.stop - min(round(0.08 * RATE), (span.stop - span.start) // 3)
                formants[span.start :], formants[turn:] = (
                    VOWELS[phoneme.symbol][i] for i in (0, -1)
                )
        gestures = Gestures(
            times=phrase.times,
            pitch=phrase.pitch,
            loudness=gaussian_filter1d(phrase.voicing() * phrase.effort, 0.007 * RATE),
            formants=gaussian_filter1d(formants, 0.014 * RATE, axis=0) * singer.formant_scale,
            hisses=hisses,
            notes=[],
        )
        length = len(phrase.pitch) * SAMPLE_RATE // RATE
        return singing.sound(gestures, singer, length, SAMPLE_RATE, rng)
