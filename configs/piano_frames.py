"""Li, Ni and Yang: Music Transcription Using Deep Learning (a Stanford course report).

    python -m singjax.train --config configs/piano_frames.py:cpu,maps,resnet

It is the DNN, unless the preset adds `logistic`, `lstm` or `resnet`. It trains on the built-in
piano, unless the preset adds `maps` (the software pianos, by piece) or `maps_random` (all files at
random, as in the report). Expect the scores in docs/piano.md.
"""

from ml_collections import ConfigDict

from singjax.training.config import base_config, preset_words

MODELS = {  # Layers (or the ResNet's blocks), units (or its filters), dropout, frames an example.
    "dnn": (3, 256, 0.1, 1),
    "logistic": (1, 1, 0.0, 1),
    "lstm": (3, 256, 0.25, 100),
    "resnet": (2, 64, 0.0, 1),
}
ON_A_CPU = {  # Steps, examples a step, frames an example, learning rate.
    "dnn": (4000, 8, 256, 8e-3),
    "logistic": (1000, 8, 128, 1e-2),
    "lstm": (2400, 96, 16, 1e-2),
    "resnet": (800, 16, 10, 6e-3),
}
DECODING = {  # Threshold and peak, chosen on the validation split of `:cpu,maps`.
    "dnn": (0.1, 0.6),
    "logistic": (0.1, 0.5),
    "lstm": (0.2, 0.5),
    "resnet": (0.15, 0.6),
}
CORPORA = {"maps": "maps+software", "maps_random": "maps+random"}


def get_config(preset: str = "") -> ConfigDict:
    words = preset_words(preset, ("cpu", "smoke", *MODELS, *CORPORA), "configs/piano_frames.py")
    kind = next((kind for kind in MODELS if kind in words), "dnn")
    layers, units, dropout, frames = MODELS[kind]
    config = base_config("piano_frames")
    config.update(num_steps=200_000, batch_size=400, checkpoint_every=2000)
    config.model = dict(kind=kind, layers=layers, units=units, dropout=dropout, floor=0.0005)
    threshold, peak = DECODING[kind]
    config.decoding = dict(threshold=threshold, peak=peak, shortest=2, gap=3)
    config.data.update(frames=frames)
    config.data.augment = ConfigDict(dict(semitones=0.0, eq_decibels=0.0, gain_decibels=0.0))
    del config.data["seconds"]
    config.optimizer.name = "adamw"
    config.lock()

    corpus = next((spec for word, spec in CORPORA.items() if word in words), "pianos")
    # The report's rate of 0.1 is taken for a slip: this is Adam's usual one.
    config.optimizer.update(learning_rate=1e-3, schedule="constant", weight_decay=0.0)
    config.validation.update(every=2000, patience=20, metrics="frame_F")
    if "cpu" in words:
        steps, config.batch_size, config.data.frames, rate = ON_A_CPU[kind]
        config.update(num_steps=steps, log_every=100)
        config.model.units = 128 if kind == "lstm" else units
        config.data.augment.update(semitones=2.0, eq_decibels=3.0, gain_decibels=4.0)
        config.data.threads = 1
        config.optimizer.update(name="muon", learning_rate=rate, schedule="linear", warmup_steps=30)
        config.optimizer.weight_decay = 0.02
        config.validation.update(every=steps, patience=0)
    if "smoke" in words:
        corpus = "pianos+2"
        config.update(num_steps=20, batch_size=8, log_every=1, checkpoint_every=10)
        config.model.update(units=8, layers=1)
        config.data.frames = 16
        config.optimizer.update(learning_rate=1e-2, warmup_steps=2)
    config.data.update(train=corpus, valid=corpus, test=corpus)
    return config
