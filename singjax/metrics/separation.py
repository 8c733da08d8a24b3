"""The scale-invariant signal-to-distortion ratio of Le Roux and others (2019), in decibels."""

import numpy as np

TINY = 1e-12


def si_sdr(reference: np.ndarray, estimate: np.ndarray) -> float:
    reference, estimate = (x - x.mean(dtype=float) for x in (reference, estimate))
    target = reference * np.sum(estimate * reference) / (np.sum(reference**2) + TINY)
    return float(
        10 * np.log10(np.sum(target**2) / (np.sum((estimate - target) ** 2) + TINY) + TINY)
    )


def separation_scores(voice: np.ndarray, estimate: np.ndarray, mix: np.ndarray) -> dict[str, float]:
    """The gain is over the mix itself, taken as the estimate."""
    score = si_sdr(voice, estimate)
    return {"si_sdr": score, "si_sdr_gain": score - si_sdr(voice, mix)}
