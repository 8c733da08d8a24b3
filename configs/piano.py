"""The shipped model for solo piano: singjax's own, not a paper's.

    python -m singjax.train --config configs/piano.py --data-dir DIR

It needs maps, FluidSynth, and Debian's fluid-soundfont-gm, musescore-general-soundfont and
timgm6mb-soundfont. It takes 50 minutes on two cores, so `:cpu` is the same config. Expect the
scores in docs/piano.md. `:smoke` trains a tiny model on the built-in piano, with no data.
"""

from ml_collections import ConfigDict

from singjax.training.config import base_config, preset_words


def get_config(preset: str = "") -> ConfigDict:
    words = preset_words(preset, ("cpu", "smoke"), "configs/piano.py")
    config = base_config("piano")
    config.update(num_steps=10_000, batch_size=4, checkpoint_every=500)
    config.model = dict(width=32, dilations=(1, 2, 4, 8, 16, 1))
    config.loss = dict(onset_spread=0.018, offset_spread=0.03)
    config.loss.weights = dict(onset=1.0, offset=0.3, down=0.4, force=2.0)
    config.decoding = dict(onset_threshold=0.35, down_threshold=0.38, offset_weight=20.0)
    config.optimizer.name = "muon"
    config.data.augment.update(detune=0.12, hall=0.65)
    config.lock()

    config.data.update(train="maps=7,pianos+soundfont+120=1.5,pianos=1.5", seconds=2.56)
    config.data.update(valid="maps,maps+degraded", test="maps", threads=1)
    config.data.augment.update(semitones=2.0, clean=0.1, eq=0.9, noise=0.5, telephone=0.04)
    config.optimizer.update(learning_rate=6e-3, weight_decay=0.02, average_decay=0.998)
    config.optimizer.schedule = "linear"
    config.validation.update(every=2500, metrics="COnP,frame_F")

    if "smoke" in words:
        config.update(num_steps=20, batch_size=8, log_every=1, checkpoint_every=10)
        config.model.update(width=4, dilations=(1,))
        config.data.update(train="pianos+2", valid="pianos+1", test="pianos+1", seconds=0.5)
        config.optimizer.update(name="adamw", learning_rate=1e-2, warmup_steps=2)
    return config
