"""Searches a `voice` model's decoding settings on its validation corpora, one key at a time."""

import argparse
from typing import Any

import numpy as np

from singjax.data.corpora import load_corpus
from singjax.metrics import score_labelled
from singjax.models.model import load_model
from singjax.systems.voice.decoding import decode
from singjax.training.config import weighted_names

CANDIDATES = {
    "onset_threshold": (0.21, 0.24, 0.27, 0.3, 0.33, 0.36, 0.39, 0.42, 0.45, 0.48),
    "offset_weight": (0.0, 2.0, 4.0, 8.0, 16.0),
    "shortest_note": (0.03, 0.05, 0.07, 0.09),
    "faintest_note": (0.1, 0.2, 0.3, 0.4, 0.5),
    "voiced_threshold": (0.3, 0.4, 0.5, 0.6, 0.7),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", metavar="NAME|RUN_DIR")
    model: Any = load_model(parser.parse_args().model)
    config = model.system.config
    weights, metrics = weighted_names(config.data.valid), weighted_names(config.validation.metrics)
    heard = {
        name: [
            (recording, model.system.listen(model.network, recording.stems["voice"]))
            for recording in load_corpus(name, None, "valid").recordings
        ]
        for name in weights
    }

    def score(corpus: str) -> float:
        rows = [
            score_labelled(r.transcription, decode(frames, seconds, config.decoding), r.labelled)
            for r, (frames, seconds) in heard[corpus]
        ]
        return float(np.mean([row[name] for row in rows for name in metrics if name in row]))

    for key, values in CANDIDATES.items():
        results = {}
        for value in values:
            config.decoding[key] = value
            scores = {corpus: score(corpus) for corpus in weights}
            results[value] = np.average(list(scores.values()), weights=list(weights.values()))
            details = "  ".join(f"{corpus} {mean:.4f}" for corpus, mean in scores.items())
            print(f"{key}={value:<5} {results[value]:.4f}  {details}")
        config.decoding[key] = max(results, key=results.__getitem__)
    print(config.decoding)


if __name__ == "__main__":
    main()
