# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.declip._native import Resampler

from signals import true_peak
from support import gaussian, transmit

RATIOS = [8, 2.381 / 2, 2.048, 1.0001, 2 / 2.381, 1 / 2.4, 1 / 8, 1 / 20.3]


def resample(samples, ratio):
    resampler = Resampler(ratio)
    return np.concatenate([resampler.push(samples), resampler.flush()])


def tone_through(ratio, frequency):
    """A tone's settled output, and the closed form for it. `frequency` is a share of the lower rate."""
    resampler, cycles = Resampler(ratio), frequency * min(ratio, 1)
    output = resampler.push(np.exp(2j * np.pi * cycles * np.arange(12 * resampler.delay)))
    times = np.arange(len(output)) / ratio - resampler.delay
    return output[times > resampler.delay], np.exp(2j * np.pi * cycles * times[times > resampler.delay])


@pytest.mark.parametrize("ratio", RATIOS)
def test_tones_in_the_band_come_out_as_the_closed_form_says(ratio):
    for frequency in np.linspace(-0.43, 0.43, 44):
        output, ideal = tone_through(ratio, frequency)
        assert abs(output - ideal).max() < 10 ** (-65 / 20)


@pytest.mark.parametrize("ratio", [ratio for ratio in RATIOS if ratio < 1])
def test_going_down_rejects_neighbours(ratio):
    for frequency in [*np.linspace(0.545, 0.59, 30), *np.linspace(0.59, 0.5 / ratio, 60)]:
        assert abs(tone_through(ratio, frequency)[0]).max() < 10 ** (-75 / 20)


@pytest.mark.parametrize("ratio", [8, 2.381 / 2, 2.048])
def test_the_modems_true_peak_rises_by_under_a_fifth_of_a_decibel(ratio):
    sent = transmit(np.random.default_rng(1).bytes(6000))
    assert abs(20 * np.log10(true_peak(resample(sent, ratio)) / true_peak(sent))) < 0.2


@pytest.mark.parametrize("ratio", RATIOS)
def test_the_output_does_not_depend_on_the_chunks_and_a_flush_starts_afresh(ratio):
    random = np.random.default_rng(1)
    samples, resampler = gaussian(random, 9000), Resampler(ratio)
    for _ in range(2):
        chunks = np.split(samples, np.sort([0, 1, 2, 2, *random.integers(5000, size=30)]))
        output = np.concatenate([*map(resampler.push, chunks), resampler.flush()])
        assert np.array_equal(output, resample(samples, ratio))


def test_a_flush_gives_the_whole_tail():
    samples = gaussian(np.random.default_rng(1), 100)
    flushed, padded = resample(samples, 2.4), Resampler(2.4).push(np.pad(samples, (0, 200)))
    assert np.array_equal(np.pad(flushed, (0, len(padded) - len(flushed))), padded)


def test_values_that_are_not_finite_count_as_silence():
    assert np.array_equal(resample([1, np.nan, np.inf, 3e38, 1j], 3), resample([1, 0, 0, 0, 1j], 3))


@pytest.mark.parametrize("ratio", [0, -1, 1e-4, 2000, np.nan, np.inf])
def test_a_bad_ratio_is_named(ratio):
    with pytest.raises(ValueError, match="from 1/1024 to 1024"):
        Resampler(ratio)
