"""The training loop. It knows no system by name."""

import math
import sys
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import jax
from ml_collections import ConfigDict

from singjax.data.corpora import Corpus
from singjax.data.pipeline import training_batches
from singjax.errors import InputError
from singjax.models.arrays import Arrays, Blueprint
from singjax.models.model import Model
from singjax.models.weights_file import RUN_FILE, Weights, write_weights
from singjax.systems import build_system
from singjax.systems.contract import System
from singjax.training import run_folder
from singjax.training.checkpoints import Checkpoints, Standing
from singjax.training.corpora import training_corpora, weighted_corpora
from singjax.training.interrupts import stop_requests
from singjax.training.logbook import Logbook
from singjax.training.starting_weights import starting_weights
from singjax.training.step import TrainState, build_step, initial_state, shardings
from singjax.training.validation import SCORE, rehearse, validate


class DivergedError(InputError):
    """The loss, the gradient or the weights are no longer finite."""


def train(config: ConfigDict, workdir: Path, data_dir: Path | None = None) -> int | None:
    """Starts or resumes the run in `workdir`. Returns the signal that cut it short, if one did."""
    run_folder.check_resumable(workdir, config)
    system = build_system(config)
    blueprint = Blueprint(system)
    take_step = build_step(system, blueprint)
    _warn_of_a_long_run(config)
    training = training_corpora(system, data_dir)
    validation = weighted_corpora(system, "valid", data_dir)
    state, standing = initial_state(system, starting_weights(config, blueprint)), Standing()
    if validation:
        rehearse(_model(system, blueprint, state), validation)
    run_folder.bind(workdir, config)

    with ExitStack() as stack:
        batches = stack.enter_context(closing(_batches(system, training)))
        checkpoints = stack.enter_context(closing(Checkpoints(workdir / run_folder.CHECKPOINTS)))
        if checkpoints.latest_step is not None:
            state, position, standing = checkpoints.restore(state)
            batches.set_state(position)
        step, by_example = int(state.step), shardings()[1]
        logbook = stack.enter_context(closing(Logbook(workdir, step, config.num_steps)))
        signals = stack.enter_context(stop_requests())
        patience = config.validation.patience or math.inf

        while step < config.num_steps and standing.validations_since_best < patience:
            step += 1
            batch = jax.make_array_from_process_local_data(by_example, next(batches))
            state, metrics = take_step(state, batch)
            figures = _finite_figures(metrics, step, workdir, checkpoints.latest_step)
            logbook.advance()

            validating = step % config.validation.every == 0 or step == config.num_steps
            if validating:
                if validation:
                    model = _model(system, blueprint, state)
                    figures |= validate(model, validation)
                    logbook.show(step, model.pictures(validation[0][0].recordings[0]))
                    sign = 1 if config.validation.higher_is_better else -1
                    standing = standing.after(step, sign * figures[SCORE])
                    logbook.say(f"step {step}: validation score {figures[SCORE]:.4f}")
                if standing.best_step in (step, None):
                    weights = Weights(state.averaged | state.buffers, config.to_dict(), step)
                    write_weights(weights, workdir / RUN_FILE)
            if validating or step == 1 or step % config.log_every == 0:
                logbook.record(step, figures)
            stopping = bool(signals)
            if validating or stopping or step % config.checkpoint_every == 0:
                checkpoints.save(step, state, batches.get_state(), standing)
            if stopping:
                logbook.say(f"Stopped and saved at step {step}. The same command resumes the run.")
                return signals[0]

        ending = "Stopped early" if step < config.num_steps else "Finished"
        best = standing.best_step or step
        logbook.say(
            f"{ending} at step {step}. {workdir / RUN_FILE} has the weights of step {best}."
        )
    return None


def _model(system: System, blueprint: Blueprint, state: TrainState) -> Model:
    """The averaged weights, on one device."""
    arrays = jax.device_put(jax.device_get(state.averaged | state.buffers))
    return Model(system, blueprint.fill(arrays), int(state.step))


def _warn_of_a_long_run(config: ConfigDict) -> None:
    seconds = config.get("cpu_seconds_per_example", 0) * config.batch_size * config.num_steps
    if seconds and jax.default_backend() == "cpu":
        length = f"{seconds / 3600:.0f} hours" if seconds > 7200 else f"{seconds / 60:.0f} minutes"
        print(
            f"There is no accelerator, and at the paper's size this run takes about {length} on two"
            f" cores. --config configs/{config.system}.py:cpu is made for them.",
            file=sys.stderr,
        )


def _batches(system: System, corpora: list[tuple[Corpus, float]]) -> Any:
    return training_batches(
        [(corpus.recordings, weight) for corpus, weight in corpora],
        system.sampler,
        system.config,
        stems=system.needs.stems,
        sample_rate=system.sample_rate,
        shard=(jax.process_index(), jax.process_count()),
    )


def _finite_figures(
    metrics: Arrays, step: int, workdir: Path, saved: int | None
) -> dict[str, float]:
    figures = {name: float(value) for name, value in jax.device_get(metrics).items()}
    for name in ("loss", "gradient_norm", "parameter_norm"):
        if not math.isfinite(figures[name]):
            kept = f"the last good checkpoint is step {saved}" if saved else "nothing was saved"
            raise DivergedError(
                f"{workdir}: non-finite {name} ({figures[name]}) at step {step}; {kept}"
            )
    return figures
