"""Rewrites every table of figures in the docs, and the card of `singjax models`, from reports/."""

import argparse
import json
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from singjax.data.corpora import READERS, synth
from singjax.training.config import weighted_names

ROOT = Path(__file__).parents[1]
NOTES = ("COn", "COff", "COnOff", "COnP", "COnPOff")
MELODY = ("overall_accuracy", "raw_pitch_accuracy", "voicing_recall", "voicing_false_alarm")
TOOLS = {"singjax": "singjax", "swift-f0": "SwiftF0", "basic-pitch": "Basic Pitch"}


def report(name: str) -> dict[str, Any]:
    return json.loads((ROOT / "reports" / f"{name}.json").read_text(encoding="utf-8"))


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *rows])


def fraction(value: float) -> str:
    return f"{value:.3f}".removeprefix("0")


def scores(label: str, metrics: dict[str, float], names: Iterable[str]) -> list[str]:
    return [label, *(fraction(metrics[name]) for name in names)]


def beside_peers(corpus: str, names: Sequence[str]) -> list[list[str]]:
    ours, peers = report(f"voice-{corpus}"), report("peers")["results"][corpus]
    intervals = [" to ".join(map(fraction, ours["intervals"][name])) for name in names]
    rows = [scores("**singjax**", ours["metrics"], names), ["95 % interval", *intervals]]
    return rows + [scores(TOOLS[tool], metrics, names) for tool, metrics in peers.items()]


def notes() -> str:
    loose = [f"{name}_100ms" for name in NOTES]
    rows = beside_peers("ssvd", NOTES)
    rows.append(scores("singjax, within 100 ms", report("voice-ssvd")["metrics"], loose))
    return table(["`ssvd` test", *NOTES], rows)


def melody() -> str:
    header = [name.replace("_", " ").capitalize() for name in MELODY]
    return table(["`mir1k` test", *header], beside_peers("mir1k", MELODY))


def other_corpora() -> str:
    names = ("COn", "COff", "COnOff", "overall_accuracy")
    labels = {"pjs": "`pjs`, derived notes", "qbsh": "`qbsh`, never trained on"}
    rows = []
    for corpus, label in (labels | {"synth": "`synth`, synthetic"}).items():
        metrics = report(f"voice-{corpus}")["metrics"]
        rows.append([label, *(fraction(metrics[n]) if n in metrics else "" for n in names)])
    return table(["Test split", *names[:3], "Overall accuracy"], rows)


def conditions() -> str:
    names, results = ("COn", "COff", "COnPOff"), report("voice-robustness")["conditions"]
    return table(["Condition", *names], (scores(k, v, names) for k, v in results.items()))


def steady() -> str:
    found = report("voice-robustness")["steady_voices"]
    cents = [f"{found[key]:.2f} cents" for key in ("mean_cents", "worst_cents")]
    row = [f"{found['found_as_one_note']} of {found['tones']}", *cents]
    return table(["Found as one note", "Mean error", "Worst error"], [row])


def speed() -> str:
    def cell(reading: dict[str, Any] | None) -> str:
        return f"{reading['seconds']:.1f} s, {reading['peak_megabytes']:.0f} MB" if reading else ""

    rows = (
        [case.replace("_", " ").capitalize(), *(cell(readings.get(tool)) for tool in TOOLS)]
        for case, readings in report("speed")["results"].items()
    )
    return table(["Time, peak memory", *TOOLS.values()], rows)


def variants() -> str:
    rows = []
    for name in ("base", "deeper", "flux", "more_ssvd", "long", "shipped"):
        metrics = report(f"variants/{name}")["metrics"]
        rows.append(scores(f"`{name}`", metrics, NOTES))
    return table(["`ssvd` validation", *NOTES], rows)


def headline() -> str:
    peers, times = report("peers")["results"], report("speed")["results"]

    def accuracy(corpus: str, name: str) -> list[str]:
        by_tool = peers[corpus] | {"singjax": report(f"voice-{corpus}")["metrics"]}
        return [fraction(by_tool[tool][name]) if tool in by_tool else "" for tool in TOOLS]

    def seconds(case: str) -> list[str]:
        return [f"{times[case][tool]['seconds']:.1f} s" for tool in TOOLS]

    rows = [
        ["Onsets right (F1, `ssvd`)", *accuracy("ssvd", "COn")],
        ["Onset, pitch and offset right (F1, `ssvd`)", *accuracy("ssvd", "COnPOff")],
        ["Pitch curve right (`mir1k`)", *accuracy("mir1k", "overall_accuracy")],
        ["An hour of audio, on two CPU cores", *seconds("hour_of_files")],
        ["A 30 s clip, with start-up", *seconds("30_s_clip")],
    ]
    return table(["", *TOOLS.values()], rows)


TABLES: dict[str, Callable[[], str]] = {
    make.__name__: make
    for make in (notes, melody, other_corpora, conditions, steady, speed, variants, headline)
}


def card() -> str:
    ssvd, mir1k = report("voice-ssvd"), report("voice-mir1k")
    corpora = weighted_names(ssvd["config"]["data"]["train"])
    content = {
        "description": "notes and a pitch curve from one voice, sung or hummed, 65 to 1,400 Hz",
        "scores": {
            "ssvd:test": {name: ssvd["metrics"][name] for name in NOTES},
            "mir1k:test": {name: mir1k["metrics"][name] for name in MELODY[:2]},
        },
        "training_data": {name: READERS.get(name, synth).CREDIT for name in corpora},
    }
    return json.dumps(content, indent=2) + "\n"


def with_tables(page: Path) -> str:
    return re.sub(
        r"(<!-- table: (\w+) -->\n)(?:\|.*\n)*",
        lambda found: found[1] + TABLES[found[2]](),
        page.read_text(encoding="utf-8"),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="change nothing; fail if out of date")
    check = parser.parse_args().check
    texts = {page: with_tables(page) for page in (ROOT / "README.md", ROOT / "docs/results.md")}
    for path, text in (texts | {ROOT / "singjax/weights/voice.json": card()}).items():
        if not check:
            path.write_text(text, encoding="utf-8")
        elif path.read_text(encoding="utf-8") != text:
            sys.exit(f"{path} is out of date: run python tools/tables.py")


if __name__ == "__main__":
    main()
