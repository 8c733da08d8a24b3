"""Compiles each config's training step for meshes of simulated devices, and counts its work.

It runs nothing, so the sizes are not limited by this machine. It needs the extra `.[synth]`.
"""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import jax

from measuring import report_parser, write_results
from singjax.training.config import load_config
from step_analysis.hlo import count_work
from step_analysis.programs import abstract_step, compiled_for_reading

CONFIGS = sorted(path.stem for path in (Path(__file__).parents[1] / "configs").glob("*.py"))


def analyse(name: str, chips: int, examples_a_chip: int, changes: dict[str, str]) -> dict[str, Any]:
    """In a process that has not computed yet, since JAX fixes its devices when it first does."""
    jax.config.update("jax_platforms", "cpu")
    jax.config.update("jax_num_cpu_devices", chips)
    config, _ = load_config(name, {"batch_size": str(chips * examples_a_chip), **changes})
    step, (state, batch) = abstract_step(config)
    compiled = compiled_for_reading(step.lower(state, batch))
    memory = compiled.memory_analysis()
    return {
        "parameter_bytes": sum(x.size * x.dtype.itemsize for x in state.parameters.values()),
        "memory_bytes": memory.argument_size_in_bytes + memory.temp_size_in_bytes,
        **count_work(compiled.as_text()),
    }


def main() -> None:
    parser = report_parser(__doc__)
    parser.add_argument("--configs", nargs="+", default=CONFIGS, metavar="NAME[:PRESET]")
    parser.add_argument("--chips", nargs="+", type=int, default=[1, 8, 64, 256])
    parser.add_argument("--examples-a-chip", type=int, default=8)
    parser.add_argument("--rematerialise", action="store_true")
    options = parser.parse_args()
    changes = {"rematerialise": str(options.rematerialise)}
    results: dict[str, dict[int, Any]] = {name: {} for name in options.configs}
    with ProcessPoolExecutor(
        1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as pool:
        for name, found in results.items():
            for chips in options.chips:
                job = pool.submit(analyse, name, chips, options.examples_a_chip, changes)
                found[chips] = job.result()
                print(name, chips, found[chips], flush=True)
    write_results(
        options.out,
        versions={"jax": jax.__version__},
        examples_a_chip=options.examples_a_chip,
        rematerialise=options.rematerialise,
        results=results,
    )


if __name__ == "__main__":
    main()
