"""Measures the whole way from audio to a score. Set SINGJAX_DATA.

written   our MusicXML of the pjs test songs against their written notes
source    how often `--source auto` is right, on the test split of every real corpus
validity  whether each score of ultrastar, pjs and gtzan sums, and opens in MuseScore 3
speed     a four-minute mp3 to MusicXML, as a whole process
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from benchmark import METER
from score_checks import faulty_bars, musescore_complaints
from singjax.audio.sounds import FileSound
from singjax.data.corpora import load_corpus, pjs
from singjax.data.corpora.layout import audio_files
from singjax.formats import musicxml_song
from singjax.metrics.written import written_scores
from singjax.music.recording import Recording, Sound
from singjax.music.transcription import WrittenNote
from singjax.transcriber.source import detect_source
from singjax.transcriber.stages import Request, loaded, transcribe_sound

DATA = Path(os.environ.get("SINGJAX_DATA", "data"))
SOLO = ("ssvd", "pjs", "mir1k", "qbsh", "arctic", "speechocean")
WITH_BAND = ("mir1k", "ultrastar", "gtzan")
SECONDS, RATE = 240, 44_100


def _scored(spec: str, scratch: Path) -> Iterator[tuple[str, Path]]:
    for recording in load_corpus(spec, None, "test").recordings:
        sound = recording.stems.get("mix") or recording.stems["voice"]
        yield recording.name, transcribe_sound(sound, Request()).save(scratch / "score.musicxml")


def written(scratch: Path) -> dict[str, Any]:
    rows = {}
    for name, path in _scored("pjs", scratch):
        notes = pjs.read_score(DATA / "pjs" / f"{name}.score.tsv")
        true = [WrittenNote(note.onset, note.duration, round(note.pitch)) for note in notes]
        rows[name] = written_scores(true, musicxml_song.read(path).score.notes)
    means = {key: statistics.fmean(row[key] for row in rows.values()) for key in rows[name]}
    return {"metrics": means, "songs": rows}


def source(_: Path) -> dict[str, Any]:
    def tally(sounds: list[Sound], truth: str) -> dict[str, int]:
        def heard(sound: Sound) -> str:
            song = Recording("", {"mix": sound})
            return detect_source(sound, lambda: loaded("separator").predict(song).stems["voice"])

        return {"files": len(sounds), "right": [*map(heard, sounds)].count(truth)}

    results = {
        f"{corpus}, {truth}": tally(
            [r.stems[stem] for r in load_corpus(corpus, None, "test").recordings], truth
        )
        for corpora, stem, truth in ((SOLO, "voice", "voice"), (WITH_BAND, "mix", "song"))
        for corpus in corpora
    }
    songs: list[Sound] = [FileSound(path) for path in audio_files(DATA / "jamendo")]
    return results | {"jamendo, song": tally(songs, "song")}


def validity(scratch: Path) -> dict[str, Any]:
    results = {}
    for corpus in ("ultrastar", "pjs", "gtzan"):
        faults = {
            name: faulty_bars(path) + musescore_complaints(path)
            for name, path in _scored(f"{corpus}:all", scratch)
        }
        results[corpus] = {"scores": len(faults), "faults": {n: f for n, f in faults.items() if f}}
    return results


def write_long_song(path: Path) -> Sequence[Recording]:
    """`SECONDS` of the songs that it returns, one after another."""
    songs = load_corpus("ultrastar", None, "test").recordings[:3]
    audio = np.concatenate([song.stems["mix"].samples(RATE) for song in songs])[: SECONDS * RATE]
    soundfile.write(path, np.stack([audio, audio], 1).clip(-1, 1), RATE)
    return songs


def speed(scratch: Path) -> dict[str, Any]:
    write_long_song(scratch / "song.mp3")
    command = [sys.executable, "-m", "singjax", "transcribe", "song.mp3", "-f", "musicxml"]
    environment = os.environ | {"XDG_CACHE_HOME": str(scratch)}
    runs = []
    for _ in range(4):
        start = time.perf_counter()
        metered = [sys.executable, "-c", METER, *command, "--overwrite"]
        peak = subprocess.check_output(metered, cwd=scratch, env=environment)
        runs.append({"seconds": time.perf_counter() - start, "peak_megabytes": int(peak) / 1e6})
    return {"audio_seconds": SECONDS, "first_run": runs[0], "later_runs": runs[1:]}


def main() -> None:
    parts = {part.__name__: part for part in (written, source, validity, speed)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("part", choices=parts)
    parser.add_argument("--out", type=Path, required=True, metavar="REPORT.json")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        report = {"format_version": 1, "results": parts[options.part](Path(scratch))}
    options.out.parent.mkdir(parents=True, exist_ok=True)
    options.out.write_text(json.dumps(report, indent=1) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
