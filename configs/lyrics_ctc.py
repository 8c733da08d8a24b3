"""Deng, Nakamura and Yoshii: End-to-End Lyrics Transcription Informed by Pitch and Onset
Estimation (2022).

    python -m singjax.train --config configs/lyrics_ctc.py:cpu,speech --workdir runs/speech
    python -m singjax.train --config configs/lyrics_ctc.py:cpu --config.init_from=runs/speech

The first is the pre-training on speech. The second is multi-task, unless the preset adds
`baseline`, `oracle` or `pitch_only`. `wav2vec2` takes that model's encoder in place of the
pre-training. With no `cpu` it has the paper's size and needs LibriSpeech and DALI, which has not
been run. Expect the scores in docs/lyrics-ctc.md.
"""

from ml_collections import ConfigDict

from singjax.training.config import base_config, preset_words

MODES = ("multi_task", "baseline", "oracle", "pitch_only")
WAV2VEC2_BASE = dict(
    conv_dim=(512,) * 7,
    conv_kernel=(10, 3, 3, 3, 3, 2, 2),
    conv_stride=(5, 2, 2, 2, 2, 2, 2),
    conv_bias=False,
    feat_extract_norm="group",
    do_stable_layer_norm=False,
    num_conv_pos_embeddings=128,
    num_conv_pos_embedding_groups=16,
    hidden_size=768,
    intermediate_size=3072,
    num_attention_heads=12,
    num_hidden_layers=12,
)


def get_config(preset: str = "") -> ConfigDict:
    known = ["cpu", "smoke", "speech", "wav2vec2", *MODES]
    words = preset_words(preset, known, "configs/lyrics_ctc.py")
    config = base_config("lyrics_ctc")
    config.update(num_steps=100_000, batch_size=16)
    config.cpu_seconds_per_example = 6.0  # An estimate.
    config.mode = next((m for m in MODES if m in words), MODES["speech" in words])
    config.frozen_from = "facebook/wav2vec2-base-960h"
    config.model = dict(
        encoder="wav2vec2" if "wav2vec2" in words else "crnn",
        notes=dict(kernels=(5, 5, 3, 3, 3, 1), channels=(64, 32, 32, 32, 32, 1), layers=1),
        characters=dict(kernels=(5, 5, 3, 3, 3, 3), channels=(64, 32, 32, 32, 32, 16), layers=3),
        wav2vec2=WAV2VEC2_BASE,
    )
    config.model.notes.update(units=512, conv_dropout=0.0, dropout=0.0)
    config.model.characters.update(units=512, conv_dropout=0.2, dropout=0.2)
    config.loss = dict(onset_weight=20.0, pitched_weight=2.0)
    config.decoding = dict(onset_threshold=0.4, shortest=0.0)
    config.decoding.update(language_model="", beam=25, language_weight=0.75, word_bonus=1.85)
    config.optimizer.name = "adamw"
    config.lock()

    songs, valid, speech, spoken_test = "dali", "dali", "librispeech=4", "librispeech"
    config.data.seconds = 16.0
    config.optimizer.update(learning_rate=5e-4, schedule="constant", weight_decay=0.0)
    config.validation.update(every=2000, patience=10, metrics="WER", higher_is_better=False)
    if words & {"cpu", "smoke"}:
        songs = valid = "sentences"
        speech, spoken_test = "arctic=3,speechocean=1", "arctic"
        config.update(num_steps=3000, batch_size=8, checkpoint_every=1000)
        config.cpu_seconds_per_example = 0.0
        config.model.notes.update(kernels=(3,), channels=(2,), units=48)
        config.model.characters.update(kernels=(3,), channels=(4,), layers=2, units=128)
        config.model.characters.update(conv_dropout=0.0, dropout=0.15)
        config.data.seconds = 4.0
        config.data.augment.update(semitones=1.0, clean=0.6, eq=0.8, noise=0.3)
        config.optimizer.update(name="muon", learning_rate=5e-3, schedule="cosine")
        config.optimizer.weight_decay = 0.05
        config.validation.update(every=1000, patience=0, metrics="CER")
    if "cpu" in words and "speech" not in words:
        # A short run on songs does better with less noise.
        config.num_steps, config.optimizer.learning_rate = 6000, 8e-3
        config.model.characters.dropout = 0.05
        config.data.augment.update(semitones=0.5, clean=0.95)
    if "smoke" in words:
        songs, valid, speech, spoken_test = "songs+2", "songs+1", "", "songs+1"
        config.update(num_steps=20, log_every=1, checkpoint_every=10)
        config.model.notes.update(kernels=(1,), channels=(1,), units=4)
        config.model.characters.update(channels=(2,), layers=1, units=8)
        config.data.seconds = 2.0
        config.optimizer.update(name="adamw", learning_rate=2e-2, warmup_steps=2)

    config.data.update(train=f"{songs}=12,{speech}", valid=valid, test=valid)
    if "speech" in words:
        config.data.update(train=speech or songs, valid=spoken_test, test=spoken_test)
    if config.mode == "pitch_only":
        config.data.train = songs
        config.validation.update(metrics="COnP", higher_is_better=True)
    return config
