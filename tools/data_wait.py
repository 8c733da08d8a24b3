"""Starts each config's `:cpu` preset, and reads from its log how long the step waits for data.

It needs SINGJAX_DATA, the extra `.[synth]`, a finished `runs/beats_base`, and an idle machine.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from measuring import report_parser, write_results
from singjax.training.run_folder import METRICS_FILE

SLOW_TO_WARM = {"song"}
CONFIGS = sorted({p.stem for p in Path(__file__).parents[1].glob("configs/*.py")} - SLOW_TO_WARM)


def pace(name: str, steps: int) -> dict[str, float]:
    """Over the second half of the steps. The first half warms the caches."""
    changes = {"num_steps": steps, "log_every": steps // 2, "data.valid": ""}
    flags = [f"--config.{key}={value}" for key, value in changes.items()]
    with tempfile.TemporaryDirectory() as folder:
        command = ["-m", "singjax.train", "--config", f"{name}:cpu", "--workdir", folder, *flags]
        subprocess.run([sys.executable, *command], check=True)
        last = json.loads(Path(folder, METRICS_FILE).read_text(encoding="utf-8").splitlines()[-1])
    return {key: last[key] for key in ("examples_per_second", "data_wait")}


def main() -> None:
    parser = report_parser(__doc__)
    parser.add_argument("--configs", nargs="+", default=CONFIGS, metavar="NAME")
    parser.add_argument("--steps", type=int, default=120)
    options = parser.parse_args()
    results = {name: pace(name, options.steps) for name in options.configs}
    write_results(options.out, steps=options.steps, results=results)


if __name__ == "__main__":
    main()
