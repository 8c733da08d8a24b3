"""The paper's ten error rates for one segment."""

import numpy as np

from singjax.metrics.sequences import Tally, edits, note_errors
from singjax.systems.tatum.symbols import HEADS, written_notes

BASELINE = "majority_vote_"
_BEYOND_THE_BASELINE = ("beat_error", "downbeat_error", "all_error")


def errors(reference: np.ndarray, estimate: np.ndarray) -> dict[str, Tally]:
    tallies = {
        f"{head}_error": edits(reference[:, index].tolist(), estimate[:, index].tolist())
        for index, head in enumerate(HEADS)
    }
    tallies["all_error"] = edits(
        *([tuple(row) for row in s.tolist()] for s in (reference, estimate))
    )
    return tallies | note_errors(written_notes(reference), written_notes(estimate))


def baseline_errors(reference: np.ndarray, voted: np.ndarray) -> dict[str, Tally]:
    found = errors(reference, voted)
    return {BASELINE + name: found[name] for name in found if name not in _BEYOND_THE_BASELINE}
