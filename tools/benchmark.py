"""Times singjax beside SwiftF0 and Basic Pitch, as whole processes, and scores the peers.

The audio is `ssvd/test` as WAV files; set SINGJAX_DATA. The peers get an environment of their own,
made on first use. Linux only, for the memory figures.
"""

import argparse
import json
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from singjax.data.corpora import load_corpus
from singjax.formats.labels import label_files, read_labels
from singjax.metrics import score_labelled

TOOLS = Path(__file__).parent
RATE, PEERS = 44_100, ("swift-f0", "basic-pitch")
PEER_PACKAGES = "swift-f0==0.3.0 onnxruntime librosa mir_eval pretty_midi resampy setuptools<81"
# A child inherits its parent's peak memory, so a small process in between takes the reading.
METER = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=sys.stderr);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024)"
)


def peer_python(folder: Path) -> Path:
    python = folder / "bin" / "python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        install: list[str | Path] = [python, "-m", "pip", "install", "--quiet"]
        subprocess.run([*install, *PEER_PACKAGES.split()], check=True)
        subprocess.run([*install, "--no-deps", "basic-pitch==0.4.0"], check=True)
    return python


def write_wavs(scratch: Path) -> None:
    """An hour as separate takes, the same as one file, its first six minutes, and 30 seconds."""
    takes, left = [], 3600 * RATE
    for recording in load_corpus("ssvd", None, "test").recordings:
        if left:
            takes.append(recording.stems["voice"].samples(RATE)[:left].clip(-1, 1))
            _write(scratch / "hour_of_files" / f"{recording.name}.wav", takes[-1], RATE)
            left -= len(takes[-1])
    joined = np.concatenate(takes)
    for name, seconds in {"60_minute_file": 3600, "6_minute_file": 360, "30_s_clip": 30}.items():
        _write(scratch / name / "take.wav", joined[: seconds * RATE], RATE)


def _write(path: Path, samples: np.ndarray, rate: int) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, samples, rate, "PCM_16")


def measure(tool: str, folder: Path, peers: Path, *extra: str) -> tuple[float, float]:
    """Wall seconds and peak megabytes. The output goes beside `folder`."""
    out = f"{folder}.{tool}"
    command: list[str | Path] = [peers, TOOLS / "run_peer.py", tool, folder, out, *extra]
    if tool == "singjax":
        command = [sys.executable, "-m", "singjax", "transcribe", folder, "-o", out, "--overwrite"]
        command += ["--source", "voice", "-f", "csv"]
    start = time.perf_counter()
    done = subprocess.run([sys.executable, "-c", METER, *command], capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return time.perf_counter() - start, int(done.stdout) / 1e6


def speed(scratch: Path, peers: Path) -> dict[str, Any]:
    write_wavs(scratch)
    cases = {
        "30_s_clip": {"singjax": 5, "swift-f0": 5, "basic-pitch": 5},
        "hour_of_files": {"singjax": 3, "swift-f0": 3, "basic-pitch": 1},
        "6_minute_file": {"singjax": 1},
        "60_minute_file": {"singjax": 1},
    }
    for tool in ("singjax", *PEERS):  # A first run fills each tool's caches, and is not counted.
        measure(tool, scratch / "30_s_clip", peers)
    results: dict[str, Any] = {}
    for case, repeats in cases.items():
        runs: dict[str, list[tuple[float, float]]] = {tool: [] for tool in repeats}
        for turn in range(max(repeats.values())):  # In turns, so that a slow spell hits all alike.
            for tool in (tool for tool in repeats if turn < repeats[tool]):
                runs[tool].append(measure(tool, scratch / case, peers))
        results[case] = {
            tool: {
                "seconds": statistics.median(seconds for seconds, _ in readings),
                "peak_megabytes": max(megabytes for _, megabytes in readings),
                "runs": [seconds for seconds, _ in readings],
            }
            for tool, readings in runs.items()
        }
        print(case, results[case], file=sys.stderr)
    return results


def accuracy(scratch: Path, peers: Path) -> dict[str, Any]:
    results: dict[str, Any] = {}
    for corpus, rate, tools in (("ssvd", 24_000, PEERS), ("mir1k", 16_000, PEERS[:1])):
        recordings = load_corpus(corpus, None, "test").recordings
        for recording in recordings:
            samples = recording.stems["voice"].samples(rate).clip(-1, 1)
            _write(scratch / corpus / f"{recording.name}.wav", samples, rate)
        for tool in tools:
            measure(tool, scratch / corpus, peers, "--curves")
            found = label_files(scratch / f"{corpus}.{tool}")
            rows = [
                score_labelled(r.transcription, read_labels(found[r.name])[0], r.labelled)
                for r in recordings
            ]
            means = {name: statistics.fmean(row[name] for row in rows) for name in rows[0]}
            results.setdefault(corpus, {})[tool] = means
    return results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=("speed", "accuracy"))
    parser.add_argument("--peers", type=Path, default=Path("out/peers"), help="their environment")
    parser.add_argument("--out", type=Path, required=True, metavar="REPORT.json")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        run = speed if options.part == "speed" else accuracy
        results = run(Path(scratch), peer_python(options.peers))
    machine = {"cores": os.cpu_count(), "processor": platform.machine()}
    report = {"format_version": 1, "machine": machine, "results": results}
    options.out.write_text(json.dumps(report, indent=1) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
