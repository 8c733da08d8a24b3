"""The paper's baseline. It is given the true pitch curve and the true tatums."""

import numpy as np

from singjax.music.pitch import hz_to_midi
from singjax.music.transcription import PitchCurve
from singjax.music.vocabulary import REST
from singjax.systems.tatum.symbols import HEADS, ONSET, PITCH, Tatums


def majority_vote(curve: PitchCurve, times: np.ndarray) -> Tatums:
    """Each tatum takes its commonest semitone, or a rest. Only a change of pitch starts a note."""
    voiced = curve.frequency > 0
    keys = np.full(len(voiced), REST)
    keys[voiced] = np.round(hz_to_midi(curve.frequency[voiced]))
    symbols = np.zeros((len(times), len(HEADS)), int)
    for index, frames in enumerate(np.split(keys, np.searchsorted(curve.times, times))[1:]):
        candidates, votes = np.unique(frames, return_counts=True)
        symbols[index, PITCH] = candidates[votes.argmax()] if len(frames) else REST
    symbols[:, ONSET] = (np.diff(symbols[:, PITCH], prepend=REST) != 0) & (
        symbols[:, PITCH] != REST
    )
    return Tatums(times, symbols)
