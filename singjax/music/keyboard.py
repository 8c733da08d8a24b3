"""The piano's 88 keys, and notes as a roll of them."""

from collections.abc import Sequence

import numpy as np

from singjax.music.transcription import Note

LOWEST_KEY, KEYS = 21, 88
HIGHEST_KEY = LOWEST_KEY + KEYS - 1


def on_the_keyboard(notes: Sequence[Note]) -> list[tuple[int, Note]]:
    """Each note that a piano has, after the number of its key, from 0."""
    keyed = ((round(note.pitch) - LOWEST_KEY, note) for note in notes)
    return [(key, note) for key, note in keyed if 0 <= key < KEYS]


def piano_roll(notes: Sequence[Note], times: np.ndarray) -> np.ndarray:
    """(times, keys): whether the key is down. `times` rise."""
    roll = np.zeros((len(times), KEYS), bool)
    for key, note in on_the_keyboard(notes):
        roll[slice(*np.searchsorted(times, [note.onset, note.offset])), key] = True
    return roll
