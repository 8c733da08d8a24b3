"""Transcribing many files side by side, with one progress bar in seconds of audio."""

import sys
import threading
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from tqdm import tqdm

from singjax.audio.decoding import stated_duration
from singjax.audio.sounds import FileSound
from singjax.errors import InputError
from singjax.music.recording import Sound
from singjax.transcriber.api import transcribe_sound
from singjax.transcriber.plan import Job

if TYPE_CHECKING:
    from singjax.models.model import Model

WORKERS = 3
"""So that decoding and writing, which use one core, overlap with the network."""
LONG_JOB_SECONDS = 300


@dataclass(frozen=True)
class Outcome:
    job: Job
    notes: int = 0
    error: Exception | None = None


@dataclass(frozen=True)
class _Watched:
    """A sound that moves the bar as it is read, and gives up when the user does."""

    sound: Sound
    bar: tqdm
    cancelled: threading.Event

    def blocks(self, sample_rate: int) -> Iterator[np.ndarray]:
        for block in self.sound.blocks(sample_rate):
            if self.cancelled.is_set():
                raise CancelledError
            with self.bar.get_lock():
                self.bar.total = max(self.bar.total, self.bar.n + len(block) / sample_rate)
                self.bar.update(len(block) / sample_rate)
            yield block

    def samples(self, sample_rate: int) -> np.ndarray:
        return self.sound.samples(sample_rate)


def run_jobs(
    jobs: Sequence[Job], model: "Model", tempo: float | None, bends: bool
) -> Generator[Outcome]:
    """Outcomes in the order of the jobs. One that fails does not stop the others."""
    bar = _progress_bar(sum(stated_duration(job.audio) or 0 for job in jobs))
    cancelled = threading.Event()
    watched = partial(_Watched, bar=bar, cancelled=cancelled)

    def run(job: Job) -> Outcome:
        sound, vocals = FileSound(job.audio), FileSound(job.vocals) if job.vocals else None
        try:
            result = transcribe_sound(sound, model, vocals, tempo, watched)
            for format_name, path in job.outputs.items():
                result.save(path, format_name, bends=bends)
        except InputError as error:
            return Outcome(job, error=error)
        except OSError as error:
            cause = f"cannot write {path}: {error.strerror or error}"
            return Outcome(job, error=InputError(f"{job.audio}: {cause}"))
        return Outcome(job, len(result.notes))

    with bar, ThreadPoolExecutor(WORKERS) as pool:
        try:
            for outcome in pool.map(run, jobs):
                if sys.stderr.isatty():
                    bar.clear()
                yield outcome
        finally:
            cancelled.set()
            pool.shutdown(cancel_futures=True)


def _progress_bar(seconds: float) -> tqdm:
    """In a terminal, a bar. In a log, a line now and then, and only for a long job."""
    tqdm.set_lock(threading.RLock())  # Its default is a semaphore, which a quick exit would leak.
    text = "{n:.0f} of {total:.0f} s of audio, {remaining} left"
    total = max(seconds, 1)
    if sys.stderr.isatty():
        return tqdm(total=total, bar_format="{l_bar}{bar}| " + text, delay=1, leave=False)
    return tqdm(
        total=total, bar_format=text + "\n", mininterval=3, disable=seconds < LONG_JOB_SECONDS
    )
