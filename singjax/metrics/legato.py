"""Scores at the joins between notes that run into each other."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from mir_eval.transcription import match_note_onsets

from singjax.music.transcription import Note

LONGEST_GAP, SAME_PITCH = 0.02 + 1e-6, 0.5


def legato_scores(reference: Sequence[Note], estimate: Sequence[Note]) -> dict[str, float]:
    """Each is left out if the reference has no such join.

    The recalls count second notes whose onset is found within 50 ms: `transition` at a new pitch,
    and `reonset` at the same one. `legato_offset_error` is how late the first note ends, in
    seconds, over the joins at which both onsets are found.
    """
    notes = sorted(reference, key=lambda note: note.onset)
    spans = (np.reshape([(n.onset, n.offset) for n in side], (-1, 2)) for side in (notes, estimate))
    matches = dict(match_note_onsets(*spans))
    values: dict[str, list[float]] = {}
    for index, (first, second) in enumerate(pairwise(notes)):
        if second.onset - first.offset <= LONGEST_GAP:
            kind = "reonset" if abs(second.pitch - first.pitch) < SAME_PITCH else "transition"
            values.setdefault(f"{kind}_recall", []).append(index + 1 in matches)
            if index in matches and index + 1 in matches:
                lateness = estimate[matches[index]].offset - first.offset
                values.setdefault("legato_offset_error", []).append(lateness)
    return {name: float(np.mean(values[name])) for name in sorted(values)}
