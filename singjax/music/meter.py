"""Time signatures, and how likely a note is to start at each place in a bar."""

import re
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

import numpy as np

from singjax.errors import UsageError

TICKS = 12
"""In a beat: enough for its quarters and its thirds."""
SIMPLE = {0: 0.0, 3: -3.3, 4: -3.6, 6: -0.5, 8: -2.8, 9: -2.5}
BUSY = {0: 0.6, 3: -0.9, 4: -5.0, 6: 0.9, 8: -5.0, 9: -0.3}
COMPOUND = {0: 0.3, 2: -4.5, 4: -1.3, 6: -3.3, 8: -0.3, 10: -3.6}
"""The log-odds of an onset at each tick of a beat that can have one.

A busy melody runs in sixteenths, and a simple one seldom has any.
"""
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
        return Fraction(3, 2) if self.is_compound else Fraction(4, max(self.denominator, 4))

    @property
    def beats(self) -> int:
        return int(Fraction(4 * self.numerator, self.denominator) / self.beat)

    @property
    def ticks(self) -> tuple[int, ...]:
        return tuple(COMPOUND if self.is_compound else SIMPLE)

    def with_beats(self, count: int) -> "Meter":
        """The signature of a bar that has `count` of the same beats."""
        if count == self.beats:
            return self
        return Meter(3 * count, 8) if self.is_compound else Meter(count, max(self.denominator, 4))


@cache
def onset_odds(meter: Meter, is_busy: bool = False) -> np.ndarray:
    """(beats, places in a beat) of log-odds."""
    in_a_beat = COMPOUND if meter.is_compound else BUSY if is_busy else SIMPLE
    odds = np.tile(list(in_a_beat.values()), (meter.beats, 1))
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
