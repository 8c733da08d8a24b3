"""The paper's note decoding, and each note's pitch from a pitch curve."""

from itertools import pairwise

import numpy as np
from ml_collections import ConfigDict
from scipy import ndimage

from singjax.music.pitch import hz_to_midi
from singjax.music.transcription import Note, PitchCurve
from singjax.nn.log_mel import FRAME_SECONDS
from singjax.nn.streaming import Frames

SHORTEST_FRAMES, ACTIVE = 2, 0.5


def peaks(curve: np.ndarray, threshold: float) -> np.ndarray:
    """The highest frame of each unbroken run above the threshold."""
    runs = ndimage.find_objects(ndimage.label(curve > threshold)[0]) if len(curve) else []
    return np.array([run.start + curve[run].argmax() for (run,) in runs], int)


def note_frames(frames: Frames, config: ConfigDict) -> list[tuple[int, int]]:
    """A note ends at the later of its highest offset peak and the last fall of its activity."""
    offsets = peaks(frames["offset"], config.offset_threshold)
    falls = np.flatnonzero(np.diff((frames["active"] >= ACTIVE).astype(int)) < 0) + 1
    onsets, spans = peaks(frames["onset"], config.onset_threshold).tolist(), []
    for onset, following in pairwise([*onsets, len(frames["onset"])]):
        window = [onset + SHORTEST_FRAMES, following + 1]
        near, fallen = (found[slice(*np.searchsorted(found, window))] for found in (offsets, falls))
        highest = [near[frames["offset"][near].argmax()]] if len(near) else []
        spans.append((onset, int(max([*highest, *fallen], default=following))))
    return spans


def weighted_median(frequency: np.ndarray) -> float | None:
    """Under a Hann window, in which unvoiced frames weigh nothing. None if all are unvoiced."""
    weights = np.hanning(len(frequency) + 2)[1:-1] * (frequency > 0)
    if not weights.any():
        return None
    order = np.argsort(frequency)
    return float(frequency[order][np.searchsorted(weights[order].cumsum(), weights.sum() / 2)])


def decode(frames: Frames, curve: PitchCurve, seconds: float, config: ConfigDict) -> list[Note]:
    """A note with no voiced frame is dropped."""
    notes = []
    for first, end in note_frames(frames, config):
        onset, offset = first * FRAME_SECONDS, min(end * FRAME_SECONDS, seconds)
        inside = slice(*np.searchsorted(curve.times, [onset - 1e-6, offset - 1e-6]))
        if hertz := weighted_median(curve.frequency[inside]):
            notes.append(
                Note(onset, offset, float(hz_to_midi(hertz)), float(frames["onset"][first]))
            )
    return notes
