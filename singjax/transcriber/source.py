"""Telling a solo voice from a song with a band.

One voice is periodic while it sounds, and it pauses. Where that is not plain, as with a band or
in a noisy room, the separator says how much of the sound is backing.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from singjax.audio.filterbanks import hann
from singjax.audio.sounds import StretchSound
from singjax.music.recording import Sound

SECONDS, SAMPLE_RATE, FRAME = 240, 8000, 512
SHORTEST_PERIOD, LONGEST_PERIOD = 5, 130
CLEARLY_SOLO = 17.5
MOST_BACKING_DB = -14.0


class Texture(NamedTuple):
    aperiodic_db: float
    """The share of the power of a usual loud frame that no one period explains."""
    floor_db: float
    """The quietest twentieth of the frames, against the loud ones."""


def detect_source(sound: Sound, separate: Callable[[], Sound]) -> str:
    """`voice` or `song`, by the first minutes. `separate` gives the voice, if need be."""
    audio = StretchSound(sound, SECONDS).samples(SAMPLE_RATE)
    texture = texture_of(audio)
    if texture is None or -texture.aperiodic_db - texture.floor_db / 4 > CLEARLY_SOLO:
        return "voice"
    voice = StretchSound(separate(), SECONDS).samples(SAMPLE_RATE)
    return "song" if backing_db(audio, voice) > MOST_BACKING_DB else "voice"


def texture_of(audio: np.ndarray) -> Texture | None:
    """None, if there is too little sound to tell."""
    frames = _frames(audio)
    frames = frames - frames.mean(1, keepdims=True)
    power = (frames**2).mean(1)
    sounding = np.flatnonzero(power > 1e-4 * power.max(initial=0) + 1e-14)
    if len(sounding) < 8:
        return None
    loud = np.quantile(power[sounding], 0.9)
    floor = np.quantile(power[sounding[0] : sounding[-1] + 1], 0.05) / loud

    def autocorrelation(x: np.ndarray) -> np.ndarray:
        # Four times as many lags, or a high voice's period would fall between two.
        lags = np.fft.irfft(np.abs(np.fft.rfft(x, 2 * FRAME)) ** 2, 8 * FRAME)
        return lags[..., 4 * SHORTEST_PERIOD : 4 * LONGEST_PERIOD] / lags[..., :1]

    chosen = frames[power > loud / 10]
    chosen = chosen[:: len(chosen) // 400 + 1]
    periodic = (autocorrelation(chosen * hann(FRAME)) / autocorrelation(hann(FRAME))).max(1)
    return Texture(_decibels(1 - np.median(periodic), -30), _decibels(floor, -60))


def backing_db(audio: np.ndarray, voice: np.ndarray) -> float:
    """The backing's usual power, against the mix's."""
    length = min(len(audio), len(voice))
    mix, backing = ((_frames(x) ** 2).mean(1) for x in (audio, audio[:length] - voice[:length]))
    return _decibels(np.median(backing) / (mix.mean() + 1e-14), -60)


def _frames(audio: np.ndarray) -> np.ndarray:
    return audio[: len(audio) // FRAME * FRAME].reshape(-1, FRAME)


def _decibels(share: float, lowest: float) -> float:
    return float(10 * np.log10(max(share, 10 ** (lowest / 10))))
