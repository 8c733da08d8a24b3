"""Nishikimi, Nakamura, Goto and Yoshii (2019): a score written one sixteenth note at a time."""

from singjax.systems.tatum.system import Tatum

SYSTEM = Tatum
