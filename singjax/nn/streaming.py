"""Running a frame-wise network over audio of any length with one compiled shape."""

from collections import deque
from collections.abc import Callable, Iterable
from typing import Any

import jax
import numpy as np
from flax import nnx

from singjax.audio.chunks import padded_chunks
from singjax.nn.programs import compiled

Frames = dict[str, Any]
"""Arrays by name, each with one row per hop."""


def run_in_chunks(
    forward: Callable[[Any, jax.Array], Frames],
    model: nnx.Module,
    blocks: Iterable[np.ndarray],
    *,
    identity: str,
    hop: int,
    core: int,
    margin: int,
) -> tuple[Frames, int]:
    """`forward(model, audio)` over a whole stream, and the stream's length in samples.

    `core` and `margin` are multiples of `hop`. With a margin that covers the network's reach,
    the result does not depend on where the chunks are cut. `identity` tells this function and
    architecture from all others, for the cache of compiled programs.
    """
    graph, state = nnx.split(model)
    arrays, structure = jax.tree.flatten(state)

    def apply(arrays: list[jax.Array], chunk: jax.Array) -> Frames:
        return forward(nnx.merge(graph, jax.tree.unflatten(structure, arrays)), chunk)

    program = compiled(apply, identity, arrays, np.zeros(core + 2 * margin, np.float32))
    running: deque[tuple[Frames, slice]] = deque()
    finished: list[Frames] = []
    length = 0

    def collect() -> None:
        frames, kept = running.popleft()
        finished.append({name: np.array(np.asarray(x)[kept]) for name, x in frames.items()})

    for chunk, used in padded_chunks(blocks, core, margin):
        length += used
        kept = slice(margin // hop, -(-(margin + used) // hop))
        # JAX returns at once, so the next chunk is decoded while this one is computed.
        running.append((program(arrays, chunk), kept))
        if len(running) > 1:
            collect()
    collect()
    return {name: np.concatenate([part[name] for part in finished]) for name in finished[0]}, length
