"""Training examples: whole words, their characters, and their notes frame by frame."""

from itertools import pairwise

import numpy as np
from ml_collections import ConfigDict

from singjax.data.spans import whole_spans
from singjax.music.transcription import Note, Word
from singjax.nn.sequence_batches import padded
from singjax.systems.contract import Example
from singjax.systems.lyrics_ctc.symbols import FRAME_SECONDS, HOP, NO_PITCH, SAMPLE_RATE, encode

CHARACTERS_A_SECOND = 20
"""There is room for this many. Quick speech has about 17."""


def draw_example(
    stems: dict[str, np.ndarray],
    spans: list[list[Word]],
    notes: list[Note] | None,
    rng: np.random.Generator,
    data: ConfigDict,
) -> Example:
    """One stem, as of speech, fills both channels. `notes` is None where they are not known."""
    cut = whole_spans(stems, spans, rng, data, SAMPLE_RATE)
    frames = round(data.seconds * SAMPLE_RATE) // (2 * HOP) * 2
    channels = [x[: frames * HOP] for x in cut.stems.values()]
    times = cut.recording_times(np.arange(frames) * FRAME_SECONDS)
    heard = [note for note in notes or [] if cut.start <= note.onset < cut.end]
    pitch, onset = note_frames(heard, times, 12 * float(np.log2(cut.speed)))
    text, room = encode(cut.labels), round(CHARACTERS_A_SECOND * data.seconds)
    needed = len(text) + sum(a == b for a, b in pairwise(text))
    return {
        "audio": np.stack([channels[0], channels[-1]]),
        "pitch": np.where(times < cut.end, pitch, NO_PITCH).astype(np.int32),
        "onset": onset,
        "has_notes": np.array(notes is not None),
        "text": padded(np.array(text[:room], np.int32), room),
        "length": np.array(min(len(text), room), np.int32),
        "fits": np.array(len(text) <= room and needed <= frames // 2),
    }


def note_frames(
    notes: list[Note], times: np.ndarray, semitones: float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """Each frame's pitch class, and 1 at the frame nearest to each onset."""
    pitch, onset = np.full(len(times), NO_PITCH), np.zeros(len(times), np.float32)
    middles = (times[:-1] + times[1:]) / 2
    for note in notes:
        first, end = np.searchsorted(middles, [note.onset, note.offset])
        pitch[first : max(end, first + 1)] = np.clip(round(note.pitch + semitones), 0, NO_PITCH - 1)
        onset[first] = 1
    return pitch, onset
