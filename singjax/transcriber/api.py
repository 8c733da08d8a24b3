"""`singjax.transcribe`, and the choice of model behind it."""

import os
from collections.abc import Iterator, Mapping
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from singjax.audio.sounds import FileSound, sound_of_array
from singjax.errors import InputError, UsageError
from singjax.models.store import find_weights
from singjax.music.recording import Recording, Sound
from singjax.transcriber.plan import recordings_in
from singjax.transcriber.result import Result

if TYPE_CHECKING:
    from singjax.models.model import Model

SOURCES = {"auto": "voice", "voice": "voice"}
"""The shipped model for each kind of audio."""


def transcribe(
    audio: str | os.PathLike[str] | ArrayLike,
    sample_rate: float | None = None,
    *,
    source: str = "auto",
    model: str | os.PathLike[str] | None = None,
) -> "Result | FolderResults":
    """The notes and pitch curve of an audio or video file, or of samples at `sample_rate`.

    An array is mono, or has its channels on either axis. `model` is a shipped model's name, a run
    folder or a weights file. A folder gives a mapping from each recording's path to its result.
    """
    if isinstance(audio, str | os.PathLike):
        if sample_rate is not None:
            raise UsageError(f"{audio}: sample_rate is for arrays; a file states its own")
        if (path := Path(audio)).is_dir():
            return FolderResults(recordings_in(path), choose_model(source, model))
        return transcribe_sound(FileSound(path), choose_model(source, model))
    if sample_rate is None:
        raise UsageError("an array needs its sample_rate")
    return transcribe_sound(
        sound_of_array(np.asarray(audio), sample_rate), choose_model(source, model)
    )


def choose_model(source: str, model: str | os.PathLike[str] | None) -> "Model":
    if source not in SOURCES:
        raise UsageError(f"no source {source!r}; there are: {', '.join(SOURCES)}")
    name = SOURCES[source] if model is None else model
    path = find_weights(name if isinstance(name, str) else Path(name)).resolve()
    chosen = _loaded(path, path.stat().st_mtime_ns)
    if source not in ("auto", chosen.system.source):
        raise InputError(f"{model}: this model transcribes {chosen.system.source}, not {source}")
    return chosen


@lru_cache(maxsize=4)
def _loaded(path: Path, _modified: int) -> "Model":
    from singjax.models.model import load_model  # JAX is slow to import; bad calls fail before it.
    from singjax.nn.programs import use_disk_cache

    use_disk_cache()
    return load_model(path)


def transcribe_sound(sound: Sound, model: "Model", heard_as: Sound | None = None) -> Result:
    """`heard_as` is a stand-in for `sound` that the model reads, to report its progress."""
    stems = dict.fromkeys(model.system.needs.stems, heard_as or sound)
    return Result(**vars(model.predict(Recording("", stems)).transcription), _sound=sound)


class FolderResults(Mapping[Path, Result]):
    """Transcribes each recording when it is first looked up, so a bad one fails alone."""

    def __init__(self, paths: list[Path], model: "Model") -> None:
        self._results: dict[Path, Result | None] = dict.fromkeys(paths)
        self._model = model

    def __getitem__(self, path: Path) -> Result:
        result = self._results[path] or transcribe_sound(FileSound(path), self._model)
        self._results[path] = result
        return result

    def __contains__(self, path: object) -> bool:
        return path in self._results

    def __iter__(self) -> Iterator[Path]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)
