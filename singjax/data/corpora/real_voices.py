"""The recordings that the synthesiser re-sings. A split only ever hears its own."""

import re
from dataclasses import replace
from pathlib import Path

from singjax.data.corpora import pjs
from singjax.data.corpora.layout import audio_files, solo_voice
from singjax.data.synth.vocoder import RecordedVoice
from singjax.errors import InputError
from singjax.formats.tables import read_table
from singjax.music.recording import Recording
from singjax.music.transcription import Phoneme, Transcription

FORMANT_SCALES = {"pjs": 1.0, "arctic": 1.16}
"""A man who sings, and a woman who speaks."""
TO_ARPABET = dict(
    pair.split("=") for pair in "a=aa i=iy u=uw e=eh o=ow N=n h=hh j=jh ax=ah".split()
)
PJS_SONGS, ARCTIC_SENTENCES = 8, 40
ARCTIC_VALID, ARCTIC_TEST = "b0390", "b0440"


def takes_of(name: str, folder: Path, split: str) -> list[Recording]:
    takes = pjs.read(folder, split)[:PJS_SONGS] if name == "pjs" else _arctic(folder, split)
    if not takes:
        raise InputError(f"{folder}: no recordings with phonemes in its {split} split")
    return [replace(take, transcription=_in_arpabet(take.transcription)) for take in takes]


def recorded_voice(name: str, folder: Path, split: str) -> RecordedVoice:
    return RecordedVoice(str(folder), takes_of(name, folder, split), FORMANT_SCALES[name])


def _in_arpabet(labels: Transcription) -> Transcription:
    phonemes = [replace(p, symbol=TO_ARPABET.get(p.symbol, p.symbol)) for p in labels.phonemes]
    return replace(labels, phonemes=phonemes)


def _arctic(folder: Path, split: str) -> list[Recording]:
    takes: list[Recording] = []
    for path in audio_files(folder):
        found, phones = (
            re.fullmatch(r"arctic_([ab]\d{4})", path.stem),
            path.with_suffix(".phones.tsv"),
        )
        if not found or not phones.is_file() or len(takes) == ARCTIC_SENTENCES:
            continue
        if (
            split
            == ("train", "valid", "test")[(found[1] >= ARCTIC_VALID) + (found[1] >= ARCTIC_TEST)]
        ):
            table = read_table(phones)
            rows = [
                Phoneme(table.number(r, 0), table.number(r, 1), r.cells[-1]) for r in table.rows
            ]
            takes.append(solo_voice(path.stem, path, Transcription(phonemes=rows), "phonemes"))
    return takes
