"""The phoneme classifier of Yong, Su and Nam: A Phoneme-Informed Neural Network Model for
Note-Level Singing Transcription (2023).

    python -m singjax.train --config configs/phoneme_classifier.py[:cpu][,ctc] --data-dir DIR

With no preset it has the paper's size and needs TIMIT, and `:csd` is the paper's recipe for CSD.
Neither has been run. `:cpu` makes the shipped model, from arctic, speechocean, pjs and synthesised
songs. Expect the scores in docs/phonemes.md.
"""

from ml_collections import ConfigDict

from singjax.training.config import base_config, preset_words

SONGS = "songs+100"


def get_config(preset: str = "") -> ConfigDict:
    known = ["cpu", "smoke", "csd", "framewise", "ctc"]
    words = preset_words(preset, known, "configs/phoneme_classifier.py")
    config = base_config("phoneme_classifier")
    config.update(num_steps=50_000, batch_size=16)
    config.cpu_seconds_per_example = 0.23
    config.model = dict(channels=48, width=768, conv_dropout=0.25, dropout=0.5)
    config.loss = dict(objective="framewise", reconstruction_width=768)
    config.decoding = dict(switch_cost=1.0)
    config.optimizer.update(name="adamw", steps_a_stair=900)
    config.lock()

    config.data.update(train="timit", valid="timit", test="timit", seconds=5.0)
    config.optimizer.update(learning_rate=2e-4, schedule="steps", warmup_steps=0, weight_decay=0.0)
    config.validation.update(every=500, patience=5, metrics="phoneme_error", higher_is_better=False)
    if words & {"cpu", "smoke"}:
        config.update(num_steps=4000, batch_size=8, checkpoint_every=1000)
        config.cpu_seconds_per_example = 0.0
        config.model.update(channels=8, width=160, conv_dropout=0.0, dropout=0.1)
        config.loss.reconstruction_width = 48
        config.data.update(
            train=f"arctic=9,speechocean=4,pjs=3,{SONGS}=3",
            valid="arctic=2,speechocean,pjs",
            test="arctic",
            seconds=4.0,
        )
        config.data.augment.update(semitones=1.5, clean=0.4, eq=0.8, room=0.2, noise=0.4)
        config.optimizer.update(
            name="muon", learning_rate=5e-3, schedule="cosine", warmup_steps=100, weight_decay=0.02
        )
        config.validation.update(every=2000, patience=0)
    if "smoke" in words:
        config.update(num_steps=20, log_every=1, checkpoint_every=10)
        config.model.update(channels=2, width=16)
        config.loss.reconstruction_width = 8
        config.data.update(train="songs+4", valid="songs+1", test="songs+1", seconds=1.0)
        config.optimizer.update(name="adamw", learning_rate=2e-2, warmup_steps=2)
    if "csd" in words:
        config.data.update(train="csd", valid="csd", test="csd")
    if "ctc" in words or ("csd" in words and "framewise" not in words):
        config.loss.objective = "ctc"
        config.decoding.switch_cost = 0.0
    return config
