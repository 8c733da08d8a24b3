"""Beats, downbeats and metre of a song with a band."""

from singjax.systems.beats.system import Beats

SYSTEM = Beats
