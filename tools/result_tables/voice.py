"""The tables of the shipped `voice` model, and its card for `singjax models`."""

from collections.abc import Iterable, Sequence
from typing import Any

from result_tables.cells import card, fraction, report, table

NOTES = ("COn", "COff", "COnOff", "COnP", "COnPOff")
MELODY = ("overall_accuracy", "raw_pitch_accuracy", "voicing_recall", "voicing_false_alarm")
TOOLS = {"singjax": "singjax", "swift-f0": "SwiftF0", "basic-pitch": "Basic Pitch"}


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
    labels = {"qbsh": "`qbsh`, never trained on", "synth": "`synth`, synthetic"}
    rows = []
    for corpus, label in labels.items():
        metrics = report(f"voice-{corpus}")["metrics"]
        rows.append([label, *(fraction(metrics[n]) if n in metrics else "" for n in names)])
    return table(["Test split", *names[:3], "Overall accuracy"], rows)


def legato() -> str:
    names = ("COn", "COff", "transition_recall", "reonset_recall")
    rows = []
    corpora = {"pjs": "`pjs`, derived notes", "songs": "`songs`, synthetic", "ssvd": "`ssvd`"}
    for corpus, label in corpora.items():
        reports = {"**shipped**": f"voice-{corpus}", "`solfege`": f"variants/solfege-{corpus}-test"}
        for model, name in reports.items():
            metrics = report(name)["metrics"]
            lateness = f"{1000 * metrics['legato_offset_error']:+.0f} ms"
            rows.append([*scores(f"{label}: {model}", metrics, names), lateness])
    header = ["Test split", *names[:2], "Transition recall", "Re-onset recall", "Offset error"]
    return table(header, rows)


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
    columns = [(corpus, name) for corpus in ("ssvd", "pjs", "mir1k") for name in NOTES[:2]]
    rows = (
        [f"`{run}`", *(fraction(report(f"variants/{run}-{c}")["metrics"][n]) for c, n in columns)]
        for run in ("lyrics", "muon", "phonemes", "solfege", "shipped")
    )
    return table(["Validation", *(f"`{corpus}` {name}" for corpus, name in columns)], rows)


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


TABLES = (notes, melody, other_corpora, legato, conditions, steady, speed, variants, headline)

CARDS = {
    "voice": lambda: card(
        "notes and a pitch curve from one voice, sung or hummed, 65 to 1,400 Hz",
        "voice-ssvd",
        {"ssvd:test": ("voice-ssvd", *NOTES), "mir1k:test": ("voice-mir1k", *MELODY[:2])},
    )
}
