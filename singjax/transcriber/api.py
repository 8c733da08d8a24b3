"""`singjax.transcribe`, and the choice of model behind it."""

import os
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeGuard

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

SOURCES = {"auto": "voice", "voice": "voice", "song": None}
"""The shipped model for each kind of audio, where there is one."""
SLOWEST, FASTEST = 20, 400
Audio = str | os.PathLike[str] | ArrayLike


def transcribe(
    audio: Audio,
    sample_rate: float | None = None,
    *,
    source: str = "auto",
    model: str | os.PathLike[str] | None = None,
    vocals: Audio | None = None,
    tempo: float | None = None,
) -> "Result | FolderResults":
    """The notes and pitch curve of an audio or video file, or of samples at `sample_rate`.

    An array is mono, or has its channels on either axis. `model` is a shipped model's name, a run
    folder or a weights file. A folder gives a mapping from each recording's path to its result.
    `vocals` is the recording's voice alone, and `tempo` is in quarter notes a minute.
    """
    if sample_rate is not None and _is_path(audio) and (vocals is None or _is_path(vocals)):
        raise UsageError(f"{audio}: sample_rate is for arrays; a file states its own")
    if _is_path(audio) and Path(audio).is_dir():
        if vocals is not None:
            raise UsageError(f"{audio}: vocals belong to one recording, and this is a folder")
        paths, chosen = recordings_in(Path(audio)), choose_model(source, model, tempo)
        return FolderResults(paths, partial(transcribe_sound, model=chosen, tempo=tempo))
    sound, stem = (
        _sound(audio, sample_rate),
        None if vocals is None else _sound(vocals, sample_rate),
    )
    return transcribe_sound(sound, choose_model(source, model, tempo), stem, tempo)


def _is_path(audio: object) -> TypeGuard[str | os.PathLike[str]]:
    return isinstance(audio, str | os.PathLike)


def _sound(audio: Audio, sample_rate: float | None) -> Sound:
    if _is_path(audio):
        return FileSound(Path(audio))
    if sample_rate is None:
        raise UsageError("an array needs its sample_rate")
    return sound_of_array(np.asarray(audio), sample_rate)


def choose_model(
    source: str, model: str | os.PathLike[str] | None, tempo: float | None = None
) -> "Model":
    """The model, once it is known to suit the call."""
    if source not in SOURCES:
        raise UsageError(f"no source {source!r}; there are: {', '.join(SOURCES)}")
    if tempo is not None and not SLOWEST <= tempo <= FASTEST:
        raise UsageError(f"a tempo is from {SLOWEST} to {FASTEST} beats a minute, not {tempo:g}")
    if (name := SOURCES[source] if model is None else model) is None:
        raise UsageError(f"no shipped model transcribes a {source}; give --model RUN_DIR")
    path = find_weights(name if isinstance(name, str) else Path(name)).resolve()
    chosen = _loaded(path, path.stat().st_mtime_ns)
    if source not in ("auto", chosen.system.source):
        raise InputError(f"{model}: this model transcribes {chosen.system.source}, not {source}")
    if chosen.system.needs.tempo and tempo is None:
        raise UsageError(f"{name}: this model must be told the tempo; give --tempo BPM")
    return chosen


@lru_cache(maxsize=4)
def _loaded(path: Path, _modified: int) -> "Model":
    from singjax.models.model import load_model  # JAX is slow to import; bad calls fail before it.
    from singjax.nn.programs import use_disk_cache

    use_disk_cache()
    return load_model(path)


def transcribe_sound(
    sound: Sound,
    model: "Model",
    vocals: Sound | None = None,
    tempo: float | None = None,
    watched: Callable[[Sound], Sound] = lambda sound: sound,
) -> Result:
    """Without `vocals` the sound stands in for them. `watched` wraps them, to report progress."""
    stems = {"mix": sound, "voice": watched(vocals or sound)}
    found = model.predict(Recording("", stems, tempo=tempo)).transcription
    return Result(**vars(found), _sounds=(vocals, sound) if vocals else (sound,))


class FolderResults(Mapping[Path, Result]):
    """Transcribes each recording when it is first looked up, so a bad one fails alone."""

    def __init__(self, paths: list[Path], transcribe: Callable[[Sound], Result]) -> None:
        self._results: dict[Path, Result | None] = dict.fromkeys(paths)
        self._transcribe = transcribe

    def __getitem__(self, path: Path) -> Result:
        result = self._results[path] or self._transcribe(FileSound(path))
        self._results[path] = result
        return result

    def __contains__(self, path: object) -> bool:
        return path in self._results

    def __iter__(self) -> Iterator[Path]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)
