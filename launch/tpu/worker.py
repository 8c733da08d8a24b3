"""Keeps one job running on a TPU worker after ssh has left. The VM's own Python runs this file.

worker.py start TOKEN FINGERPRINT PYTHON_ARGUMENTS... | status | stop
"""

from __future__ import annotations

import fcntl
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

CODE = Path(__file__).resolve().parents[2]
JOB, LOCK, STOP, EXIT, LOG = (CODE.parent / n for n in ("job", "lock", "stop", "exit", "log"))
SECONDS_TO_SAVE = 300


def start(token: str, fingerprint: str, *arguments: str) -> None:
    if _read(JOB) == f"{token} {fingerprint}":  # gcloud repeats a command if its connection drops.
        return
    with LOCK.open("a") as lock, LOG.open("a") as log:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            sys.exit("error: a job is running on this worker")
        STOP.unlink(missing_ok=True)
        EXIT.unlink(missing_ok=True)
        JOB.write_text(f"{token} {fingerprint}")
        subprocess.Popen(
            [sys.executable, "-I", __file__, "keep", *arguments],
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            pass_fds=[lock.fileno()],  # Unlike a process id, a lock cannot outlive a reboot.
            start_new_session=True,
        )


def keep(*arguments: str) -> None:
    """Runs the job, stops it when asked, and records how it ended."""
    signal.signal(signal.SIGTERM, lambda *_: None)  # A shutdown signals the job too; outlast it.
    try:
        job = subprocess.Popen(
            [str(CODE.parent / "env/bin/python"), *arguments],
            cwd=CODE,
            env={**os.environ, "PYTHONUNBUFFERED": "1"},
        )
    except OSError as error:
        EXIT.write_text("1")
        sys.exit(f"error: {error}")
    while job.poll() is None and not STOP.exists():
        time.sleep(0.1)
    job.terminate()
    with suppress(subprocess.TimeoutExpired):
        job.wait(SECONDS_TO_SAVE)
    job.kill()
    code = job.wait()
    EXIT.write_text(str(code if code >= 0 else 128 - code))


def status() -> None:
    if _is_running():
        state = "running"
    elif not JOB.exists():
        state = "idle"
    elif STOP.exists():
        state = "stopped"
    else:
        state = f"exit-{_read(EXIT)}" if _read(EXIT) else "lost"
    fingerprint = _read(JOB).partition(" ")[2] or "-"
    sys.stdout.write(f"singjax-worker {socket.gethostname()} {state} {fingerprint}\n")


def stop() -> None:
    """Returns once the job has ended."""
    if _is_running():
        STOP.touch()
        with LOCK.open("a") as lock:
            fcntl.flock(lock, fcntl.LOCK_SH)


def _is_running() -> bool:
    with LOCK.open("a") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
    return False


def _read(path: Path) -> str:
    return path.read_text() if path.exists() else ""


if __name__ == "__main__":
    verb, *words = sys.argv[1:]
    verbs: dict = {"start": start, "keep": keep, "status": status, "stop": stop}
    verbs[verb](*words)
