"""Time signatures, and how likely a note is to start at each place in a bar."""

import re
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

import numpy as np

from singjax.errors import UsageError

TICKS = 12
"""In a beat: enough for its quarters and its thirds."""
SIMPLE_TICKS, COMPOUND_TICKS = (0, 3, 4, 6, 8, 9), (0, 2, 4, 6, 8, 10)
SIMPLE_GAITS = (
    (0.0, -3.3, -3.6, -0.5, -2.8, -2.5),
    (0.6, -0.9, -5.0, 0.9, -5.0, -0.3),
    (0.2, -5.5, -5.0, -1.9, -4.5, -4.5),
)
COMPOUND_GAITS = ((0.3, -4.5, -1.3, -3.3, -0.3, -3.6),)
"""The log-odds of an onset at each of those ticks. A melody goes in eighths, 16ths or beats."""
Gait = tuple[float, ...]
DOWNBEAT, HALF_BAR, OTHER_BEAT = 1.2, 0.7, 0.3
TRIPLET_TICKS = (4, 8)
WHOLE_TRIPLET = 3.2
"""What the third note of a triplet gains, since the second has paid for both."""
LONG_ON_STRONG = 0.5
"""How much a long note prefers a strong place, and a short one a weak place."""


@dataclass(frozen=True)
class Meter:
    numerator: int = 4
    denominator: int = 4

    @classmethod
    def parse(cls, text: str) -> "Meter":
        found = re.fullmatch(r"\s*([1-9]|1[0-6])\s*/\s*([248])\s*", text)
        if not found:
            raise UsageError(f"a metre is 1 to 16 over 2, 4 or 8, such as 3/4, not {text!r}")
        return cls(int(found[1]), int(found[2]))

    def __str__(self) -> str:
        return f"{self.numerator}/{self.denominator}"

    @property
    def is_compound(self) -> bool:
        return self.denominator == 8 and self.numerator % 3 == 0

    @property
    def beat(self) -> Fraction:
        """In quarter notes. Cut time is counted in quarters too."""
        return Fraction(3, 2) if self.is_compound else Fraction(1, 1 + (self.denominator > 4))

    @property
    def beats(self) -> int:
        return int(Fraction(4 * self.numerator, self.denominator) / self.beat)

    @property
    def ticks(self) -> tuple[int, ...]:
        return COMPOUND_TICKS if self.is_compound else SIMPLE_TICKS

    @property
    def gaits(self) -> tuple[Gait, ...]:
        return COMPOUND_GAITS if self.is_compound else SIMPLE_GAITS

    def with_beats(self, count: int) -> "Meter":
        """The signature of a bar that has `count` of the same beats."""
        if count == self.beats:
            return self
        if self.is_compound:
            return Meter(3 * count, 8)
        bar = Meter(count, max(self.denominator, 4))
        return Meter(2 * count, 16) if bar.is_compound else bar


@cache
def onset_odds(meter: Meter, gait: Gait) -> np.ndarray:
    """(beats, places in a beat) of log-odds."""
    odds = np.tile(gait, (meter.beats, 1))
    odds[:, 0] += OTHER_BEAT
    if meter.beats > 2 and meter.beats % 2 == 0:
        odds[meter.beats // 2, 0] += HALF_BAR - OTHER_BEAT
    odds[0, 0] += DOWNBEAT - OTHER_BEAT
    return odds


def step_bonus(meter: Meter, start: np.ndarray, end: np.ndarray, odds: np.ndarray) -> np.ndarray:
    """The log-odds that a note adds by lasting from one tick to another. `odds` is its onset's."""
    length = np.log2(np.clip((end - start) / TICKS, 0.5, 3))
    bonus = LONG_ON_STRONG * length * (np.clip(odds, OTHER_BEAT, DOWNBEAT) - HALF_BAR)
    if meter.is_compound:
        return bonus
    starts_in, ends_in = (tick % TICKS % 3 != 0 for tick in (start, end))
    same_beat = (start // TICKS == end // TICKS) & (start % TICKS != 0)
    mixed = same_beat & (starts_in != ends_in)
    whole = same_beat & starts_in & ends_in & (end > start)
    return np.where(mixed, -np.inf, bonus + WHOLE_TRIPLET * whole)
