"""Measures the song synthesiser: its speed, and how many of its notes pYIN hears as labelled."""

import os
import tempfile
import time
from importlib.metadata import version

import librosa
import numpy as np

from measuring import report_parser, write_results
from singjax.data.corpora import load_corpus
from singjax.music.recording import Recording

CORPORA = ("songs+10", "lead_sheets+4", "rwc_pop+pjs+soundfont+4", "rwc_pop+arctic+soundfont+4")
RATE, HOP, TOLERANCE = 16_000, 160, 0.5


def notes_heard(recording: Recording, seconds: float) -> list[bool]:
    """For each note in the first `seconds` of singing, whether pYIN's median is within 50 cents."""
    notes = recording.transcription.notes
    start = max(notes[0].onset - 0.2, 0)
    audio = recording.stems["voice"].samples(RATE)[round(start * RATE) :][: round(seconds * RATE)]
    hertz, _, _ = librosa.pyin(
        audio, fmin=65, fmax=1050, sr=RATE, frame_length=800, hop_length=HOP, resolution=0.2
    )
    pitch, times = librosa.hz_to_midi(hertz), start + np.arange(len(hertz)) * HOP / RATE
    heard = []
    for note in (note for note in notes if note.offset < times[-1]):
        inside = pitch[(times >= note.onset) & (times < note.offset) & np.isfinite(pitch)]
        heard.append(bool(len(inside) and abs(np.median(inside) - note.pitch) <= TOLERANCE))
    return heard


def measure(spec: str, seconds: float) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as os.environ["SINGJAX_CACHE"]:
        began = time.perf_counter()
        recordings = load_corpus(spec, None, "valid").recordings
        elapsed = time.perf_counter() - began
        heard = [verdict for song in recordings for verdict in notes_heard(song, seconds)]
    audio = sum(song.transcription.end for song in recordings)
    return {
        "times_real_time": audio / elapsed,
        "notes": len(heard),
        "agreed": float(np.mean(heard)),
    }


def main() -> None:
    parser = report_parser(__doc__)
    parser.add_argument("corpora", nargs="*", default=CORPORA)
    parser.add_argument("--seconds", type=float, default=40, help="of each song, for pYIN")
    options = parser.parse_args()
    results = {spec: measure(spec, options.seconds) for spec in options.corpora}
    write_results(options.out, librosa=version("librosa"), results=results)


if __name__ == "__main__":
    main()
