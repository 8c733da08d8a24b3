"""Batches for any system, from a synthesised song, which has every kind of label."""

from dataclasses import replace

import numpy as np

from singjax.data.corpora import load_corpus
from singjax.systems.contract import Example, System


def song_batch(system: System, size: int) -> Example:
    song = load_corpus("songs+1", None, "valid").recordings[0]
    draw = system.sampler(replace(song, stems={"separated": song.stems["voice"], **song.stems}))
    examples = [draw(np.random.default_rng(seed)) for seed in range(size)]
    return {name: np.stack([example[name] for example in examples]) for name in examples[0]}
