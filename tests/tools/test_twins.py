import pytest

from singjax.systems import build_system
from singjax.training.config import load_config
from step_analysis.batches import song_batch

pytest.importorskip("torch", reason="the twins need the extra .[parity]")

from torch_twins.parity import disagreement

ATTENTION = {"model.encoder_layers": "2"}
SMALL = {
    "tatum:smoke,both": ATTENTION | {"data.seconds": "3", "data.most_steps": "48"},
    "note_attention:smoke": ATTENTION,
    "phoneme_informed:smoke": {"model.dropout": "0"},
}


@pytest.mark.parametrize("preset", SMALL)
def test_pytorch_gives_the_same_loss_and_gradients(preset):
    system = build_system(load_config(preset, SMALL[preset])[0])
    errors = disagreement(system, song_batch(system, 3))
    assert errors["loss"] < 1e-5
    assert errors["gradient"] < 2e-3
