"""UltraStar karaoke files. A tick lasts 15 / `#BPM` seconds, and pitch 0 is middle C."""

import re
from pathlib import Path

from singjax.errors import InputError
from singjax.formats.text import read_text
from singjax.formats.validation import checked_note
from singjax.music.transcription import Transcription

_HEADER = re.compile(r"^\s*#\s*(\w+)\s*:(.*)$", re.MULTILINE)
_NOTE = re.compile(r"[:*]\s*(-?\d+)\s+(\d+)\s+(-?\d+)(?:\s(.*))?")


def is_ultrastar(path: Path) -> bool:
    return re.search(r"^\s*[:*]\s*-?\d", read_text(path), re.MULTILINE) is not None


def read(path: Path) -> Transcription:
    """The pitched notes. Of a duet, the first voice."""
    text = read_text(path)
    headers = {key.upper(): value.strip() for key, value in _HEADER.findall(text)}
    try:
        tick = 15 / float(headers["BPM"].replace(",", "."))
        gap = float((headers.get("GAP") or "0").replace(",", ".")) / 1000
    except (KeyError, ValueError, ZeroDivisionError) as error:
        raise InputError(f"{path}: #BPM and #GAP must be numbers, and #BPM above 0") from error
    relative = headers.get("RELATIVE", "").lower() == "yes"

    notes, line_start = [], 0
    for number, line in enumerate(map(str.lstrip, text.split("\n")), 1):
        place = f"{path}, line {number}"
        if line.startswith((":", "*")):
            if not (fields := _NOTE.fullmatch(line)):
                raise InputError(f"{place}: a note needs a start, a length and a pitch")
            start, length, pitch = (int(field) for field in fields.groups()[:3])
            onset = gap + (line_start + start) * tick
            offset = onset + max(length, 1) * tick
            notes.append(checked_note(place, onset, offset, 60.0 + pitch, None, fields[4] or None))
        elif line.startswith("-") and relative:
            line_start += int(["0", *re.findall(r"\d+", line)][-1])
        elif re.match(r"E\s*$|P\s*2", line):
            break
    return Transcription(notes=notes)
