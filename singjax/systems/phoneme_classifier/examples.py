"""Training examples from phonemes that are aligned, or that are known only in order."""

from dataclasses import replace
from itertools import groupby

import numpy as np
import soxr
from ml_collections import ConfigDict

from singjax.audio.chunks import window_of
from singjax.data.augmentation import degraded, random_semitones
from singjax.data.excerpts import augmented_excerpt
from singjax.music.phonemes import SILENCE, frame_classes, spoken
from singjax.music.recording import Recording
from singjax.music.transcription import Phoneme
from singjax.nn.log_mel import HOP, SAMPLE_RATE, frame_times
from singjax.nn.sequence_batches import padded
from singjax.systems.contract import Example

FASTEST = 1.15
"""How far a sentence may be sped up to fit an example."""
LEAD = 0.15
"""Seconds kept ahead of a span, since a sung syllable's consonants come before its note."""
FRAMES_A_PHONEME = 2


def aligned_example(recording: Recording, rng: np.random.Generator, data: ConfigDict) -> Example:
    excerpt = augmented_excerpt(recording, rng, data, SAMPLE_RATE)
    audio, phonemes = excerpt.stems["voice"].samples(SAMPLE_RATE), excerpt.transcription.phonemes
    return _example(audio, phonemes, aligned=True)


def spans_of(recording: Recording, samples: int) -> list[list[Phoneme]]:
    """The phonemes that share their times: a syllable's, or those of the whole recording."""
    phonemes, end = recording.transcription.phonemes, samples / SAMPLE_RATE
    inside = (replace(p, end=min(p.end, end)) for p in phonemes if p.start < end)
    return [list(span) for _, span in groupby(inside, lambda phoneme: phoneme.start)]


def fitting(spans: list[list[Phoneme]], seconds: float) -> list[int]:
    """The numbers of the spans with which an example can start."""
    return [
        i for i, span in enumerate(spans) if span[0].end - _start(spans, i) <= FASTEST * seconds
    ]


def unaligned_example(
    audio: np.ndarray, spans: list[list[Phoneme]], rng: np.random.Generator, data: ConfigDict
) -> Example:
    """As many whole spans as fit, with silence around them."""
    first = int(rng.choice(fitting(spans, data.seconds)))
    start, speed = _start(spans, first), 2 ** (random_semitones(rng, data.augment) / 12)
    latest = max(start + speed * data.seconds, spans[first][0].end)
    phonemes = [phoneme for span in spans[first:] for phoneme in span if phoneme.end <= latest]
    piece = audio[round(start * SAMPLE_RATE) : round(phonemes[-1].end * SAMPLE_RATE)]
    length = round(data.seconds * SAMPLE_RATE)
    piece = soxr.resample(piece, max(speed, len(piece) / length), 1, quality="MQ")
    placed = window_of(piece, -int(rng.integers(max(length - len(piece), 0) + 1)), length)
    heard = degraded({"voice": placed}, SAMPLE_RATE, rng, data.augment)["voice"]
    return _example(heard, phonemes, aligned=False)


def _start(spans: list[list[Phoneme]], index: int) -> float:
    start = spans[index][0].start
    return min(max(start - LEAD, spans[index - 1][0].end if index else 0.0), start)


def _example(audio: np.ndarray, phonemes: list[Phoneme], aligned: bool) -> Example:
    """A repeated phoneme counts once, since nothing need be heard between the two."""
    frames = len(audio) // HOP
    order, room = [number for number, _ in groupby(spoken(phonemes))], frames // FRAMES_A_PHONEME
    classes = frame_classes(phonemes, frame_times(frames)) if aligned else np.full(frames, SILENCE)
    return {
        "audio": audio[: frames * HOP],
        "aligned": np.array(aligned),
        "classes": classes.astype(np.int32),
        "order": padded(np.array(order[:room], np.int32), room),
        "length": np.array(len(order), np.int32),
    }
