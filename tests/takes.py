"""Synthetic takes for the tests, and files of them in any container."""

from pathlib import Path

import av
import numpy as np
import soundfile

from singjax.data.synth.phrases import Singer, Syllable
from singjax.data.synth.singing import sing

ROOT = Path(__file__).parents[1]
RATE = 16_000
TUNE = [(0.5, 1.0, 57), (1.2, 1.7, 60), (1.9, 2.6, 64)]


def sung(notes=TUNE, seconds=None, rate=RATE, **singer):
    melody = [Syllable(*note) for note in notes]
    seconds = seconds or melody[-1].offset + 0.5
    take = sing(
        melody, Singer(**singer), np.random.default_rng(0), seconds=seconds, sample_rate=rate
    )
    return take.stems["voice"].samples(rate)


def write_wav(path, samples=None, rate=RATE):
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, sung() if samples is None else samples, rate)
    return path


def encode(path, codec, samples, rate=48_000, video=False):
    with av.open(str(path), "w") as container:
        container.metadata["title"] = "Cafe song"
        pictures = container.add_stream("mpeg4", rate=5, width=32, height=32) if video else None
        if codec:
            stream = container.add_stream(codec, rate=rate, layout="mono")
            frame = av.AudioFrame.from_ndarray(samples[None], format="fltp", layout="mono")
            frame.sample_rate, frame.pts = rate, 0
            container.mux([*stream.encode(frame), *stream.encode(None)])
        if pictures:
            black = av.VideoFrame.from_ndarray(np.zeros((32, 32, 3), np.uint8), format="rgb24")
            container.mux([*pictures.encode(black), *pictures.encode(None)])
    return path


def assert_notes(notes, expected=TUNE, seconds=0.05, semitones=0.1):
    found = np.array([(note.onset, note.offset, note.pitch) for note in notes]).reshape(-1, 3)
    assert len(found) == len(expected), found
    np.testing.assert_allclose(found[:, :2], np.array(expected)[:, :2], atol=seconds)
    np.testing.assert_allclose(found[:, 2], np.array(expected)[:, 2], atol=semitones)
