"""Small labelled songs for the tests."""

import numpy as np

from singjax.audio.sounds import ArraySound
from singjax.music.recording import Recording
from singjax.music.transcription import Beat, Note, Score, Transcription, WrittenNote
from tests.takes import RATE


def labels_of(notes, bars, tempo=120):
    """`notes` are (start, length, pitch) in quarter notes, in bars of 4/4."""
    quarter = 60 / tempo
    return Transcription(
        notes=[Note(s * quarter, (s + n) * quarter, float(p)) for s, n, p in notes],
        beats=[Beat(count * quarter, count % 4 + 1) for count in range(4 * bars)],
        score=Score([WrittenNote(*note) for note in notes], list(map(float, range(4 * bars)))),
        duration=4 * bars * quarter,
    )


def recording_of(labels, name="song"):
    """Its notes as sine tones."""
    times = np.arange(round(labels.end * RATE)) / RATE
    audio = np.zeros(len(times), np.float32)
    for note in labels.notes:
        held = (times >= note.onset) & (times < note.offset)
        audio[held] = 0.3 * np.sin(2 * np.pi * 440 * 2 ** ((note.pitch - 69) / 12) * times[held])
    stems = dict.fromkeys(("voice", "mix"), ArraySound(audio, RATE))
    return Recording(name, stems, labels, frozenset({"notes", "beats", "score"}))
