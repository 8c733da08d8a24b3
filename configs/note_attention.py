"""Nishikimi, Nakamura, Fukayama, Goto and Yoshii: Automatic Singing Transcription Based on
Encoder-Decoder Recurrent Neural Networks with a Weakly-Supervised Attention Mechanism (2019).

    python -m singjax.train --config configs/note_attention.py[:cpu][,CORPUS][,ROW]

With no preset it has the paper's size and a decaying attention loss, the paper's best row, and
wants an accelerator. `:cpu` takes ten minutes on two cores. Both train on the built-in songs unless
a corpus is named. Expect the scores in docs/attention.md.
"""

from ml_collections import ConfigDict

from singjax.training.config import base_config, preset_words

CORPORA = {"rwc": "rwc", "rwc_pop": "rwc_pop+pjs+arctic+soundfont"}
LOSSES = {"decaying": {}, "fixed": dict(fades_by=0.0), "zero": dict(attention=0.0)}


def get_config(preset: str = "") -> ConfigDict:
    words = preset_words(preset, ["cpu", "smoke", *CORPORA, *LOSSES], "configs/note_attention.py")
    config = base_config("note_attention")
    config.update(num_steps=20_000, batch_size=20)
    config.cpu_seconds_per_example = 1.75
    config.cpu_threads = 0
    config.features = dict(
        sample_rate=44_100, window=2048, hop_seconds=0.01, bands=229, exponent=1.0
    )
    config.stacking = dict(stack=5, skip=1)
    config.model = dict(
        encoder_layers=5,
        encoder_width=300,
        dropout=0.2,
        forget_bias=0.0,
        decoder_width=200,
        attention=dict(hidden=200, channels=10, taps=100),
    )
    config.loss = dict(attention=1.0, fades_by=0.5, epsilon=1e-4, aligned_share=1.0)
    config.segments = dict(most_bars=8)
    config.decoding = dict(most_steps=128, window_bars=3, dynamic_range_db=40.0)
    config.data.update(train="songs", valid="songs", test="songs", most_bars=8, most_steps=96)
    config.data.augment.pace = 0.0
    del config.data["seconds"]
    config.optimizer.name = "adamw"
    config.lock()

    config.optimizer.update(schedule="constant", warmup_steps=0, weight_decay=1e-5, clip_norm=5.0)
    config.validation.update(every=1000, metrics="NER", higher_is_better=False)
    if words & {"cpu", "smoke"}:
        config.update(num_steps=3000, batch_size=16, checkpoint_every=1000)
        config.update(cpu_seconds_per_example=0.0, cpu_threads=1)
        config.model.forget_bias = 1.0
        config.features.update(
            sample_rate=8000, window=512, hop_seconds=0.025, bands=96, exponent=0.3
        )
        config.stacking.update(stack=2, skip=2)
        config.model.update(encoder_layers=2, encoder_width=64, dropout=0.0, decoder_width=64)
        config.model.attention.update(hidden=32, channels=8, taps=64)
        config.data.update(most_bars=3, most_steps=32, threads=1)
        config.data.augment.update(semitones=3.0, pace=0.01)
        config.optimizer.update(
            name="muon", learning_rate=1e-2, schedule="cosine", warmup_steps=100, weight_decay=0.01
        )
        config.validation.every = 1500
    if "smoke" in words:
        config.update(num_steps=20, batch_size=8, log_every=1, checkpoint_every=10)
        config.model.update(encoder_layers=1, encoder_width=8, decoder_width=16)
        config.model.attention.update(hidden=8, channels=2, taps=16)
        config.segments.most_bars = 3
        config.data.update(train="songs+4", valid="songs+1", test="songs+1")
        config.optimizer.update(name="adamw", warmup_steps=2)
    for word in sorted(words):
        config.loss.update(LOSSES.get(word, {}))
        if word in CORPORA:
            config.data.update(dict.fromkeys(("train", "valid", "test"), CORPORA[word]))
    return config
