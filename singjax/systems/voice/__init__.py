"""Notes and a pitch curve from solo singing or humming."""

from singjax.systems.voice.system import Voice

SYSTEM = Voice
