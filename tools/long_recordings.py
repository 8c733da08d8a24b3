"""Recordings of a chosen length for the benchmarks, made of a test split's, over and over."""

from itertools import cycle, groupby
from pathlib import Path

import numpy as np
import soundfile

from singjax.data.corpora import load_corpus

RATE = 44_100


def write_long(corpus: str, seconds: int, path: Path, channels: int = 1) -> str:
    """In the format that the name ends in. Returns the lyrics, where the corpus has any."""
    path.parent.mkdir(parents=True, exist_ok=True)
    recordings, lines = cycle(load_corpus(corpus, None, "test").recordings), []
    with soundfile.SoundFile(path, "w", RATE, channels) as file:
        left = seconds * RATE
        while left:
            recording = next(recordings)
            sound = recording.stems.get("mix") or recording.stems["voice"]
            audio = sound.samples(RATE)[:left].clip(-1, 1)
            file.write(np.tile(audio[:, None], channels))
            sung = [word for word in recording.transcription.words if word.end * RATE < left]
            lines += [" ".join(w.text for w in line) for _, line in groupby(sung, lambda w: w.line)]
            left -= len(audio)
    return "\n".join(lines)
