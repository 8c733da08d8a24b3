"""What can be proved of every config's step, at its default size, with no accelerator."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import jax
import pytest

from singjax.training.config import load_config
from step_analysis.hlo import COLLECTIVES, count_work
from step_analysis.programs import abstract_step, compiled_for_reading
from tests.takes import ROOT

DEVICES = 8
HOST_CALLS = ("callback", "stablehlo.send", "stablehlo.recv", "infeed", "outfeed")


def simulate_devices():
    jax.config.update("jax_num_cpu_devices", DEVICES)


def examine(name):
    size = load_config(name, {})[0].batch_size
    config, _ = load_config(name, {"batch_size": str(size + -size % DEVICES)})
    step, (state, batch) = abstract_step(config)
    traced = step.trace(state, batch)
    programs = {p: traced.lower(lowering_platforms=(p,)).as_text() for p in ("cuda", "tpu")}
    work = count_work(compiled_for_reading(traced.lower()).as_text())
    return programs, work, sum(4 * x.size for x in state.parameters.values())


@pytest.fixture(scope="module")
def on_many_devices():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), simulate_devices) as pool:
        yield pool


@pytest.mark.parametrize("name", sorted(path.stem for path in ROOT.glob("configs/*.py")))
def test_the_step_lowers_with_no_callback_and_shares_only_gradients(on_many_devices, name):
    programs, work, gradient_bytes = on_many_devices.submit(examine, name).result()
    for program in programs.values():
        assert "stablehlo.dot_general" in program
        assert [word for word in HOST_CALLS if word in program] == []
    assert [kind for kind in COLLECTIVES if work[kind]] == ["all-reduce"]
    assert 0.9 * gradient_bytes < work["all-reduce bytes"] < 1.2 * gradient_bytes


def test_a_callback_would_be_seen():
    traced = jax.jit(lambda x: jax.pure_callback(abs, x, x)).trace(1.0)
    assert any(word in traced.lower().as_text() for word in HOST_CALLS)
