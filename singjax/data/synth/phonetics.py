"""The 39 phonemes of English in ARPAbet, and how a synthetic voice makes each."""

from typing import NamedTuple

Formants = tuple[int, int, int]

_AA, _AO, _EH = (730, 1100, 2450), (580, 860, 2420), (540, 1820, 2480)
_IH, _IY, _UH, _UW = (400, 1980, 2560), (280, 2270, 3000), (450, 1030, 2250), (310, 880, 2250)
VOWELS: dict[str, tuple[Formants, ...]] = {  # A man's. A diphthong ends on a second set.
    "aa": (_AA,),
    "ae": ((670, 1710, 2410),),
    "ah": ((630, 1200, 2400),),
    "ao": (_AO,),
    "eh": (_EH,),
    "er": ((490, 1350, 1700),),
    "ih": (_IH,),
    "iy": (_IY,),
    "uh": (_UH,),
    "uw": (_UW,),
    "aw": (_AA, _UH),
    "ay": (_AA, _IH),
    "ey": ((470, 1950, 2520), _IY),
    "ow": ((500, 900, 2400), _UW),
    "oy": (_AO, _IH),
}


class Consonant(NamedTuple):
    seconds: float
    formants: Formants
    voicing: float
    """The level of the voice during it, where a vowel has 1."""
    noise_hertz: float = 0.0
    noise_level: float = 0.0
    burst: bool = False
    """The noise comes only at its release."""


_LIPS, _RIDGE, _PALATE, _VELUM = (
    (250, 950, 2200),
    (260, 1600, 2650),
    (270, 1900, 2700),
    (260, 1950, 2350),
)
CONSONANTS = {
    "m": Consonant(0.075, _LIPS, 0.45),
    "n": Consonant(0.065, _RIDGE, 0.45),
    "ng": Consonant(0.07, _VELUM, 0.45),
    "l": Consonant(0.06, (350, 1150, 2800), 0.6),
    "r": Consonant(0.055, (380, 1100, 1500), 0.6),
    "w": Consonant(0.065, (300, 650, 2200), 0.55),
    "y": Consonant(0.06, (260, 2150, 3000), 0.55),
    "b": Consonant(0.055, _LIPS, 0.14, 700, 0.1, True),
    "d": Consonant(0.05, _RIDGE, 0.14, 3500, 0.1, True),
    "g": Consonant(0.055, _VELUM, 0.14, 1900, 0.1, True),
    "jh": Consonant(0.075, _PALATE, 0.14, 3000, 0.14),
    "v": Consonant(0.055, _LIPS, 0.22, 4500, 0.04),
    "dh": Consonant(0.045, _RIDGE, 0.22, 5200, 0.04),
    "z": Consonant(0.075, _RIDGE, 0.2, 6000, 0.13),
    "zh": Consonant(0.075, _PALATE, 0.2, 3200, 0.13),
    "p": Consonant(0.075, _LIPS, 0, 900, 0.18, True),
    "t": Consonant(0.07, _RIDGE, 0, 4200, 0.2, True),
    "k": Consonant(0.075, _VELUM, 0, 2000, 0.2, True),
    "ch": Consonant(0.09, _PALATE, 0, 3100, 0.22),
    "f": Consonant(0.085, _LIPS, 0, 4500, 0.06),
    "th": Consonant(0.08, _RIDGE, 0, 5300, 0.05),
    "s": Consonant(0.095, _RIDGE, 0, 6200, 0.2),
    "sh": Consonant(0.1, _PALATE, 0, 3200, 0.24),
    "hh": Consonant(0.06, (550, 1450, 2500), 0, 1300, 0.08),
}
SONORANTS = frozenset(VOWELS) | {s for s, sound in CONSONANTS.items() if not sound.noise_hertz}
"""The sounds that carry a note."""

NEAREST = {
    pair.split(">")[0]: pair.split(">")[1]
    for pair in """ae>aa ah>aa aw>aa ay>aa ao>ow oy>ow er>ah ey>eh ih>iy uh>uw l>r v>b dh>d th>s
    zh>jh jh>z z>s ch>sh sh>s ng>n f>hh hh>s p>t b>d g>d d>t t>k w>m y>n r>n m>n""".split()
}
"""What a singer who lacks a sound makes in its place."""
