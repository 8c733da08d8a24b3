"""The voice and the backing of a song, by a mask on its spectrogram."""

from singjax.systems.separator.system import Separator

SYSTEM = Separator
