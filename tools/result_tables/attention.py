"""The tables of `tatum` and `note_attention`, beside the figures that their papers print."""

from collections.abc import Mapping, Sequence

from result_tables.cells import fraction, percent, report, table

Published = Mapping[str, Sequence[float]]
BASELINE = "majority_vote"
TATUM_ROWS = {
    "free": "`free`: no attention loss",
    "mono": "`mono`: monotonicity",
    "both": "`both`: monotonicity and regularity",
    BASELINE: "Majority vote",
    "guided": "**`guided`**: a prior, then both",
}
NOTE_ROWS = {
    "fixed": "`fixed`: weight 1",
    "zero": "`zero`: weight 0",
    "decaying": "**`decaying`**",
    "aligned25": "`decaying`, 25 % aligned",
    "aligned5": "`decaying`, 5 % aligned",
}


def _cells(metrics: Mapping[str, float], names: Sequence[str], paper: Sequence[float]) -> list[str]:
    ours = [percent(metrics[name]) if name in metrics else "" for name in names]
    return [f"{cell} ({paper[i]})" if i < len(paper) else cell for i, cell in enumerate(ours)]


def _interval(system: str, row: str, name: str) -> str:
    return " to ".join(map(percent, report(f"{system}/{row}")["intervals"][name]))


def _tatum_rows(names: Sequence[str], published: Published) -> list[list[str]]:
    voted = report("tatum/free")["metrics"].items()
    prefix = f"{BASELINE}_"
    baseline = {name.removeprefix(prefix): value for name, value in voted if prefix in name}
    rows = []
    for row, label in TATUM_ROWS.items():
        metrics = baseline if row == BASELINE else report(f"tatum/{row}")["metrics"]
        rows.append([label, *_cells(metrics, names, published.get(row, ()))])
    return rows


def tatum_level() -> str:
    kinds = ("pitch", "onset", "beat", "downbeat", "all")
    published = {
        "free": (34.6, 22.5, 15.4, 17.8, 48.3),
        "mono": (42.6, 26.0, 16.4, 18.8, 58.2),
        "both": (67.5, 29.4, 15.7, 18.1, 77.2),
        BASELINE: (34.8, 25.1),
    }
    rows = _tatum_rows([f"{kind}_error" for kind in kinds], published)
    for row, cells in zip(TATUM_ROWS, rows, strict=True):
        cells.append("" if row == BASELINE else _interval("tatum", row, "all_error"))
    header = ["Tatum errors, %. Synthesised audio", *map(str.capitalize, kinds)]
    return table([*header, "All, 95 % interval"], rows)


def note_level() -> str:
    kinds = ("pitch", "missing", "extra", "onset", "offset")
    published = {
        "free": (18.3, 11.4, 31.7, 46.3, 34.1),
        "mono": (20.1, 20.9, 42.2, 55.8, 42.0),
        "both": (19.5, 43.7, 67.5, 61.1, 48.8),
        BASELINE: (20.4, 11.3, 51.3, 55.5, 51.7),
    }
    rows = _tatum_rows([f"note_{kind}_error" for kind in kinds], published)
    return table(["Note errors, %. Synthesised audio", *map(str.capitalize, kinds)], rows)


def note_attention() -> str:
    names = ("NER", "PER", "VER")
    published = {
        "fixed": (48.8, 31.6, 34.8),
        "zero": (119.8, 90.0, 96.8),
        "decaying": (43.0, 24.7, 29.6),
    }
    rows = (
        [
            label,
            *_cells(report(f"note_attention/{row}")["metrics"], names, published.get(row, ())),
            _interval("note_attention", row, "NER"),
        ]
        for row, label in NOTE_ROWS.items()
    )
    return table(["Errors, %. Synthesised audio", *names, "NER, 95 % interval"], rows)


def whole_songs() -> str:
    names = ("COn", "COnP", "COnPOff", "COnPOff_100ms")
    rows = (
        [
            f"`{system}`, `{row}`",
            *(fraction(report(f"{system}/{row}")["metrics"][n]) for n in names),
        ]
        for system, row in [("tatum", "guided"), *(("note_attention", row) for row in NOTE_ROWS)]
    )
    return table(["F1. Synthesised audio", *names[:3], "COnPOff within 100 ms"], rows)


TABLES = (tatum_level, note_level, note_attention, whole_songs)
