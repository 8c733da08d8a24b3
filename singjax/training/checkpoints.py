"""Orbax checkpoints of all that decides the rest of a run: state, data position and best score."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import orbax.checkpoint as ocp
from orbax.checkpoint import checkpoint_managers as policies

from singjax.errors import InputError
from singjax.training.step import TrainState


@dataclass(frozen=True)
class Standing:
    """How validation has gone so far. Scores here are signed so that higher is better."""

    best_score: float | None = None
    best_step: int | None = None
    validations_since_best: int = 0

    def after(self, step: int, score: float) -> "Standing":
        if self.best_score is None or score > self.best_score:
            return Standing(score, step)
        return Standing(self.best_score, self.best_step, self.validations_since_best + 1)


class Checkpoints:
    """Keeps the latest two and the best. Saves in the background until closed."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        # The best is the last step that beat all before it.
        best = policies.BestN(
            get_metric_fn=_record_step, n=1, keep_checkpoints_without_metrics=False
        )
        options = ocp.CheckpointManagerOptions(
            preservation_policy=policies.AnyPreservationPolicy([policies.LatestN(2), best]),
            best_fn=_record_step,
            cleanup_tmp_directories=True,
        )
        self._manager = ocp.CheckpointManager(folder.resolve(), options=options)

    @property
    def latest_step(self) -> int | None:
        return self._manager.latest_step()

    def save(self, step: int, state: TrainState, position: Any, standing: Standing) -> None:
        progress = {"data_position": position, "standing": asdict(standing)}
        items = ocp.args.Composite(
            state=ocp.args.StandardSave(state), progress=ocp.args.JsonSave(progress)
        )
        metrics = {"record_step": step if standing.best_step == step else -1}
        self._manager.save(step, args=items, metrics=metrics, force=True)

    def restore(self, like: TrainState) -> tuple[TrainState, Any, Standing]:
        items = ocp.args.Composite(
            state=ocp.args.StandardRestore(like), progress=ocp.args.JsonRestore()
        )
        try:
            restored = self._manager.restore(self.latest_step, args=items)
        except Exception as error:  # Orbax and tensorstore have no error type of their own.
            raise InputError(
                f"{self._folder / str(self.latest_step)}: this checkpoint cannot be read;"
                " move it away to resume from the one before"
            ) from error
        progress = restored["progress"]
        return restored["state"], progress["data_position"], Standing(**progress["standing"])

    def close(self) -> None:
        self._manager.close()


def _record_step(metrics: Any) -> float:
    return metrics["record_step"]
