"""The tables of the two phoneme systems, and the classifier's card for `singjax models`."""

from typing import Any

from result_tables.cells import ROOT, fraction, percent, report, table, training_credits

CLASSIFIER_ROWS = {
    "framewise": "**`framewise`**, on `arctic`",
    "ctc": "`ctc`, on `arctic`",
    "framewise-speechocean": "`framewise`, on `speechocean`",
    "framewise-pjs": "`framewise`, on `pjs`",
}
CLASSIFIER_METRICS = ("frame_accuracy", "phoneme_error")
VARIANTS = {  # The network, and the paper's COn and COff.
    "a": ("One CRNN, mel", 0.8956, 0.8983),
    "b": ("Two CRNNs and an RNN, mel twice", 0.9486, 0.9566),
    "c": ("One CRNN, phonemes", 0.9223, 0.9105),
    "d": ("Two CRNNs and an RNN, phonemes twice", 0.9342, 0.9470),
    "e": ("Two CNNs and an RNN, both", 0.9439, 0.9420),
    "f": ("Two CNNs and two RNNs, both", 0.9496, 0.9531),
    "g": ("Two CRNNs and an RNN, both", 0.9569, 0.9692),
}


def _metrics(name: str) -> dict[str, float]:
    """Empty, for a row that has not been run."""
    return report(name)["metrics"] if (ROOT / "reports" / f"{name}.json").is_file() else {}


def classifier() -> str:
    rows = []
    for row, label in CLASSIFIER_ROWS.items():
        found = _metrics(f"phoneme_classifier/{row}")
        absent = "" if found else "Not run"
        rows.append(
            [label, *(percent(found[n]) if n in found else absent for n in CLASSIFIER_METRICS)]
        )
    return table(["Test split, %", "Frames right", "Phoneme error"], rows)


def informed() -> str:
    names, rows = ("COn", "COff", "COnPOff", "transition_recall", "reonset_recall"), []
    for letter, (label, *paper) in VARIANTS.items():
        found = _metrics(f"phoneme_informed/{letter}")
        cells = [fraction(found[name]) if found else "Not run" for name in names]
        cells[:2] = (f"{cell} ({fraction(x)})" for cell, x in zip(cells, paper, strict=False))
        rows.append([f"`{letter}`: {label}", *cells])
    return table(["`ssvd` test", *names[:3], "Transition recall", "Re-onset recall"], rows)


TABLES = (classifier, informed)


def card() -> dict[str, Any]:
    arctic = report("phoneme_classifier/framewise")
    return {
        "description": "English phonemes and their times, from speech or singing",
        "scores": {"arctic:test": {name: arctic["metrics"][name] for name in CLASSIFIER_METRICS}},
        "training_data": training_credits(arctic),
    }
