"""Drums, bass and chords for a song that has no band, played at a tempo that drifts."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from singjax.data.synth.gestures import wander
from singjax.music.score_time import Timeline
from singjax.music.song import DRUMS, Chord, Played, Song

KICK, SNARE, RIM, HAT, RIDE, CRASH = 36, 38, 37, 42, 51, 49
BASSES, COMPERS = (32, 33, 34, 35, 38), (0, 0, 4, 16, 24, 25, 27, 48, 89)
COUNT_IN = 0.5
"""Seconds of silence at the start, in which a first consonant can come ahead of its beat."""


def arrange(song: Song, rng: np.random.Generator) -> Song:
    written = Timeline.of(song.beats, song.score.beats)
    pace = np.exp(rng.uniform(0.002, 0.015) * wander(len(song.beats) - 1, 0.04, rng))
    times = COUNT_IN + written.times[0] + np.cumsum([0, *(np.diff(written.times) * pace)])
    played = Timeline(written.positions, times)
    beats = [replace(b, time=float(time)) for b, time in zip(song.beats, times, strict=True)]

    def strike(start: float, end: float, key: int, velocity: float, program: int) -> Played:
        onset, offset = played.seconds([start, end]) + rng.normal(0, 0.004)
        touch = int(np.clip(velocity + rng.normal(0, 6), 1, 127))
        return Played(max(float(onset), 0), float(offset), key, touch, program)

    parts = [
        (*written.position([note.onset, note.offset]), *note[2:]) for note in song.band
    ] or _accompaniment(song, rng)
    return replace(song, beats=beats, band=[strike(*note) for note in parts])


def with_swing(song: Song, rng: np.random.Generator) -> Song:
    """The band plays the first half of each beat long, and the second short."""
    beats = np.array([beat.time for beat in song.beats])
    straight, swung = (
        np.sort([*beats, *(beats[:-1] + share * np.diff(beats))])
        for share in (0.5, rng.uniform(0.6, 0.7))
    )
    spans = Timeline(straight, swung).seconds([note[:2] for note in song.band]).clip(0).tolist()
    band = [n._replace(onset=a, offset=b) for n, (a, b) in zip(song.band, spans, strict=True)]
    return replace(song, band=band)


def _accompaniment(song: Song, rng: np.random.Generator) -> Iterator[Played]:
    """Its times are in quarter notes."""
    chords = song.chords or _harmonised(song)
    starts = [chord.start for chord in chords]
    bass, comper = int(rng.choice(BASSES)), int(rng.choice(COMPERS))
    cymbal, backbeat = int(rng.choice([HAT, HAT, RIDE])), int(rng.choice([SNARE, SNARE, RIM]))
    tick, push = rng.choice([0.25, 0.5, 0.5, 0.5]), rng.uniform(0, 0.5)
    style = rng.choice(["held", "pulse", "offbeat", "broken"])
    places = [*song.score.beats, 2 * song.score.beats[-1] - song.score.beats[-2]]
    for beat, (start, end) in zip(song.beats, pairwise(places), strict=True):
        tones = chords[max(int(np.searchsorted(starts, start + 1e-6)) - 1, 0)].pitch_classes
        voicing, first = sorted(55 + (tone - 55) % 12 for tone in tones), beat.position == 1
        drum = KICK if beat.position % 2 else backbeat
        yield Played(start, end, drum, 110 if first else 92, DRUMS)
        if drum != KICK and rng.random() < push:
            yield Played(end - 0.5, end, KICK, 75, DRUMS)
        if first and rng.random() < 0.15:
            yield Played(start, end, CRASH, 80, DRUMS)
        for time in np.arange(start, end - 1e-6, tick):
            yield Played(time, time + tick, cymbal, 80 if time == start else 58, DRUMS)
        root = tones[0] if first or rng.random() < 0.6 else tones[-1]
        yield Played(start, end - 0.1, 33 + (root - 33) % 12, 100 if first else 82, bass)
        if style == "broken":
            for time in np.arange(start, end - 1e-6, 0.5):
                yield Played(time, time + 1, voicing[int(2 * time) % len(voicing)], 78, comper)
        elif style != "held" or beat.position % 2:
            onset = start + 0.5 * (style == "offbeat")
            offset = end + (end - start) * (style == "held") - 0.1
            yield from (Played(onset, offset, key, 68, comper) for key in voicing)


def _harmonised(song: Song) -> list[Chord]:
    """For each bar, the triad that covers most of its melody."""
    triads = [(r, (r + third) % 12, (r + 7) % 12) for third in (4, 3) for r in range(12)]
    lines = [p for p, beat in zip(song.score.beats, song.beats, strict=True) if beat.position == 1]
    chords: list[Chord] = []
    for start, end in pairwise([*(lines or [0.0]), np.inf]):
        weights = np.zeros(12)
        for note in song.score.notes:
            weights[note.pitch % 12] += max(min(note.end, end) - max(note.start, start), 0)
        if weights.any() or not chords:
            chords.append(Chord(start, max(triads, key=lambda triad: weights[list(triad)].sum())))
    return chords
