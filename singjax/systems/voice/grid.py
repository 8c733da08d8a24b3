"""The time and pitch axes that the features, targets and decoder share."""

SAMPLE_RATE = 16_000
HOP = 160
"""Samples per output frame. The network steps two frames at a time."""
FRAME_SECONDS = HOP / SAMPLE_RATE

LONG_WINDOW = 1024
SHORT_WINDOW = 384
SHORT_FFT = 512

LOWEST_PITCH = 33
BINS_PER_SEMITONE = 2
PITCH_BINS = 120
"""From 55 to 1,710 Hz: three semitones to spare on either side of a voice's range."""
