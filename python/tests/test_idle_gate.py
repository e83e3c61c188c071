# SPDX-License-Identifier: GPL-3.0-or-later
"""The PAPR meter's idle gate, against NumPy on the samples that are known to be in the bursts."""
import itertools
import json

import numpy as np
import pytest
from gnuradio import blocks, declip

from support import gaussian, run


def band_limited(random, count, share):
    """Gaussian, as OFDM is, on `share` of the band."""
    bins = gaussian(random, count) * (abs(np.fft.fftfreq(count)) < share / 2)
    return np.fft.ifft(bins) * np.sqrt(count / share)


SIGNALS = {
    "tone": lambda random, count: np.exp(0.3j * np.arange(count)),
    "carrier": lambda random, count: np.ones(count, complex),
    "wide": lambda random, count: band_limited(random, count, 0.8),
    "narrow": lambda random, count: band_limited(random, count, 0.1),
}


def capture(kind, snr_db, duty, dc=0, length=3000, bursts=3, seed=1):
    """Samples that start in a gap, and which of them are in bursts."""
    random = np.random.default_rng(seed)
    period = round(length / duty) + 5
    is_busy = np.arange(period * bursts) % period >= period - length
    samples = gaussian(random, len(is_busy)) * 10 ** (-snr_db / 20) + dc
    samples[is_busy] += SIGNALS[kind](random, length * bursts)
    return (0.1 * samples).astype(np.complex64), is_busy


def papr_db(samples):
    power = abs(samples.astype(complex)) ** 2
    return 10 * np.log10(power.max() / power.mean())


def measure(samples, **options):
    meter = declip.PaprMeter(**{"oversampling": 1, **options})
    meter.push(samples)
    meter.flush()
    return meter.summary()


@pytest.mark.parametrize(
    "kind, dc", [*itertools.product(SIGNALS, [0, 0.1]), ("tone", 0.7j), ("wide", 0.7j), ("narrow", 0.7j)]
)
def test_bursts_read_as_they_would_alone(kind, dc):
    for seed, (snr_db, duty) in enumerate(itertools.product([12, 17, 40], [0.01, 0.1, 0.5, 0.85])):
        samples, is_busy = capture(kind, snr_db, duty, dc, seed=seed)
        summary = measure(samples)
        assert summary.gate == "bursts", (snr_db, duty)
        assert summary.peak_db == pytest.approx(papr_db(samples[is_busy]), abs=0.3), (snr_db, duty)


@pytest.mark.parametrize("kind", SIGNALS)
@pytest.mark.parametrize("dc", [0, 3])
def test_a_steady_signal_loses_nothing(kind, dc):
    for seed, count in enumerate([300, 5000, 200_000]):
        samples = SIGNALS[kind](np.random.default_rng(seed), count) + dc
        summary = measure(samples)
        assert (summary.gate, summary.samples, summary.idle_samples) == ("steady", count, 0)
        assert summary.peak_db == pytest.approx(papr_db(samples), abs=1e-3)


@pytest.mark.parametrize("period", [50, 112, 128, 256, 340, 1024, 3552])
def test_the_nulls_of_test_tones_are_no_gaps(period):
    two_tones = np.cos(np.pi * np.arange(40 * period) / period)
    four_tones = np.tile(np.fft.ifft(gaussian(np.random.default_rng(period), 4), period), 40)
    assert measure(two_tones).idle_samples == measure(four_tones).idle_samples == 0


@pytest.mark.parametrize("snr_db", [20, 60])
def test_short_gaps_count_in_a_signal_that_fills_its_band(snr_db):
    samples, is_busy = capture("wide", snr_db, 0.85, length=600, bursts=30)
    summary = measure(samples)
    assert summary.gate == "bursts" and summary.peak_db == pytest.approx(papr_db(samples[is_busy]), abs=0.1)


def test_padding_under_the_noise_does_not_hide_the_gaps():
    samples, is_busy = capture("wide", 15, 0.05)
    summary = measure(np.pad(samples, 5000))
    assert summary.peak_db == pytest.approx(papr_db(samples[is_busy]), abs=0.3)


@pytest.mark.parametrize(
    "kind, dc, length", [("tone", 0, 3000), ("wide", 0, 3000), ("wide", 0, 400), ("carrier", 0.7j, 3000)]
)
def test_faint_bursts_are_either_found_or_doubted(kind, dc, length):
    for snr_db, duty in itertools.product([4, 6, 8, 10, 12], [0.01, 0.1, 0.5]):
        samples, is_busy = capture(kind, snr_db, duty, dc, length)
        summary = measure(samples)
        is_right = abs(summary.peak_db - papr_db(samples[is_busy])) < 0.3
        assert is_right or summary.gate in ("unsure", "uneven"), (snr_db, duty)


def test_bursts_at_two_levels_are_both_kept_and_the_meter_says_so():
    (loud, is_busy), (soft, _) = capture("wide", 40, 0.5), capture("wide", 20, 0.5, seed=2)
    summary = measure(np.r_[loud, 0.1 * soft])
    assert summary.gate == "uneven" and summary.samples == pytest.approx(2 * is_busy.sum(), rel=0.02)


@pytest.mark.parametrize("chunk", [13, None])
def test_the_live_meter_gates_as_the_command_does(command, tmp_path, chunk):
    samples, is_busy = capture("wide", 12, 0.05, 0.3)
    samples.tofile(tmp_path / "a.cf32")
    done = command("papr", "a.cf32", "--json", "--oversampling", 1)
    probe = declip.papr_probe(0, 1)
    run([blocks.vector_source_c(samples), probe], chunk=chunk)
    reading = json.loads(done.stdout)
    assert (reading["papr_db"], reading["gate"], done.stderr) == (probe.summary().peak_db, "bursts", "")
    assert reading["papr_db"] == pytest.approx(papr_db(samples[is_busy]), abs=0.3)


def test_the_command_says_when_it_cannot_tell(command, tmp_path):
    capture("tone", 5, 0.1)[0].tofile(tmp_path / "a.cf32")
    done = command("papr", "a.cf32", "--json")
    assert json.loads(done.stdout)["idle_samples"] == 0 and "cannot be told from gaps" in done.stderr
