"""Transcribing a whole recording with no bar lines: each window starts where the last was sure."""

from collections.abc import Callable

import numpy as np

from singjax.audio.activity import Activity
from singjax.music.score_time import TATUMS_PER_QUARTER
from singjax.music.transcription import Note, Score, Transcription, WrittenNote
from singjax.music.vocabulary import REST

Listen = Callable[[float, float], tuple[np.ndarray, np.ndarray, np.ndarray]]
"""From a window's start and end to its symbols' pitches, values and onset times."""
TRUSTED = 0.75
"""The share of a window that is kept. Its end cuts a note, which no training segment does."""
RUN_UP = 4
"""Sixteenths of silence to start a window with."""


def follow(
    listen: Listen, seconds: float, tempo: float, window_tatums: int, activity: Activity
) -> Transcription:
    tatum = 60 / tempo / TATUMS_PER_QUARTER
    notes, written, now, position = list[Note](), list[WrittenNote](), 0.0, 0
    while (sound := activity.next_sound(now)) < seconds - tatum / 2:
        silent = max(int((sound - now) / tatum) - RUN_UP, 0)
        now, position = now + silent * tatum, position + silent
        end = min(now + window_tatums * tatum, seconds)
        pitches, values, onsets = listen(now, end)
        edges = _edges(onsets, values * tatum, now, end, tatum)
        trusted = end if end == seconds else now + TRUSTED * (end - now)
        kept = max(int(np.searchsorted(edges[1:], trusted, side="right")), min(len(pitches), 1))
        for index, (pitch, value) in enumerate(
            zip(pitches[:kept].tolist(), values.tolist(), strict=False)
        ):
            onset, offset = edges[index : index + 2]
            if pitch != REST and activity.next_sound(onset) < offset:
                notes.append(Note(onset, offset, float(pitch)))
                written.append(
                    WrittenNote(position / TATUMS_PER_QUARTER, value / TATUMS_PER_QUARTER, pitch)
                )
            position += value
        if end == seconds:
            break
        if not kept:
            position += round((trusted - now) / tatum)
        now = edges[kept] if kept else trusted
    return Transcription(notes=notes, score=Score(written), duration=seconds)


def _edges(
    onsets: np.ndarray, lengths: np.ndarray, start: float, end: float, tatum: float
) -> list[float]:
    """Rising times: the window's start, the later centroids, and the last symbol's end."""
    edges = [start]
    for onset in onsets[1:].tolist():
        edges.append(min(max(onset, edges[-1] + tatum / 2), end))
    return [*edges, min(edges[-1] + float(lengths[-1]), end)] if len(lengths) else edges
