"""The corpora, by name. Each reader gives recordings whose audio stays on disk until needed."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from singjax.data.corpora import ismir2014, mir1k, own_folder, pjs, qbsh, ssvd, synth, vocadito
from singjax.errors import InputError, UsageError
from singjax.music.recording import Recording

READERS = {
    "ssvd": ssvd,
    "pjs": pjs,
    "mir1k": mir1k,
    "qbsh": qbsh,
    "ismir2014": ismir2014,
    "vocadito": vocadito,
}
SPLITS = ("train", "valid", "test", "all")


@dataclass(frozen=True)
class Corpus:
    name: str
    split: str
    recordings: Sequence[Recording]


def load_corpus(spec: str, data_dir: Path | None, default_split: str) -> Corpus:
    """`spec` is `NAME[:SPLIT]`, where a name that no reader knows is a folder of the user's own."""
    name, split = _parse(spec, default_split)
    if name == "synth":
        return Corpus(name, split, synth.read(split))
    data_dir = data_dir or Path(os.environ.get("SINGJAX_DATA") or "data")
    reader = READERS.get(name.lower(), own_folder)
    folder = _folder(name, data_dir.expanduser())
    if reader is own_folder and name == spec and split == "test" and not (folder / "test").is_dir():
        split = "all"  # Whoever names a plain folder to be scored means all of it.
    recordings = reader.read(folder, split)
    if not recordings:
        raise InputError(f"{folder}: no recordings in its {split} split; see docs/corpora.md")
    return Corpus(name, split, recordings)


def _parse(spec: str, default_split: str) -> tuple[str, str]:
    name, colon, split = spec.rpartition(":")
    if not colon or "/" in split or "\\" in split:
        return spec, default_split
    split = own_folder.SPLIT_FOLDERS.get(split, split)
    if split not in SPLITS:
        raise UsageError(f"{spec}: no split {split!r}; there are: {', '.join(SPLITS)}")
    return name, split


def _folder(name: str, data_dir: Path) -> Path:
    siblings = sorted(data_dir.iterdir()) if data_dir.is_dir() else []
    in_any_case = [path for path in siblings if path.name.lower() == name.lower()]
    for folder in (data_dir / name, *in_any_case, Path(name).expanduser()):
        if folder.is_dir():
            return folder
    if name.lower() in READERS:
        raise InputError(
            f"{data_dir / name}: no such folder; "
            "set --data-dir or SINGJAX_DATA to the folder that holds the corpora"
        )
    known = ", ".join([*READERS, "synth"])
    raise UsageError(f"{name}: neither a folder nor a corpus; the corpora are: {known}")
