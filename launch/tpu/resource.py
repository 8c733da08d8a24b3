"""The queued resource: asking for a pod, learning its state, and giving it back."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from launch.errors import LaunchError, UsageError
from launch.runner import Runner

RUNTIMES = {
    "v4": "tpu-ubuntu2204-base",
    "v5litepod": "v2-alpha-tpuv5-lite",
    "v5p": "v2-alpha-tpuv5",
    "v6e": "v2-alpha-tpuv6e",
}
ABSENT = "ABSENT"
"""Not one of the service's states: it lists no resource of that name."""
ON_ITS_WAY = ("STATE_UNSPECIFIED", "CREATING", "ACCEPTED", "WAITING_FOR_RESOURCES", "PROVISIONING")


class State(NamedTuple):
    name: str
    by_user: bool = False
    """Whether a person suspended it, and not the service."""
    reason: str = ""

    def __str__(self) -> str:
        return f"{self.name} ({self.reason})" if self.reason else self.name


def default_runtime(accelerator_type: str) -> str:
    family = accelerator_type.partition("-")[0]
    if family not in RUNTIMES:
        raise UsageError(f"--type {accelerator_type} needs --runtime; known: {', '.join(RUNTIMES)}")
    return RUNTIMES[family]


@dataclass(frozen=True)
class QueuedResource:
    """It holds one node, of the same name."""

    name: str
    location: Sequence[str]
    runner: Runner

    def create(self, flags: Sequence[str]) -> None:
        self._gcloud("create", self.name, f"--node-id={self.name}", *flags)

    def delete(self) -> None:
        self._gcloud("delete", self.name, "--force")  # Without it, a live node blocks the deletion.

    def state(self) -> State:
        # `describe` would fail alike for a missing resource and for a lost connection.
        listing = self._gcloud("list", "--format=json", capture=True)
        try:
            for resource in json.loads(listing or "[]"):
                if resource["name"].rpartition("/")[2] == self.name:
                    state = resource.get("state", {})
                    return State(
                        state.get("state", "STATE_UNSPECIFIED"),
                        state.get("stateInitiator") == "USER",
                        state.get("failedData", {}).get("error", {}).get("message", ""),
                    )
        except (ValueError, TypeError, KeyError, AttributeError):
            raise LaunchError(f"gcloud gave no list of resources: {listing[:80]!r}") from None
        return State(ABSENT)

    def _gcloud(self, *words: str, capture: bool = False) -> str:
        command = ["gcloud", "compute", "tpus", "queued-resources", *words]
        return self.runner.run([*command, *self.location, "--quiet"], capture=capture)
