"""Standard MIDI files, with notes at their true seconds and bar lines at the downbeats."""

import io
from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate, chain
from pathlib import Path

import mido
import numpy as np

from singjax.errors import InputError
from singjax.files import atomic_path
from singjax.formats.tempo_map import NOMINAL_TEMPO, TICKS_PER_QUARTER, Event, TempoMap, read_beats
from singjax.formats.text import decoded, read_bytes
from singjax.music.karaoke import Typed, syllables_of, typed_words
from singjax.music.keys import find_key, semitones
from singjax.music.pitch import hz_to_midi
from singjax.music.transcription import Beat, Note, PitchCurve, Transcription

BEND_RANGE = 2
"""Semitones either way: the default of General MIDI, so even a player that ignores it is right."""
GRAND_PIANO, VOICE_OOHS, VELOCITY, DRUM_CHANNEL, SUSTAIN_PEDAL = 0, 53, 90, 9, 64


def write(transcription: Transcription, path: Path, bends: bool = False) -> None:
    """With `bends`, the pitch wheel follows the sung pitch within each note."""
    tempo_map, keys = TempoMap.of(transcription), semitones(transcription)
    is_piano = transcription.source == "piano"
    program, bends = GRAND_PIANO if is_piano else VOICE_OOHS, bends and not is_piano
    events: list[Event] = [*tempo_map.events, (0, mido.Message("program_change", program=program))]
    if keys:
        signature = find_key(keys, [note.duration for note in transcription.notes])
        events.append((0, mido.MetaMessage("key_signature", key=signature.name)))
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
    events += _lyrics(transcription, tempo_map)
    spans = tempo_map.timeline.position([(note.onset, note.offset) for note in transcription.notes])
    keyed = zip(transcription.notes, keys, spans.tolist(), strict=True)
    for note, key, span in sorted(keyed, key=lambda item: item[0].onset):
        start = round(span[0])
        end = max(round(span[1]), start + 1)
        wheel = list(_wheel(note, key, transcription.f0, tempo_map, start, end)) if bends else []
        strike = mido.Message("note_on", note=key, velocity=note.velocity or VELOCITY)
        events += [*wheel[:1], (start, strike)]
        events += [*wheel[1:], (end, mido.Message("note_off", note=key))]
        if bends:
            events.append((end, mido.Message("pitchwheel", pitch=0)))

    track, now = mido.MidiTrack(), 0
    for tick, message in sorted(events, key=lambda event: event[0]):  # Stable: ends before starts.
        message.time, now = tick - now, tick
        track.append(message)
    with atomic_path(path) as scratch:
        mido.MidiFile(type=0, ticks_per_beat=TICKS_PER_QUARTER, tracks=[track]).save(scratch)


def _lyrics(transcription: Transcription, tempo_map: TempoMap) -> Iterator[Event]:
    """As RP-017 has them: a space ends a word, and a carriage return a line. But in UTF-8."""
    syllables, tick = syllables_of(transcription), 0
    for syllable, following in zip(syllables, [*syllables[1:], None], strict=False):
        tick = max(round(float(tempo_map.timeline.position(syllable.start))), tick)
        ends_line = following is None or following.line != syllable.line
        for text in [syllable.text + " " * syllable.ends_word, *["\r"] * ends_line]:
            yield tick, mido.MetaMessage("lyrics", text=text.encode().decode("latin1"))


def _wheel(
    note: Note, key: int, curve: PitchCurve | None, tempo_map: TempoMap, start: int, end: int
) -> Iterator[Event]:
    ticks, pitches = np.array([start]), np.array([note.pitch])
    if curve is not None:
        inside = slice(*np.searchsorted(curve.times, [note.onset, note.offset]))
        if (voiced := curve.frequency[inside] > 0).any():
            ticks = tempo_map.timeline.position(curve.times[inside][voiced]).round()
            ticks = ticks.clip(start, end - 1)
            ticks[0], pitches = start, hz_to_midi(curve.frequency[inside][voiced])
    values = np.round((pitches - key) / BEND_RANGE * 8192).clip(-8192, 8191)
    for tick, value in zip(ticks, values, strict=True):
        yield int(tick), mido.Message("pitchwheel", pitch=int(value))


def read(path: Path, with_beats: bool = False, with_pedal: bool = False) -> Transcription:
    """The keys of all tracks but the drums, and the lyrics. Bends are ignored."""
    raw = read_bytes(path, "MIDI")
    try:
        file = mido.MidiFile(file=io.BytesIO(raw), clip=True)
        messages = list(file)
    except Exception as error:  # mido raises whatever its parser trips on.
        raise InputError(f"{path}: not a MIDI file that can be read") from error
    timed = list(zip(accumulate(message.time for message in messages), messages, strict=True))
    sounding = (note for note in _notes(timed, with_pedal) if note.duration > 0)
    notes = sorted(sounding, key=lambda note: (note.onset, note.pitch))
    lyrics = [(time, message.text) for time, message in timed if message.type == "lyrics"]
    beats, meter = read_beats(file) if with_beats else ([], None)
    found = _with_lyrics(notes, lyrics)
    if len(beats) < 2 or _is_nominal(beats, notes):
        return found
    return replace(found, beats=beats, meter=str(meter))


def _notes(timed: list[tuple[float, mido.Message]], with_pedal: bool) -> Iterator[Note]:
    """A key that is let go under the pedal sounds until that is lifted, or it is struck again."""
    held: dict[tuple[int, int], deque[Note]] = defaultdict(deque)
    ringing: dict[tuple[int, int], Note] = {}
    pedalled, now = set[int](), 0.0
    for now, message in timed:
        if with_pedal and message.is_cc(SUSTAIN_PEDAL):
            (pedalled.add if message.value >= 64 else pedalled.discard)(message.channel)
            for place in [place for place in ringing if place[0] not in pedalled]:
                yield replace(ringing.pop(place), offset=now)
        elif message.type in ("note_on", "note_off") and message.channel != DRUM_CHANNEL:
            place = message.channel, message.note
            if message.type == "note_on" and message.velocity:
                if place in ringing:
                    yield replace(ringing.pop(place), offset=now)
                held[place].append(Note(now, now, float(message.note), velocity=message.velocity))
            elif held[place] and message.channel in pedalled and place not in ringing:
                ringing[place] = held[place].popleft()
            elif held[place]:
                yield replace(held[place].popleft(), offset=now)
    yield from (replace(note, offset=now) for note in chain(ringing.values(), *held.values()))


def _with_lyrics(notes: list[Note], lyrics: list[tuple[float, str]]) -> Transcription:
    """Text with no space in all of it is taken for syllables that hyphens join."""
    starting, typed = {round(note.onset, 3): i for i, note in enumerate(notes)}, []
    for time, raw in lyrics:
        text, end = decoded(raw.encode("latin1")), time
        if (index := starting.get(round(time, 3))) is not None:
            syllable = " ".join(f"{notes[index].syllable or ''} {text}".split())
            notes[index], end = (
                replace(notes[index], syllable=syllable or None),
                notes[index].offset,
            )
        typed.append(Typed(text, time, end))
    has_words = any(" " in syllable.text for syllable in typed)
    return Transcription(notes=notes, words=typed_words(typed) if has_words else [])


def _is_nominal(beats: list[Beat], notes: list[Note]) -> bool:
    """A tool that knows no tempo writes 120 BPM, and its notes pay that grid no heed."""
    if not np.allclose(np.diff([beat.time for beat in beats]), NOMINAL_TEMPO / 1e6) or not notes:
        return False
    turns = 2 * np.pi * np.array([note.onset for note in notes]) / (NOMINAL_TEMPO / 1e6)
    return max(np.cos(parts * turns).mean() for parts in (2, 3, 4)) < 0.4
