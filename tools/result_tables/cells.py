"""Reading a report, and writing its figures as Markdown."""

import json
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from singjax.data.corpora import READERS, game_music, pianos, rwc, synth
from singjax.training.config import weighted_names

ROOT = Path(__file__).parents[2]


def report(name: str) -> dict[str, Any]:
    return json.loads((ROOT / "reports" / f"{name}.json").read_text(encoding="utf-8"))


def card(description: str, shipped: str, scores: dict[str, tuple[str, ...]]) -> dict[str, Any]:
    """For `singjax models`. Each of `scores` is a report's name, and then its metrics to show."""
    return {
        "description": description,
        "scores": {
            corpus: {metric: report(name)["metrics"][metric] for metric in metrics}
            for corpus, (name, *metrics) in scores.items()
        },
        "training_data": _training_credits(report(shipped)),
    }


def _training_credits(scored: dict[str, Any]) -> dict[str, str]:
    """For each corpus that the model of a report was trained on."""
    specs = weighted_names(scored["config"]["data"]["train"])
    credited = READERS | {"songs": synth, "synth": synth, "game_music": game_music, "rwc_pop": rwc}
    credited["pianos"] = pianos
    words = [word for spec in specs for word in re.split("[+@]", spec)]
    return {word: credited[word].CREDIT for word in words if word in credited}


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *rows])


def fraction(value: float) -> str:
    return f"{value:.3f}".removeprefix("0")


def percent(value: float) -> str:
    return f"{100 * value:.1f}"
