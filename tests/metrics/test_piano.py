import numpy as np
import pytest
from mir_eval import transcription, transcription_velocity

from singjax.data.synth.pianist import improvise
from singjax.metrics.frames import frame_counts, frame_scores
from singjax.metrics.notes import note_arrays
from singjax.metrics.piano import piano_scores
from singjax.music.transcription import Note


def test_frame_scores_by_hand():
    counts = frame_counts([Note(0, 4, 60)], [Note(1, 4, 60), Note(0, 2, 64)], 1.0)
    assert counts == {"true_positives": 3, "false_positives": 2, "false_negatives": 1}
    assert [*frame_scores(counts).values()] == pytest.approx([3 / 5, 3 / 4, 6 / 9, 3 / 6])


def test_nothing_scores_zero():
    assert set(piano_scores([Note(0, 1, 60, velocity=9)], []).values()) == {0}
    assert set(piano_scores([], []).values()) == {0}


@pytest.mark.parametrize(("name", "ratio"), [("COnP", None), ("COnPOff", 0.2)])
def test_note_scores_are_mir_evals(name, ratio):
    rng = np.random.default_rng(0)
    true, found = improvise(rng, 20), []
    for note in true[5:]:
        onset, velocity = abs(note.onset + rng.normal(0, 0.03)), note.velocity + rng.integers(25)
        pitch = note.pitch + (rng.random() < 0.1)
        found.append(
            Note(onset, onset + note.duration * rng.uniform(0.6, 1.3), pitch, velocity=velocity)
        )
    ours = piano_scores(true, found)
    plain = transcription.precision_recall_f1_overlap(
        *note_arrays(true), *note_arrays(found), offset_ratio=ratio
    )
    arrays = [
        x for s in (true, found) for x in (*note_arrays(s), np.array([n.velocity for n in s]))
    ]
    touched = transcription_velocity.precision_recall_f1_overlap(*arrays, offset_ratio=ratio)
    assert 0 < touched[2] < plain[2] < 1
    assert (ours[name], ours[f"{name}Vel"]) == pytest.approx((plain[2], touched[2]))
