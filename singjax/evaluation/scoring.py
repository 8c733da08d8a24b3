"""Scores for each recording of a corpus, or for each file of a folder."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from singjax.data.corpora import Corpus
from singjax.errors import InputError, UsageError
from singjax.formats.labels import label_files, read_labels
from singjax.metrics import score_labelled
from singjax.music.transcription import Transcription

if TYPE_CHECKING:  # Scoring folders needs no JAX.
    from singjax.models.model import Model
    from singjax.systems.contract import System

TOOL_ENDINGS = ("_basic_pitch",)
"""What other tools add to the name of the audio."""


@dataclass(frozen=True)
class Row:
    name: str
    metrics: dict[str, float]
    missing: bool = False
    error: str | None = None


def check_suits(corpus: Corpus, system: "System") -> None:
    first = corpus.recordings[0]
    if missing := system.needs.missing_from(first.labelled | frozenset(first.stems)):
        raise UsageError(f"{corpus.name} has no {missing[0]}, which {system.config.system} needs")


def score_corpus(model: "Model", corpus: Corpus) -> Iterator[Row]:
    check_suits(corpus, model.system)
    for reference in corpus.recordings:
        yield Row(reference.name, model.system.metrics(reference, model.predict(reference)))


def score_folders(reference_folder: Path, estimate_folder: Path) -> Iterator[Row]:
    """A row for every reference. An estimate that is missing or unreadable scores as nothing."""
    for folder in (reference_folder, estimate_folder):
        if not folder.is_dir():
            raise UsageError(f"{folder}: no such folder")
    references, estimates = label_files(reference_folder), label_files(estimate_folder)
    if not references:
        raise InputError(f"{reference_folder}: no labels in it (csv, tsv, txt, mid or json)")
    for name, paths in references.items():
        reference, labelled = read_labels(paths)
        found = next(
            (estimates[name + e] for e in ("", *TOOL_ENDINGS) if name + e in estimates), []
        )
        try:
            estimate, error = read_labels(found)[0], None
        except InputError as cause:
            estimate, error = Transcription(), str(cause)
        yield Row(name, score_labelled(reference, estimate, labelled), not found, error)
