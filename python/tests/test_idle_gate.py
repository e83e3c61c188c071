# SPDX-License-Identifier: GPL-3.0-or-later
"""The PAPR meter's idle gate, against NumPy on the samples that are known to be in the bursts."""
import itertools
import json
import re

import numpy as np
import pytest
from gnuradio import blocks, declip

from signals import SIGNALS, band_limited, capture
from support import gaussian, run, tag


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


def multitones(random):
    """Equal tones in phase, whose PAPR is their number."""
    count = int(random.choice([2, 3, 4, 8, 16, 52, 64, 256, 1000]))
    period = int(count * 2 ** random.uniform(0.2, 14 - np.log2(count)))
    period = 2 ** int(np.ceil(np.log2(period))) if random.random() < 0.5 else period + 1
    bins = np.roll(np.arange(period) < count, random.choice([0, 1, -(count // 2), period // 5]))
    one = np.roll(np.fft.ifft(bins), random.choice([0, period // 2, random.integers(period)]))
    return np.tile(one, max(3, 30_000 // period)), count


def modulated(random):
    """AM of depth m peaks at (1 + m)², over a mean of 1 + m² / 2."""
    depth, period = random.choice([0.5, 0.9, 1, 1, 1.5]), int(2 ** random.uniform(4, 14))
    envelope = 1 + depth * np.cos(2 * np.pi * np.arange(period * max(2, 30_000 // period)) / period)
    return on_a_carrier(random, envelope), (1 + depth) ** 2 / (1 + depth**2 / 2)


def smooth_pulses(random):
    """Each shape has a peak of 1, and a known energy for its width."""
    shape, energy = [
        (lambda t: np.exp(-np.pi * t**2 / 2), 1),
        (lambda t: np.cos(np.pi * t) ** 2 * (abs(t) < 0.5), 3 / 8),
        (lambda t: np.cos(np.pi * t) * (abs(t) < 0.5), 1 / 2),
        (lambda t: np.maximum(1 - abs(t), 0), 2 / 3),
        (lambda t: 1 / np.cosh(2 * t), 1),
    ][random.integers(5)]
    width = 2 ** random.uniform(4, 11)
    half = int(width * random.uniform(3, 12))
    pulses = np.tile(shape(np.arange(-half, half) / width), max(2, 15_000 // half))
    return on_a_carrier(random, pulses), 2 * half / width / energy


def pulses_on_a_pedestal(random):
    length, pedestal = int(2 ** random.uniform(5, 12)), 10 ** (-random.uniform(6, 35) / 20)
    period = length * int(random.integers(2, 12))
    envelope = np.where(np.arange(period * max(2, 30_000 // period)) % period < length, 1, pedestal)
    return on_a_carrier(random, envelope), period / (length + (period - length) * pedestal**2)


def rare_events(random):
    """A steady signal of any kind, which is louder once or twice."""
    count = 1 << 16
    samples = [
        lambda: np.exp(1j * np.cumsum(random.uniform(0.01, 0.5) * random.standard_normal(count))),
        lambda: on_a_carrier(random, np.ones(count)),
        lambda: np.repeat(1j ** random.integers(4, size=count // 4), 4),
        lambda: band_limited(random, count, random.choice([0.03, 0.25, 0.6, 0.8, 1])),
    ][random.integers(4)]()
    length, gain = int(random.uniform(20, 200)), 10 ** (random.uniform(8, 20) / 20)
    for start in random.choice(count // 256, random.integers(1, 3), replace=False) * 256:
        samples[start : start + length] *= gain
    return samples, 10 ** (papr_db(samples) / 10)


def on_a_carrier(random, envelope):
    return envelope * np.exp(1j * random.choice([0, 0.001, 0.3]) * np.arange(len(envelope)))


@pytest.mark.parametrize("make", [multitones, modulated, smooth_pulses, pulses_on_a_pedestal, rare_events])
def test_no_part_of_a_waveform_is_taken_for_a_gap(make):
    for seed in range(60):
        samples, papr = make(np.random.default_rng(seed))
        summary = measure(samples)
        assert summary.idle_samples == 0, seed
        assert summary.peak_db == pytest.approx(10 * np.log10(papr), abs=0.02), seed


@pytest.mark.parametrize("tones", [8, 64])
def test_the_textbooks_tones_get_no_warning(tones):
    summary = measure(np.tile(np.fft.fftshift(np.fft.ifft(np.ones(tones), 256)), 160), oversampling=8)
    assert (summary.gate, summary.peak_db) == ("steady", pytest.approx(10 * np.log10(tones), abs=0.01))


def test_a_lone_packet_in_a_long_capture_is_found():
    samples, is_busy = capture("narrow", 20, 0.002, bursts=1, length=1000)
    assert measure(samples).peak_db == pytest.approx(papr_db(samples[is_busy]), abs=0.3)


@pytest.mark.parametrize("step", [0.02, 0.005])
def test_noise_in_a_converters_last_bits_is_a_floor(step):
    samples, is_busy = capture("wide", 30, 0.2)
    coarse = ((np.floor(samples.view(np.float32) / step) + 0.5) * step).astype(np.float32).view(np.complex64)
    assert measure(coarse).peak_db == pytest.approx(papr_db(coarse[is_busy]), abs=0.1)


def test_the_command_gives_the_ungated_figure_too_and_says_what_it_counts(command, tmp_path):
    np.tile(np.r_[np.zeros(7200), np.ones(800)] * 1j ** np.arange(8000), 13).astype("c8").tofile(
        tmp_path / "a.cf32"
    )
    printed = command("papr", "a.cf32", "--oversampling", 1, "--no-plot").stdout
    assert re.search(r"Peak over mean +0.00 dB.*ungated, 10.00 dB", printed)
    assert re.search(r"CCDF 1e-03 +0.00 dB, counting samples \(ungated, 10.00 dB", printed)
    printed = command("papr", "a.cf32", "--symbol-len", 80, "--no-gate", "--no-plot").stdout
    assert "counting symbols of 80 samples" in printed and "ungated" not in printed


def test_a_reset_forgets_the_samples_that_wait():
    probe, tone = declip.papr_probe(100, 1), np.exp(0.3j * np.arange(5000))
    source = blocks.vector_source_c(np.r_[10 * tone, tone], tags=[tag(5000, "declip_restart", True)])
    probe.set_restarts_on_change(True)
    run([source, probe])
    assert probe.summary().peak_db < 0.01 and probe.summary().peaks == 49


def test_the_command_says_when_it_cannot_tell(command, tmp_path):
    capture("tone", 5, 0.1)[0].tofile(tmp_path / "a.cf32")
    done = command("papr", "a.cf32", "--json")
    assert json.loads(done.stdout)["idle_samples"] == 0 and "cannot be told from gaps" in done.stderr
