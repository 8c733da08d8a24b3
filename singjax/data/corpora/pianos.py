"""Made-up piano pieces, on the built-in piano or on the pianos of soundfonts."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from singjax.audio.sounds import ArraySound
from singjax.data.corpora.layout import OnDemand, refuse_options, seeds_of
from singjax.data.synth import soundfont, strings
from singjax.data.synth.pianist import improvise
from singjax.music.recording import Recording
from singjax.music.song import Played
from singjax.music.transcription import Transcription

CREDIT = "made by singjax, with synthetic labels"
SECONDS, SAMPLE_RATE = 24.0, 16_000
SEEDS = {"train": range(1000, 1200), "valid": range(8), "test": range(100, 116)}
PROGRAMS = (0, 0, 0, 1)
"""Mostly the grand piano, and at times the bright one."""


def read(split: str, options: Sequence[str]) -> Sequence[Recording]:
    """`+soundfont` plays them from soundfonts, and a number keeps only so many."""
    refuse_options("pianos", [o for o in options if o != "soundfont" and not o.isdecimal()])
    count = next((int(option) for option in options if option.isdecimal()), None)
    fonts = soundfont.find_pianos() if "soundfont" in options else []
    return OnDemand(partial(_piece, fonts), seeds_of(split, SEEDS)[:count])


def _piece(fonts: Sequence[Path], seed: int) -> Recording:
    rng, length = np.random.default_rng([seed, bool(fonts)]), round(SECONDS * SAMPLE_RATE)
    notes = improvise(rng, SECONDS)
    if fonts:
        program = int(rng.choice(PROGRAMS))
        played = [Played(n.onset, n.offset, int(n.pitch), n.velocity or 64, program) for n in notes]
        audio = soundfont.play(played, length, SAMPLE_RATE, fonts[seed % len(fonts)])
    else:
        audio = strings.play(notes, length, SAMPLE_RATE, rng)
    labels = Transcription(notes=notes, duration=SECONDS, source="piano")
    stems = {"mix": ArraySound(audio, SAMPLE_RATE)}
    return Recording(f"piano{seed:04}", stems, labels, frozenset({"notes"}))
