"""Where a run's figures go: `metrics.jsonl`, TensorBoard and the progress bar."""

import json
import sys
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from tensorboardX import SummaryWriter
from tqdm import tqdm

from singjax.files import write_text
from singjax.training.run_folder import EVENTS, METRICS_FILE


class Logbook:
    def __init__(self, workdir: Path, start: int, total: int) -> None:
        """Drops what was logged after step `start`, since those steps are about to run again."""
        path = workdir / METRICS_FILE
        lines = path.read_text(encoding="utf-8").splitlines(True) if path.exists() else []
        kept = (line for line in lines if line.endswith("\n") and json.loads(line)["step"] <= start)
        write_text(path, "".join(kept))
        self._rows = path.open("a", encoding="utf-8", buffering=1)
        self._events = SummaryWriter(str(workdir / EVENTS), purge_step=start + 1, flush_secs=20)
        refresh = 0.5 if sys.stderr.isatty() else 30
        self._bar = tqdm(
            initial=start,
            total=total,
            unit="step",
            mininterval=refresh,
            maxinterval=60,
            smoothing=0.05,
        )

    def advance(self) -> None:
        self._bar.update()

    def record(self, step: int, figures: Mapping[str, float]) -> None:
        self._rows.write(json.dumps({"step": step, **figures}) + "\n")
        for name, value in figures.items():
            self._events.add_scalar(name, value, step)
        self._bar.set_postfix(loss=f"{figures['loss']:.4f}", refresh=False)

    def show(self, step: int, pictures: Mapping[str, np.ndarray]) -> None:
        for name, picture in pictures.items():
            self._events.add_image(name, picture, step, dataformats="HWC")

    def say(self, message: str) -> None:
        self._bar.write(message, file=sys.stderr)

    def close(self) -> None:
        self._bar.close()
        self._events.close()
        self._rows.close()
