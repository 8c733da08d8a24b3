"""Turning Ctrl-C, SIGTERM and preemption into a request that the loop answers between steps."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import jax
from jax.experimental.multihost_utils import reached_preemption_sync_point


@contextmanager
def stop_requests() -> Iterator[Callable[[int], int | None]]:
    """Yields a function to call at every step, which gives the signal to stop for, if any.

    Whichever process is signalled, all get the answer at the same step. A second Ctrl-C, or a
    second SIGTERM to a lone process, acts as it normally would.
    """
    is_alone = jax.process_count() == 1
    received: list[int] = []
    previous: dict[int, Any] = {}

    def restore() -> None:
        for number, handler in previous.items():
            signal.signal(number, handler)

    def on_signal(number: int, _: object) -> None:
        received.append(number)
        restore()
        if not is_alone:  # JAX has its own handler for this one, which tells the others.
            signal.raise_signal(signal.SIGTERM)

    def requested(step: int) -> int | None:
        is_due = bool(received) if is_alone else reached_preemption_sync_point(step)
        return (received[0] if received else signal.SIGTERM) if is_due else None

    if threading.current_thread() is threading.main_thread():
        numbers = (signal.SIGINT, signal.SIGTERM) if is_alone else (signal.SIGINT,)
        previous |= {number: signal.signal(number, on_signal) for number in numbers}
    try:
        yield requested
    finally:
        restore()
