"""The shipped model for the beats and downbeats of a song with a band: singjax's own.

    python -m singjax.train --config configs/beats.py:base --workdir runs/beats_base
    python -m singjax.train --config configs/beats.py

`:base` learns from rendered bands alone, in ten minutes on two cores. With no preset, or `:cpu`,
that run goes on with all of gtzan, and `:fold0` to `:fold5` each hold a sixth of it out to be
scored. Expect the scores in docs/songs-to-scores.md. `:smoke` needs no data.
"""

from ml_collections import ConfigDict

from singjax.training.config import base_config, preset_words

FOLDS = [f"fold{number}" for number in range(6)]
BAND = "rwc_pop+soundfont+instrumental"
RENDERED = (
    f"{BAND}=3,{BAND}+seed1+50=2,{BAND}+seed2+swung+30=1,songs+soundfont+instrumental+40=1,"
    "songs+pjs+arctic+formant+200=1"
)


def get_config(preset: str = "") -> ConfigDict:
    words = preset_words(preset, ("cpu", "smoke", "base", *FOLDS), "configs/beats.py")
    config = base_config("beats")
    config.update(num_steps=3000, batch_size=8, checkpoint_every=1000)
    config.model = dict(width=40, dilations=(1, 2, 4, 8, 16, 32, 64, 1, 4, 16, 64), dropout=0.15)
    config.loss = dict(spread=0.025, downbeat_weight=1.5)
    config.decoding = dict(
        slowest=55.0,
        fastest=215.0,
        tempo_stiffness=60.0,
        beat_bonus=2.2,
        floor=0.02,
        odd_bar_cost=9.0,
        steady_strength=0.3,
    )
    config.optimizer.name = "muon"
    config.lock()

    config.data.update(train=RENDERED, valid=BAND, test=BAND, seconds=10.24)
    config.data.augment.update(semitones=2.2, clean=0.4, eq=0.8, room=0.4, noise=0.3, clipping=0.15)
    config.optimizer.update(learning_rate=4e-3, weight_decay=0.05, average_decay=0.99)
    config.validation.update(every=1000, metrics="beat_F,downbeat_F")

    if "smoke" in words:
        config.update(num_steps=20, log_every=1, checkpoint_every=10)
        config.model.update(width=8, dilations=(1, 4))
        config.data.update(train="songs+2", valid="songs+1", test="songs+1", seconds=2.0)
        config.optimizer.update(name="adamw", learning_rate=1e-2, warmup_steps=2)
    elif "base" not in words:
        real = "+".join(["gtzan", *sorted(words & set(FOLDS))])
        config.update(num_steps=400, init_from="runs/beats_base")
        config.data.update(train=f"{real}=3,{BAND}=1", valid="", test=real if "+" in real else BAND)
        config.optimizer.update(learning_rate=2e-3, warmup_steps=20)
    return config
