"""A source-filter voice: a pulse train and breath, shaped by formants."""

import numpy as np
from scipy import fft, signal
from scipy.ndimage import uniform_filter1d

from singjax.audio.filterbanks import hann
from singjax.audio.sounds import ArraySound
from singjax.data.synth.gestures import Gestures, Hiss, perform
from singjax.data.synth.phrases import Singer, Syllable
from singjax.music.pitch import midi_to_hz
from singjax.music.recording import Recording
from singjax.music.transcription import PitchCurve, Transcription

WINDOW, HOP = 512, 128
VOICED_LOUDNESS = 0.08


def sing(
    melody: list[Syllable],
    singer: Singer,
    rng: np.random.Generator,
    *,
    seconds: float,
    sample_rate: int = 16_000,
    name: str = "synth",
) -> Recording:
    gestures = perform(melody, singer, seconds, rng)
    audio = sound(gestures, singer, round(seconds * sample_rate), sample_rate, rng)
    audio *= 0.5 / max(np.abs(audio).max(), 1e-9)

    frequency = midi_to_hz(gestures.pitch) * (gestures.loudness > VOICED_LOUDNESS)
    curve = PitchCurve(gestures.times[::2], frequency[::2])
    return Recording(
        name,
        {"voice": ArraySound(audio.astype(np.float32), sample_rate)},
        Transcription(notes=gestures.notes, f0=curve, duration=seconds),
        frozenset({"notes", "f0"}),
    )


def sound(
    gestures: Gestures, singer: Singer, length: int, rate: int, rng: np.random.Generator
) -> np.ndarray:
    """`length` samples, whose level follows the gestures' loudness."""
    times = np.arange(length) / rate
    pulses = _pulse_train(np.interp(times, gestures.times, midi_to_hz(gestures.pitch)), rate)
    tone = _shaped(pulses, gestures, singer, rate, rng)
    audio = tone * np.interp(times, gestures.times, gestures.loudness)
    for hiss in gestures.hisses:
        add_hiss(audio, hiss, rate, rng)
    return audio


def _pulse_train(frequency: np.ndarray, sample_rate: int) -> np.ndarray:
    """Equal harmonics up to the Nyquist frequency, summed in closed form, with unit power."""
    half_phase = np.pi * ((np.cumsum(frequency) / sample_rate) % 1) + 1e-7
    count = np.floor(0.48 * sample_rate / frequency)
    total = np.sin((2 * count + 1) * half_phase) / (2 * np.sin(half_phase)) - 0.5
    return (total * np.sqrt(2 / count)).astype(np.float32)


def _shaped(
    pulses: np.ndarray, gestures: Gestures, singer: Singer, rate: int, rng: np.random.Generator
) -> np.ndarray:
    """The pulses and some breath through the vocal tract, at a steady level."""
    source, breath = _spectra(pulses), _spectra(rng.standard_normal(len(pulses), np.float32))
    hertz = fft.rfftfreq(WINDOW, 1 / rate).astype(np.float32)
    points = np.searchsorted(gestures.times, np.arange(len(source)) * HOP / rate)
    points = points.clip(max=len(gestures.times) - 1)
    f0 = midi_to_hz(gestures.pitch[points, None]).astype(np.float32)
    formants = gestures.formants[points].astype(np.float32)
    formants[:, :1] = np.maximum(formants[:, :1], f0)  # As sopranos do, to be heard.

    tract = np.ones(source.shape, np.float32)
    upper = np.array([3400, 4500], np.float32) * np.float32(singer.formant_scale)
    for centre in [*formants.T[:, :, None], *upper]:
        ratio = (hertz / centre) ** 2
        tract /= (1 - ratio) ** 2 + ratio * ((70 + 0.05 * centre) / centre) ** 2
    tract = np.maximum(tract, 1e-3) ** np.float32(singer.resonance / 2)
    harmonic = np.maximum(hertz / f0, 1 + 60 / f0)
    breathy = singer.breathiness * np.sqrt(harmonic) * (hertz > 0.7 * f0)
    # A smooth random phase, because a real glottis is not as peaky as an impulse.
    dispersion = np.exp(1j * np.cumsum(rng.normal(0, 0.25, len(hertz)))).astype(np.complex64)
    spectra = (source * dispersion + breath * breathy) * tract * harmonic**-singer.tilt
    tone = _overlap_add(spectra)[: len(pulses)].astype(float)
    power = uniform_filter1d(uniform_filter1d(tone**2, rate // 30), rate // 40)
    return tone / np.sqrt(np.maximum(power, 1e-6 * power.mean()))


def _spectra(audio: np.ndarray) -> np.ndarray:
    padded = np.pad(audio, (WINDOW // 2, WINDOW))
    return fft.rfft(np.lib.stride_tricks.sliding_window_view(padded, WINDOW)[::HOP] * hann(WINDOW))


def _overlap_add(spectra: np.ndarray) -> np.ndarray:
    parts = WINDOW // HOP
    frames = (fft.irfft(spectra) * hann(WINDOW)).reshape(len(spectra), parts, HOP)
    rows = np.zeros((len(spectra) + parts, HOP), np.float32)
    for part in range(parts):
        rows[part : part + len(spectra)] += frames[:, part]
    return rows.ravel()[WINDOW // 2 :]


def add_hiss(audio: np.ndarray, hiss: Hiss, rate: int, rng: np.random.Generator) -> None:
    span = audio[max(round(hiss.start * rate), 0) : max(round(hiss.end * rate), 0)]
    if len(span) > 2:
        resonator = signal.iirpeak(min(hiss.frequency, 0.45 * rate), 1.5, rate)
        noise = signal.lfilter(*resonator, rng.normal(size=len(span)))
        span += hiss.level * noise / noise.std() * np.sqrt(np.hanning(len(span)))
