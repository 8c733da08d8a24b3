"""The tables of training speed, and the model of a pod that docs/scaling.md describes."""

import math
from statistics import median

from result_tables.cells import percent, report, table

FLOPS_A_SECOND, BYTES_A_SECOND = 0.4 * 197e12, 0.5 * 200e9
TURN_SECONDS, HOP_SECONDS = 2e-6, 1e-6


def against_pytorch() -> str:
    rows = (
        [
            f"`{name}`",
            *(f"{median(found['seconds'][library]):.2f} s" for library in ("jax", "torch")),
            f"{found['speedup']:.2f}",
            *(f"{found['disagreement'][part]:.0e}" for part in ("loss", "gradient")),
        ]
        for name, found in report("training-speed")["results"].items()
    )
    header = ["A step", "singjax", "PyTorch", "Times as fast", "Loss differs", "Gradient differs"]
    return table(header, rows)


def data_wait() -> str:
    rows = (
        [f"`{name}:cpu`", f"{found['examples_per_second']:.0f}", f"{percent(found['data_wait'])} %"]
        for name, found in report("data-wait")["results"].items()
    )
    return table(["Preset", "Examples a second", "Waiting for data"], rows)


def step_seconds(work: dict[str, int], chips: int) -> float:
    computing = work["flops"] / FLOPS_A_SECOND + work.get("loop_turns", 0) * TURN_SECONDS
    sent = 2 * (chips - 1) / chips * work.get("all-reduce bytes", 0)
    hops = 4 * (math.sqrt(chips) - 1) * work.get("all-reduce", 0)
    return computing + sent / BYTES_A_SECOND + hops * HOP_SECONDS


def pod() -> str:
    rows = (
        [
            f"`{name}`" if chips == "1" else "",
            chips,
            f"{work['flops'] / 1e9:,.0f}",
            f"{work['memory_bytes'] / 1e6:,.0f}",
            f"{work.get('loop_turns', 0):,}",
            f"{work.get('all-reduce bytes', 0) / 1e6:.1f} in {work.get('all-reduce', 0)}",
            f"{100 * step_seconds(meshes['1'], 1) / step_seconds(work, int(chips)):.0f} %",
        ]
        for name, meshes in report("scaling")["results"].items()
        for chips, work in meshes.items()
    )
    counts = ["GFLOP a chip", "MB a chip", "Loop turns", "All-reduce: MB, calls"]
    return table(["Config", "Chips", *counts, "Modelled efficiency"], rows)


TABLES = (against_pytorch, data_wait, pod)
