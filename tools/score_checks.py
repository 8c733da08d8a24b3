"""Checks of a MusicXML file that share no code with its writer."""

import os
import subprocess
from collections import Counter
from fractions import Fraction
from pathlib import Path
from xml.etree import ElementTree


def faulty_bars(path: Path) -> list[str]:
    """The bars in which a voice does not sum to the metre. A marked pickup may be short."""
    faulty, divisions, full = [], 1, Fraction(0)
    for index, bar in enumerate(ElementTree.parse(path).iter("measure")):
        if text := bar.findtext("attributes/divisions"):
            divisions = int(text)
        if (time := bar.find("attributes/time")) is not None:
            full = Fraction(
                4 * int(time.findtext("beats", "")), int(time.findtext("beat-type", ""))
            )
        voices: Counter[str] = Counter()
        for note in bar.iter("note"):
            if note.find("chord") is None:
                voices[note.findtext("voice", "")] += int(note.findtext("duration", ""))
        length, *others = {Fraction(total, divisions) for total in voices.values()} or {Fraction(0)}
        is_pickup = index == 0 and bar.get("implicit") == "yes" and 0 < length < full
        if others or (length != full and not is_pickup):
            faulty.append(bar.get("number", ""))
    return faulty


def musescore_complaints(path: Path) -> list[str]:
    """What MuseScore says against a file, as it converts it with no screen."""
    done = subprocess.run(
        ["mscore3", "-o", path.with_suffix(".mscx"), path],
        env=os.environ | {"QT_QPA_PLATFORM": "offscreen", "HOME": str(path.parent)},
        capture_output=True,
        text=True,
    )
    words = ("corrupt", "incomplete", "error", "not a valid")
    said = [line for line in done.stderr.splitlines() if any(w in line.lower() for w in words)]
    return said + [f"exit {done.returncode}"] * bool(done.returncode)
