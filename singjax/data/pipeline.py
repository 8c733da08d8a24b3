"""The endless stream of training batches: mixed, cut, augmented, and sharded by process.

Example `i` depends on the seed and `i` alone, so the stream is the same for any number of processes
or threads, and its position is one integer.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import grain
import numpy as np
from ml_collections import ConfigDict
from numpy.random import default_rng

from singjax.audio.sounds import ArraySound
from singjax.data.acoustics import degrade
from singjax.data.excerpts import random_excerpt
from singjax.music.recording import Recording

Example = Mapping[str, np.ndarray]


class DecodedRecordings:
    """Keeps decoded stems in memory until `budget` bytes are spent, and decodes the rest anew."""

    def __init__(
        self, recordings: Sequence[Recording], stems: Sequence[str], rate: int, budget: float
    ) -> None:
        self._recordings, self._stems, self._rate, self._budget = recordings, stems, rate, budget
        self._kept: dict[int, Recording] = {}

    def __len__(self) -> int:
        return len(self._recordings)

    def __getitem__(self, index: int) -> Recording:
        if index in self._kept:
            return self._kept[index]
        recording = self._recordings[index]
        audio = {name: recording.stems[name].samples(self._rate) for name in self._stems}
        decoded = replace(recording, stems={n: ArraySound(a, self._rate) for n, a in audio.items()})
        size = sum(samples.nbytes for samples in audio.values())
        if size <= self._budget:
            self._budget -= size
            self._kept[index] = decoded
        return decoded


def training_batches(
    corpora: Sequence[tuple[Sequence[Recording], float]],
    make_example: Callable[[Recording], Example],
    config: ConfigDict,
    *,
    stems: Sequence[str],
    sample_rate: int,
    shard: tuple[int, int] = (0, 1),
) -> grain.DatasetIterator:
    """This process's part of each batch. `corpora` have weights; `shard` is (index, count)."""
    data = config.data
    budget = data.cache_gigabytes * 1e9 / len(corpora)
    sources = [
        grain.MapDataset.source(DecodedRecordings(recordings, stems, sample_rate, budget))
        .shuffle(config.seed + number)
        .repeat()
        for number, (recordings, _) in enumerate(corpora)
    ]

    def example(recording: Recording, rng: np.random.Generator) -> Example:
        semitones = data.augment.semitones * float(np.clip(rng.normal(), -2.5, 2.5))
        excerpt = random_excerpt(recording, rng, data.seconds, sample_rate, semitones)
        if rng.random() >= data.augment.clean:
            # One seed for all stems, so that they are heard in the same room.
            seed = rng.integers(2**32)
            degraded = {
                name: degrade(s.samples(sample_rate), sample_rate, default_rng(seed), data.augment)
                for name, s in excerpt.stems.items()
            }
            sounds = {name: ArraySound(audio, sample_rate) for name, audio in degraded.items()}
            excerpt = replace(excerpt, stems=sounds)
        return make_example(excerpt)

    mixed = grain.MapDataset.mix(sources, [weight for _, weight in corpora])
    return grain.experimental.ElasticIterator(
        mixed.random_map(example, seed=config.seed),
        config.batch_size,
        grain.sharding.ShardOptions(*shard),
        read_options=grain.ReadOptions(num_threads=data.threads, prefetch_buffer_size=4),
    )
