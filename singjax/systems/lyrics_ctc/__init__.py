"""Deng, Nakamura and Yoshii (2022): lyrics by CTC, informed by pitches and onsets."""

from singjax.systems.lyrics_ctc.system import LyricsCtc

SYSTEM = LyricsCtc
