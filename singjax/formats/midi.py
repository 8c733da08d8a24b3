"""Standard MIDI files, with notes at their true seconds."""

import io
from collections import defaultdict, deque
from collections.abc import Iterator
from pathlib import Path

import mido
import numpy as np

from singjax.errors import InputError
from singjax.files import atomic_path
from singjax.formats.text import read_bytes
from singjax.music.pitch import hz_to_midi
from singjax.music.transcription import Note, PitchCurve, Transcription
from singjax.music.tuning import semitones

TICKS_PER_BEAT, MICROSECONDS_PER_BEAT = 960, 500_000
TICKS_PER_SECOND = TICKS_PER_BEAT * 1_000_000 // MICROSECONDS_PER_BEAT
BEND_RANGE = 2
"""Semitones either way: the default of General MIDI, so even a player that ignores it is right."""
VOICE_OOHS, VELOCITY, DRUM_CHANNEL = 53, 90, 9

Event = tuple[int, mido.Message | mido.MetaMessage]


def write(transcription: Transcription, path: Path, bends: bool = False) -> None:
    """With `bends`, the pitch wheel follows the sung pitch within each note."""
    events: list[Event] = [
        (0, mido.MetaMessage("set_tempo", tempo=MICROSECONDS_PER_BEAT)),
        (0, mido.Message("program_change", program=VOICE_OOHS)),
    ]
    if transcription.tuning is not None:
        tuning = f"Tuning: {transcription.tuning:+.0f} cents from A = 440 Hz"
        events.append((0, mido.MetaMessage("text", text=tuning)))
    if bends:
        # Registered parameter 0 is the bend range; 127 closes the parameter again.
        for control, value in (
            (101, 0),
            (100, 0),
            (6, BEND_RANGE),
            (38, 0),
            (101, 127),
            (100, 127),
        ):
            events.append((0, mido.Message("control_change", control=control, value=value)))
    keyed = zip(transcription.notes, semitones(transcription), strict=True)
    for note, key in sorted(keyed, key=lambda pair: pair[0].onset):
        start = round(note.onset * TICKS_PER_SECOND)
        end = max(round(note.offset * TICKS_PER_SECOND), start + 1)
        wheel = list(_wheel(note, key, transcription.f0, start, end)) if bends else []
        events += [*wheel[:1], (start, mido.Message("note_on", note=key, velocity=VELOCITY))]
        events += [*wheel[1:], (end, mido.Message("note_off", note=key))]
        if bends:
            events.append((end, mido.Message("pitchwheel", pitch=0)))

    track, now = mido.MidiTrack(), 0
    for tick, message in sorted(events, key=lambda event: event[0]):  # Stable: ends before starts.
        message.time, now = tick - now, tick
        track.append(message)
    with atomic_path(path) as scratch:
        mido.MidiFile(type=0, ticks_per_beat=TICKS_PER_BEAT, tracks=[track]).save(scratch)


def _wheel(note: Note, key: int, curve: PitchCurve | None, start: int, end: int) -> Iterator[Event]:
    ticks, pitches = np.array([start]), np.array([note.pitch])
    if curve is not None:
        inside = slice(*np.searchsorted(curve.times, [note.onset, note.offset]))
        if (voiced := curve.frequency[inside] > 0).any():
            ticks = np.round(curve.times[inside][voiced] * TICKS_PER_SECOND).clip(start, end - 1)
            ticks[0], pitches = start, hz_to_midi(curve.frequency[inside][voiced])
    values = np.round((pitches - key) / BEND_RANGE * 8192).clip(-8192, 8191)
    for tick, value in zip(ticks, values, strict=True):
        yield int(tick), mido.Message("pitchwheel", pitch=int(value))


def read(path: Path) -> Transcription:
    """The keys of all tracks but the drums. Bends and the sustain pedal are ignored."""
    raw = read_bytes(path)
    try:
        messages = list(mido.MidiFile(file=io.BytesIO(raw), clip=True))
    except Exception as error:  # mido raises whatever its parser trips on.
        raise InputError(f"{path}: not a MIDI file that can be read") from error
    held: dict[tuple[int, int], deque[float]] = defaultdict(deque)
    notes, now = [], 0.0
    for message in messages:
        now += message.time
        if message.type in ("note_on", "note_off") and message.channel != DRUM_CHANNEL:
            onsets = held[message.channel, message.note]
            if message.type == "note_on" and message.velocity:
                onsets.append(now)
            elif onsets:
                notes.append(Note(onsets.popleft(), now, float(message.note)))
    notes += [Note(onset, now, float(key)) for (_, key), onsets in held.items() for onset in onsets]
    sounding = (note for note in notes if note.duration > 0)
    return Transcription(notes=sorted(sounding, key=lambda note: (note.onset, note.pitch)))
