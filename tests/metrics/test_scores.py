import mir_eval
import numpy as np
import pytest

from singjax.metrics.melody import melody_scores
from singjax.metrics.notes import note_scores
from singjax.music.pitch import midi_to_hz
from singjax.music.transcription import Note, PitchCurve

NAMES = ("COn", "COff", "COnOff", "COnP", "COnPOff")
REFERENCE = [Note(i, i + 0.5, 60) for i in range(4)]


def test_notes_worked_out_by_hand():
    right, wrong_pitch = Note(0.02, 0.52, 60.4), Note(1, 1.5, 61)
    too_long, late = Note(2, 2.8, 60), Note(3.08, 3.5, 60)
    scores = note_scores(REFERENCE, [right, wrong_pitch, too_long, late])
    assert [scores[name] for name in NAMES] == [0.75, 0.75, 0.5, 0.5, 0.25]
    assert [scores[f"{name}_100ms"] for name in NAMES] == [1, 0.75, 0.75, 0.75, 0.5]
    half = note_scores(REFERENCE, REFERENCE[:2])
    assert (half["COn_precision"], half["COn_recall"], half["COn"]) == (1, 0.5, 2 / 3)


def test_notes_agree_with_mir_evals_own_summary():
    rng = np.random.default_rng(0)
    truth = np.array([(1 + i, 1.4 + i, 60) for i in range(60)])
    guess = (truth + rng.normal(0, [0.04, 0.06, 0.4], truth.shape))[5:]
    theirs = mir_eval.transcription.evaluate(
        truth[:, :2], midi_to_hz(truth[:, 2]), guess[:, :2], midi_to_hz(guess[:, 2])
    )
    ours = note_scores([Note(*row) for row in truth], [Note(*row) for row in guess])
    keys = ("Onset_F-measure", "Offset_F-measure", "F-measure_no_offset", "F-measure")
    assert [ours[n] for n in ("COn", "COff", "COnP", "COnPOff")] == [theirs[key] for key in keys]


@pytest.mark.parametrize(("reference", "estimate"), [(REFERENCE, []), ([], REFERENCE), ([], [])])
def test_no_notes_score_zero(reference, estimate):
    assert set(note_scores(reference, estimate).values()) == {0}


def test_a_backwards_note_is_refused():
    with pytest.raises(ValueError, match="positive"):
        note_scores(REFERENCE, [Note(1, 0.5, 60)])


def test_melody_worked_out_by_hand():
    times = np.arange(6) / 100
    reference = PitchCurve(times, np.array([0, 0, 220, 220, 220, 220.0]))
    estimate = PitchCurve(times, np.array([0, 100, 221, 220, 440, 0.0]))
    assert melody_scores(reference, estimate) == {
        "overall_accuracy": 0.5,
        "raw_pitch_accuracy": 0.5,
        "raw_chroma_accuracy": 0.75,
        "voicing_recall": 0.75,
        "voicing_false_alarm": 0.5,
    }
    assert melody_scores(reference, None)["overall_accuracy"] == 0
