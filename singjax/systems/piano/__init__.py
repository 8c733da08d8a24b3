"""Notes with their velocities from a solo piano."""

from singjax.systems.piano.system import Piano

SYSTEM = Piano
