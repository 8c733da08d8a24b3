"""The melody scores of MIREX, through mir_eval. A pitch is right within 50 cents."""

import warnings

from mir_eval import melody

from singjax.music.transcription import PitchCurve

NAMES = {
    "overall_accuracy": "Overall Accuracy",
    "raw_pitch_accuracy": "Raw Pitch Accuracy",
    "raw_chroma_accuracy": "Raw Chroma Accuracy",
    "voicing_recall": "Voicing Recall",
    "voicing_false_alarm": "Voicing False Alarm",
}


def melody_scores(reference: PitchCurve, estimate: PitchCurve | None) -> dict[str, float]:
    """Scores on the reference's frames. With no estimate, each takes its worst value."""
    if estimate is None or not len(estimate.times) or not len(reference.times):
        return {name: float(name == "voicing_false_alarm") for name in NAMES}
    with warnings.catch_warnings():
        # About silence and rounded time stamps, which are both in order here.
        warnings.simplefilter("ignore", UserWarning)
        scores = melody.evaluate(
            reference.times, reference.frequency, estimate.times, estimate.frequency
        )
    return {name: float(scores[theirs]) for name, theirs in NAMES.items()}
