"""Checks of a MusicXML file that share no code with its writer."""

import os
import subprocess
from fractions import Fraction
from pathlib import Path
from xml.etree import ElementTree


def faulty_bars(path: Path) -> list[str]:
    """The numbers of the bars that do not sum to their metre. A marked pickup may be short."""
    faulty, divisions, full = [], 1, Fraction(0)
    for index, bar in enumerate(ElementTree.parse(path).iter("measure")):
        if text := bar.findtext("attributes/divisions"):
            divisions = int(text)
        if (time := bar.find("attributes/time")) is not None:
            full = Fraction(
                4 * int(time.findtext("beats", "")), int(time.findtext("beat-type", ""))
            )
        length = Fraction(sum(int(n.findtext("duration", "")) for n in bar.iter("note")), divisions)
        is_pickup = index == 0 and bar.get("implicit") == "yes" and 0 < length < full
        if length != full and not is_pickup:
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
