"""The formats that a transcription can be written in, and how their files are named."""

from pathlib import Path

from singjax.errors import UsageError
from singjax.formats import midi, note_table, pitch_table, playback, transcription_json
from singjax.music.recording import Sound
from singjax.music.transcription import Transcription

ENDINGS = {
    "json": ".json",
    "mid": ".mid",
    "csv": ".csv",
    "f0": ".f0.csv",
    "png": ".png",
    "wav": ".notes.wav",
    "musicxml": ".musicxml",
    "svg": ".svg",
    "pdf": ".pdf",
}
WITH_BARS = frozenset({"json", "mid", "musicxml", "svg", "pdf"})
"""The formats that beats matter to."""
_ALIASES = {"midi": "mid", "xml": "musicxml"}


def format_named(name: str) -> str:
    key = name.strip().lower().lstrip(".")
    key = _ALIASES.get(key, key)
    if key not in ENDINGS:
        raise UsageError(f"no format {name!r}; there are: {', '.join(ENDINGS)}")
    return key


def format_of(path: Path) -> str:
    if path.name.lower().endswith(ENDINGS["f0"]):
        return "f0"
    try:
        return format_named(path.suffix)
    except UsageError as error:
        raise UsageError(
            f"{path}: its name must end in one of {' '.join(ENDINGS.values())}"
        ) from error


def write(
    transcription: Transcription,
    path: Path,
    format_name: str,
    *,
    sound: Sound | None = None,
    title: str = "",
    bends: bool = False,
) -> None:
    match format_named(format_name):
        case "json":
            transcription_json.write(transcription, path)
        case "mid":
            midi.write(transcription, path, bends)
        case "csv":
            note_table.write_notes(transcription, path)
        case "f0":
            pitch_table.write_curve(transcription, path)
        case "wav":
            playback.write(transcription, path)
        case "png":
            from singjax.formats import picture  # Matplotlib is slow to import.

            picture.write(transcription, path, sound, title or path.stem)
        case "musicxml":
            from singjax.formats import musicxml  # So is music21.

            musicxml.write(transcription, path, Path(title or path).stem)
        case "svg" | "pdf" as kind:
            from singjax.formats import engraving

            engrave = engraving.write_svg if kind == "svg" else engraving.write_pdf
            engrave(transcription, path, Path(title or path).stem)
