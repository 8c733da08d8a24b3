"""The one place that starts other programs, so that --dry-run can print them instead."""

from __future__ import annotations

import shlex
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass

from launch.errors import ToolError, UsageError


def say(message: str) -> None:
    """Writes one line, whatever the message quotes."""
    line = "".join(c if c.isprintable() else repr(c)[1:-1] for c in message)
    print(line, file=sys.stderr, flush=True)


@dataclass(frozen=True)
class Runner:
    dry_run: bool

    def run(self, command: Sequence[str], *, script: str = "", capture: bool = False) -> str:
        """Feeds `script` to the command. Returns its output if captured; a dry run has none."""
        if self.dry_run:
            print(shlex.join(command) + (f" <<'SCRIPT'\n{script}SCRIPT" if script else ""))
            return ""
        try:
            result = subprocess.run(
                command, input=script.encode(), stdout=subprocess.PIPE if capture else None
            )
        except FileNotFoundError:
            raise UsageError(f"{command[0]} is not on PATH; install it, or use --dry-run") from None
        if result.returncode:
            raise ToolError(f"{command[0]} failed with exit {result.returncode}", result.returncode)
        return result.stdout.decode(errors="replace") if capture else ""
