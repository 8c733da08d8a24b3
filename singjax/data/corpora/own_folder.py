"""A user's folder: each recording beside its notes or pitch curve, under the same stem."""

import unicodedata
import zlib
from dataclasses import replace
from pathlib import Path

from singjax.data.corpora.layout import audio_files, in_split, solo_voice, split_by_number
from singjax.errors import InputError
from singjax.formats.labels import label_files, read_labels
from singjax.music.recording import Recording

SPLIT_FOLDERS = {"train": "train", "valid": "valid", "validation": "valid", "val": "valid"}
SPLIT_FOLDERS["test"] = "test"


def read(folder: Path, split: str) -> list[Recording]:
    """Subfolders `train`, `valid` and `test` set the splits. Else the name's hash does, 8:1:1."""
    labels = label_files(folder)
    has_split_folders = any((folder / name).is_dir() for name in SPLIT_FOLDERS)
    recordings = []
    for path in audio_files(folder):
        relative = path.relative_to(folder)
        name = unicodedata.normalize("NFC", relative.with_suffix("").as_posix())
        if has_split_folders:
            belongs_to = SPLIT_FOLDERS.get(relative.parts[0], "train")
        else:
            belongs_to = split_by_number(zlib.crc32(name.encode(errors="replace")))
        if not in_split(split, belongs_to) or name.endswith(".notes"):
            continue
        if name not in labels:
            raise InputError(f"{path}: no labels beside it, such as {path.stem}.csv")
        transcription, labelled = read_labels(labels[name])
        recordings.append(replace(solo_voice(name, path, transcription), labelled=labelled))
    return recordings
