import json

import pytest

from singjax import cli, train
from singjax.training.config import load_config, weighted_names
from singjax.training.step import build_schedule
from tests.takes import ROOT, write_wav
from tests.training.processes import Command, finish

SMOKE = f"{ROOT / 'configs/voice.py'}:smoke"


def smoke_losses(workdir, devices):
    options = ["--config", SMOKE, "--workdir", workdir, "--data-dir", workdir]
    finish(Command("train", *options, devices=devices))
    lines = (workdir / "metrics.jsonl").read_text().splitlines()
    return [json.loads(line)["loss"] for line in lines]


def test_smoke_trains_alike_on_one_device_and_eight_then_evaluates_and_transcribes(tmp_path):
    one, eight = smoke_losses(tmp_path / "one", 1), smoke_losses(tmp_path / "eight", 8)
    assert eight[:5] == pytest.approx(one[:5], rel=1e-3)
    assert one[-1] < 0.7 * one[0]

    model, report = str(tmp_path / "eight"), tmp_path / "report.json"
    finish(Command("evaluate", "--model", model, "--out", report))
    assert json.loads(report.read_text())["metrics"]["raw_pitch_accuracy"] > 0.5
    take = str(write_wav(tmp_path / "take.wav"))
    assert cli.main(["transcribe", take, "--model", model, "-o", str(tmp_path)]) == 0
    assert (tmp_path / "take.mid").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--config", "nowhere.py"], "no such config"),
        (["--config", "voice:big"], "no preset 'big'"),
        (["--config", SMOKE, "--config.num_step=3"], "did you mean num_steps"),
        (["--config", SMOKE, "--config.seed=x"], "'x' is not a value"),
        (["--config", SMOKE, "--config.log_every=0"], "log_every cannot be 0"),
        (["--config", SMOKE, "--config.optimizer.accumulation=3"], "not a multiple"),
        (["--config", SMOKE, "--config.compute_dtype=half"], "float32 or bfloat16"),
        (["--config", SMOKE, "--config.data.train=synth=much"], "NAME=WEIGHT"),
    ],
)
def test_a_wrong_call_gets_one_line(tmp_path, capsys, arguments, message):
    assert train.main([*arguments, "--workdir", str(tmp_path / "run")]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not (tmp_path / "run").exists()


def test_overrides_keep_their_types():
    overrides = {
        "model.dilations": "1,3",
        "data.seconds": "2",
        "validation.higher_is_better": "false",
    }
    config, name = load_config("voice:smoke", overrides)
    assert (name, config.model.dilations, repr(config.data.seconds)) == ("voice", (1, 3), "2.0")
    assert config.validation.higher_is_better is False
    assert weighted_names("a=3, b:test,c=0") == {"a": 3, "b:test": 1}


@pytest.mark.parametrize(("name", "end"), [("cosine", 0.01), ("linear", 0.01), ("constant", 1)])
def test_schedules_warm_up_then_decay(name, end):
    config, _ = load_config(SMOKE, {"optimizer.schedule": name, "optimizer.learning_rate": "1"})
    rates = [float(build_schedule(config)(step)) for step in (0, 2, config.num_steps)]
    assert rates == pytest.approx([1 / 3, 1, end], rel=1e-4)
