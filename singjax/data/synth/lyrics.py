"""A syllable for each note: made up from the lexicon, or pronounced from a score's own words."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from singjax.data.pronunciation import pronunciations
from singjax.data.synth.lexicon import CLAUSES, WORDS
from singjax.data.synth.phonetics import VOWELS
from singjax.music.transcription import WrittenNote

_SPELLINGS = dict(
    pair.split("=")
    for pair in """sh=sh ch=ch th=th ph=f ng=ng ck=k ee=iy ea=iy oo=uw ou=aw ai=ey ay=ey oi=oy er=er
    a=aa e=eh i=ih o=ow u=ah y=iy b=b c=k d=d f=f g=g h=hh j=jh k=k l=l m=m n=n p=p q=k r=r s=s t=t
    v=v w=w x=s z=z""".split()
)


class Lyric(NamedTuple):
    text: str
    phonemes: tuple[str, ...]
    """With exactly one vowel."""
    ends_word: bool


def lyrics_for(notes: Sequence[WrittenNote], rng: np.random.Generator) -> list[Lyric | None]:
    """None marks a note that carries on the syllable before it."""
    if any(note.syllable for note in notes):
        return _pronounced([note.syllable for note in notes])
    melisma, lyrics = rng.uniform(0.05, 0.3), list[Lyric | None]()
    rests = [i + 1 for i, (a, b) in enumerate(pairwise(notes)) if b.start - a.end >= 0.5]
    for first, end in pairwise([0, *rests, len(notes)]):
        slurred = [
            i > first
            and 0 < abs(notes[i].pitch - notes[i - 1].pitch) < 6
            and notes[i].start - notes[i - 1].end < 1e-3
            and rng.random() < melisma
            for i in range(first, end)
        ]
        line = _line(slurred.count(False), rng)
        lyrics += [None if slur else next(line) for slur in slurred]
    return lyrics


def _line(syllables: int, rng: np.random.Generator) -> Iterator[Lyric]:
    while syllables:
        for part in CLAUSES[rng.integers(len(CLAUSES))].split():
            if fitting := [word for word in _words(part) if len(word) <= syllables]:
                word = fitting[rng.integers(len(fitting))]
                syllables -= len(word)
                yield from word


@cache
def _words(part: str) -> list[list[Lyric]]:
    words = []
    for entry in WORDS[part].split(","):
        texts, sounds = (half.split("-") for half in entry.split(maxsplit=1))
        words.append(_word(texts, [tuple(sound.split()) for sound in sounds]))
    return words


def _word(texts: list[str], sounds: list[tuple[str, ...]]) -> list[Lyric]:
    pairs = enumerate(zip(texts, sounds, strict=True), 1)
    return [Lyric(text, sound, number == len(texts)) for number, (text, sound) in pairs]


def _pronounced(syllables: list[str | None]) -> list[Lyric | None]:
    written, lyrics, texts = [text for text in syllables if text], list[Lyric](), []
    for number, text in enumerate(written, 1):
        texts.append(text.removesuffix("-"))
        if not text.endswith("-") or number == len(written):
            sounds = _looked_up(texts) or [_by_spelling(text) for text in texts]
            lyrics, texts = lyrics + _word(texts, sounds), []
    remaining = iter(lyrics)
    return [next(remaining) if text else None for text in syllables]


def _looked_up(texts: list[str]) -> list[tuple[str, ...]] | None:
    """The dictionary's pronunciation, if one has as many syllables as were written."""
    for phonemes in pronunciations(_letters("".join(texts))):
        vowels = [index for index, symbol in enumerate(phonemes) if symbol in VOWELS]
        if len(vowels) == len(texts):
            # Singers carry a consonant over to the next syllable.
            cuts = [0, *(max(a + 1, b - 1) for a, b in pairwise(vowels)), len(phonemes)]
            return [phonemes[start:end] for start, end in pairwise(cuts)]
    return None


def _by_spelling(text: str) -> tuple[str, ...]:
    letters = re.sub(r"([^eo])\1", r"\1", _letters(text))
    sounds = [_SPELLINGS[group] for group in re.findall("|".join(_SPELLINGS), letters)]
    vowels = [index for index, symbol in enumerate(sounds) if symbol in VOWELS]
    kept = tuple(symbol for index, symbol in enumerate(sounds) if index not in vowels[1:])
    return kept if vowels else (*kept, "ah")


def _letters(text: str) -> str:
    return re.sub(r"[^a-z']", "", unicodedata.normalize("NFKD", text).lower())
