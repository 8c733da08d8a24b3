"""Where a voice stem has any sound to speak of."""

import numpy as np

BLOCK_SECONDS, SILENCE = 0.02, 1e-5


class Activity:
    def __init__(self, audio: np.ndarray, sample_rate: int, dynamic_range_db: float) -> None:
        """Sound counts if it is within `dynamic_range_db` of the loudest."""
        size = round(BLOCK_SECONDS * sample_rate)
        levels = audio[: len(audio) // size * size].reshape(-1, size).std(1)
        floor = max(levels.max(initial=0) * 10 ** (-dynamic_range_db / 20), SILENCE)
        self._times = (np.flatnonzero(levels > floor) + 0.5) * size / sample_rate

    def next_sound(self, time: float) -> float:
        """Infinite if there is none."""
        index = np.searchsorted(self._times, time)
        return float(self._times[index]) if index < len(self._times) else np.inf
