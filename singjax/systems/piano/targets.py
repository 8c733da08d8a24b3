"""What each head is to say for every key and frame."""

from collections.abc import Sequence

import numpy as np

from singjax.music.keyboard import KEYS, on_the_keyboard
from singjax.music.transcription import Note
from singjax.systems.piano.features import FRAME_SECONDS


def key_targets(
    notes: Sequence[Note], frames: int, onset_spread: float, offset_spread: float
) -> dict[str, np.ndarray]:
    """The spreads are the standard deviations of the bumps, in seconds."""
    times = np.arange(frames, dtype=np.float32) * FRAME_SECONDS
    names = ("onset", "offset", "down", "force", "force_weight")
    targets = {name: np.zeros((KEYS, frames), np.float32) for name in names}
    for key, note in on_the_keyboard(notes):
        since, until = times - note.onset, note.offset - times
        attack = np.exp(-0.5 * (since / onset_spread) ** 2)
        if note.velocity:
            nearest = attack > targets["force_weight"][key]
            targets["force"][key, nearest] = np.log(note.velocity)
            targets["force_weight"][key, nearest] = attack[nearest]
        for name, values in (
            ("onset", attack),
            ("offset", np.exp(-0.5 * (until / offset_spread) ** 2)),
        ):
            np.maximum(targets[name][key], values, out=targets[name][key])
        targets["down"][key] += (np.minimum(since, until) / FRAME_SECONDS + 0.5).clip(0, 1)
    # Tiny numbers are slow to compute with.
    return {
        n: x if n == "force" else np.where(x > 1e-3, x, 0).clip(0, 1) for n, x in targets.items()
    }
