"""The shipped model for a voice over a band: `voice`, taught to hear a separated voice and its mix.

    python -m singjax.train --config configs/song.py --data-dir DIR

docs/songs-to-scores.md says what it needs and what to expect. It takes 15 minutes on two cores,
so `:cpu` is the same config. `:smoke` trains a tiny model on synthesised songs, with no data.
"""

from ml_collections import ConfigDict

from singjax.training.config import load_config, preset_words

BANDS = "@mir1k@game_music@rwc_pop+soundfont+instrumental"
SONGS = "songs+pjs+arctic+formant+200"


def get_config(preset: str = "") -> ConfigDict:
    is_smoke = "smoke" in preset_words(preset, ("cpu", "smoke"), "configs/song.py")
    config, _ = load_config("voice:smoke" if is_smoke else "voice", {})
    with config.unlocked():
        config.model.hears_mix = True
    if is_smoke:
        config.data.update(train="songs+2", valid="songs+1", test="songs+1")
        return config

    config.update(num_steps=1600, init_from="voice")
    config.decoding.onset_threshold = 0.3
    config.data.train = (
        f"ssvd{BANDS}@10=6,pjs{BANDS}@3=3,mir1k+notes=2,mir1k+notes{BANDS}@2=4,{SONGS}{BANDS}=2,"
        "game_music=1"
    )
    config.data.update(valid=f"ssvd{BANDS},mir1k,ultrastar=2", test=f"ssvd{BANDS}")
    config.data.cache_gigabytes = 12.0
    config.data.augment.update(semitones=1.5, clean=0.5, room=0.3, noise=0.0, telephone=0.0)
    config.optimizer.update(learning_rate=1e-3, average_decay=0.996)
    config.validation.update(every=800, metrics="COnP,overall_accuracy,karaoke_F1")
    return config
