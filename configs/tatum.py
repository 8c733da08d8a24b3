"""Nishikimi, Nakamura, Goto and Yoshii: End-to-End Melody Note Transcription Based on a
Beat-Synchronous Attention Mechanism (2019).

    python -m singjax.train --config configs/tatum.py[:cpu][,CORPUS][,ROW]

With no preset it has the paper's size and no attention loss, the paper's best row, and wants an
accelerator. `:cpu` takes a quarter of an hour on two cores, with the row `guided`. Both train on
the built-in songs unless a corpus is named. Expect the scores in docs/attention.md.
"""

from ml_collections import ConfigDict

from singjax.training.config import base_config, preset_words

CORPORA = {"rwc": "rwc", "rwc_pop": "rwc_pop+pjs+arctic+soundfont"}
PAPER = dict(
    monotonicity=0.0, regularity=0.0, centroid_unit="frames", diagonal=0.0, handover=(0.0, 0.0)
)
PRIOR = PAPER | dict(diagonal=1.0, handover=(0.5, 0.9))
LOSSES = {
    "free": PAPER,
    "mono": PAPER | dict(monotonicity=1.0),
    "both": PAPER | dict(monotonicity=1.0, regularity=1.0),
    "guided": PRIOR | dict(monotonicity=1.0, regularity=1.0, centroid_unit="tatums"),
    "prior": PRIOR,
}


def get_config(preset: str = "") -> ConfigDict:
    words = preset_words(preset, ["cpu", "smoke", *CORPORA, *LOSSES], "configs/tatum.py")
    config = base_config("tatum")
    config.update(num_steps=1200, batch_size=150, log_every=10, checkpoint_every=20)
    config.cpu_seconds_per_example = 0.34
    config.cpu_threads = 0
    config.features = dict(
        sample_rate=44_100, window=2048, hop_seconds=0.01, bands=229, exponent=1.0
    )
    config.model = dict(
        encoder_layers=3,
        encoder_width=100,
        dropout=0.2,
        forget_bias=0.0,
        decoder_width=100,
        attention=dict(hidden=100, channels=10, taps=100),
    )
    config.loss = PAPER | dict(diagonal_width=0.5)
    config.segments = dict(seconds=8.0, overlap=1.0)
    config.decoding = dict(most_steps=200, dynamic_range_db=40.0)
    config.data.update(train="songs", valid="songs", test="songs", seconds=8.0, most_steps=128)
    config.data.augment.pace = 0.0
    config.optimizer.name = "adamw"
    config.lock()

    config.optimizer.update(schedule="constant", warmup_steps=0, weight_decay=1e-5, clip_norm=5.0)
    config.validation.update(every=60, metrics="pitch_error", higher_is_better=False)
    if words & {"cpu", "smoke"}:
        config.update(num_steps=4000, batch_size=8, log_every=50, checkpoint_every=1000)
        config.update(cpu_seconds_per_example=0.0, cpu_threads=1)
        config.model.forget_bias = 1.0
        config.features.update(
            sample_rate=8000, window=512, hop_seconds=0.04, bands=128, exponent=0.3
        )
        config.model.update(encoder_layers=2, encoder_width=48, dropout=0.0, decoder_width=64)
        config.model.attention.update(hidden=16, channels=4, taps=20)
        config.loss.update(LOSSES["guided"])
        config.data.update(most_steps=96, threads=1)
        config.data.augment.update(semitones=3.0, pace=0.08)
        config.optimizer.update(
            name="muon", learning_rate=1e-2, schedule="cosine", warmup_steps=100, weight_decay=0.01
        )
        config.validation.update(every=2000, metrics="pitch_error,all_error")
    if "smoke" in words:
        config.update(num_steps=20, batch_size=8, log_every=1, checkpoint_every=10)
        config.model.update(encoder_layers=1, encoder_width=8, decoder_width=16)
        config.model.attention.update(hidden=8, channels=2)
        config.data.update(train="songs+4", valid="songs+1", test="songs+1")
        config.optimizer.update(name="adamw", warmup_steps=2)
    for word in sorted(words):
        config.loss.update(LOSSES.get(word, {}))
        if word in CORPORA:
            config.data.update(dict.fromkeys(("train", "valid", "test"), CORPORA[word]))
    return config
