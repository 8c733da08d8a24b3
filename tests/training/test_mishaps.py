"""Kills, full disks and damaged checkpoints."""

import random
import shutil
import signal
import time

import numpy as np
import pytest

from tests.training.processes import TOY, Command, finish, logged_steps
from tests.training.toy import rows, weights

STEPS, KILLS = 150, 20


def training(workdir, **options):
    keys = [f"num_steps={STEPS}", "checkpoint_every=5", "validation.every=50", "best_at=999"]
    flags = (f"--config.{key}" for key in keys)
    return Command("train", "--config", TOY, *flags, "--workdir", workdir, **options)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    workdir = tmp_path_factory.mktemp("unbroken")
    finish(training(workdir))
    return workdir


def assert_equal_runs(found, expected):
    assert rows(found) == rows(expected)
    assert weights(found).step == STEPS
    np.testing.assert_equal(weights(found).arrays, weights(expected).arrays)


def half_saved(workdir):
    return list(workdir.glob("checkpoints/*tmp*"))


def test_twenty_kills_change_nothing(unbroken, tmp_path):
    rng, during_a_save = random.Random(0), 0
    for kill, step in enumerate(sorted(rng.sample(range(1, STEPS - 30), KILLS))):
        command, past = training(tmp_path), max(step, logged_steps(tmp_path))
        assert command.until(lambda: logged_steps(tmp_path) > past), command.said  # noqa: B023
        if kill % 3 == 0:
            assert command.until(lambda: half_saved(tmp_path))
        time.sleep(rng.uniform(0, 0.02))
        command.send(signal.SIGKILL)
        finish(command, code=-signal.SIGKILL)
        during_a_save += bool(half_saved(tmp_path))
    assert during_a_save >= 3
    finish(training(tmp_path))
    assert_equal_runs(tmp_path, unbroken)
    assert not half_saved(tmp_path)


def flip_bits(checkpoint):
    for path in checkpoint.glob("state/**/d/*"):
        content = bytearray(path.read_bytes())
        content[len(content) // 2] ^= 1
        path.write_bytes(content)


DAMAGE = {
    "emptied": lambda checkpoint: [p.write_text("") for p in checkpoint.glob("state/**/d/*")],
    "flipped": flip_bits,
    "half gone": lambda checkpoint: shutil.rmtree(checkpoint / "progress"),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_checkpoint_is_set_aside_for_the_one_before(unbroken, tmp_path, damage):
    workdir = shutil.copytree(unbroken, tmp_path / "run")
    DAMAGE[damage](workdir / f"checkpoints/{STEPS}")
    (command,) = finish(training(workdir))
    warning = command.said.splitlines()[0]
    assert f"{STEPS}: this checkpoint is damaged" in warning
    assert warning.endswith(f"goes on from step {STEPS - 5}.")
    assert (workdir / f"checkpoints/damaged-{STEPS}").is_dir()
    assert_equal_runs(workdir, unbroken)


def test_with_no_good_checkpoint_nothing_is_touched(unbroken, tmp_path):
    workdir = shutil.copytree(unbroken, tmp_path / "run")
    for checkpoint in (workdir / "checkpoints").iterdir():
        DAMAGE["emptied"](checkpoint)
    (command,) = finish(training(workdir), code=1)
    (line,) = command.said.splitlines()
    assert "no checkpoint here can be read" in line
    assert_equal_runs(workdir, unbroken)


@pytest.mark.parametrize("room", [2_000, 20_000], ids=["at a checkpoint", "in the log"])
def test_a_full_disk_gets_one_line_and_the_run_goes_on_later(unbroken, tmp_path, room):
    (command,) = finish(training(tmp_path, largest_file=room), code=1)
    assert "Traceback" not in command.said
    assert f"error: {tmp_path}: cannot write the run: File too large" in command.said
    finish(training(tmp_path))
    assert_equal_runs(tmp_path, unbroken)
