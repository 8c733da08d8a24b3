"""Li, Ni and Yang's frame-wise piano transcription, from a constant-Q transform."""

from singjax.systems.piano_frames.system import PianoFrames

SYSTEM = PianoFrames
