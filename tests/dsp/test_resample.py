import numpy as np
import pytest

from bcidesk.dsp.resample import HALF_WIDTH, Resampler

RATES = [128, 160, 250, 256, 500, 512.3, 2048]


def resampled(rate, wave, seconds=3):
    return Resampler(rate, 128, 1)(wave(np.arange(int(seconds * rate)) / rate)[None])[0]


@pytest.mark.parametrize("rate", RATES)
def test_every_rate_gives_the_same_wave_with_the_same_delay(rate):
    result = resampled(rate, lambda time: np.sin(2 * np.pi * 21 * time))
    expected = np.sin(2 * np.pi * 21 * (np.arange(len(result)) - HALF_WIDTH) / 128)
    assert len(result) == 3 * 128
    assert np.abs(result - expected)[16:].max() < 0.005


@pytest.mark.parametrize("rate", RATES)
def test_a_large_offset_passes_without_ripple(rate):
    assert np.ptp(resampled(rate, lambda time: np.full(len(time), 200_000.0))) < 1e-6


@pytest.mark.parametrize("harmonic", [100, 120, 150])
def test_mains_harmonics_do_not_fold_into_the_motor_bands(harmonic):
    assert np.abs(resampled(2048, lambda time: np.sin(2 * np.pi * harmonic * time))[16:]).max() < 1e-3


def test_a_slower_stream_is_brought_up_to_the_rate():
    result = resampled(100, lambda time: np.sin(2 * np.pi * 21 * time))
    expected = np.sin(2 * np.pi * 21 * (np.arange(len(result)) / 128 - HALF_WIDTH / 100))
    assert np.abs(result - expected)[16:].max() < 0.005
