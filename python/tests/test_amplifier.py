# SPDX-License-Identifier: GPL-3.0-or-later
"""The Power Amplifier and the ACLR, against NumPy, SciPy and closed forms."""
import json
import re

import numpy as np
import pmt
import pytest
import yaml
from gnuradio import blocks, declip
from scipy import signal

from scenes import with_qt
from signals import band_limited, capture
from support import ROOT, gaussian, run, tag, tags_of, through

SAMPLES = band_limited(np.random.default_rng(1), 20000, 0.8).astype(np.complex64)
INSIDE = slice(400, -400)  # a Fourier interpolation wraps around at the ends
TAPS = [0.1j, -0.2, 1, 0.3, -0.1j, 0.05]


def rapp(samples, smoothness=2):
    return samples / (1 + abs(samples) ** (2 * smoothness)) ** (0.5 / smoothness)


def error_db(found, expected):
    return 10 * np.log10(np.sum(abs(found - expected) ** 2) / np.sum(abs(expected) ** 2))


@pytest.mark.parametrize("factor, smoothness, taps", [(4, 2, []), (3, 1.5, TAPS), (8, 10, TAPS[:3])])
def test_it_acts_on_the_waveform(factor, smoothness, taps):
    expected = rapp(2 * signal.resample(SAMPLES, factor * len(SAMPLES)), smoothness)
    if taps:
        expected = np.convolve(expected, taps)[(len(taps) - 1) // 2 :][: len(expected)]
    out, wide = (
        declip.amplify(SAMPLES, 20 * np.log10(2), smoothness, [], taps, factor, wide)
        for wide in (False, True)
    )
    assert error_db(wide[INSIDE], expected[INSIDE]) < -80

    def in_band(values):
        bins = np.fft.fft(values * signal.windows.hann(len(values), sym=False)) / len(values)
        return np.r_[bins[:8000], bins[-8000:]]

    assert error_db(in_band(out), in_band(expected)) < -70


def test_its_true_peak_stays_near_saturation():
    def peak_db(samples):
        return 20 * np.log10(abs(signal.resample(samples, 8 * len(samples))[INSIDE]).max())

    assert peak_db(declip.amplify(SAMPLES, 6, oversampling=1)) > 3
    assert abs(declip.amplify(SAMPLES, 6, wide=True)).max() <= 1
    assert peak_db(declip.amplify(SAMPLES, 6, oversampling=16, wide=True)) < 0.1


def test_a_small_signal_passes_whole_up_to_the_edge_of_the_band():
    response = np.fft.fft(np.fft.ifftshift(declip.amplify(1e-3 * signal.unit_impulse(512, "mid")))) / 1e-3
    assert abs(response - 1).max() < 10 ** (0.1 / 20) - 1


@pytest.mark.parametrize("count, chunk", [(20000, None), (3000, 13), (10, None)])
@pytest.mark.parametrize("factor, ports", [(1, 1), (4, 1), (5, 2)])
def test_the_block_keeps_every_sample_and_tag_in_its_place(count, chunk, factor, ports):
    marks = [0, 7, count - 1]
    source = blocks.vector_source_c(SAMPLES[:count], tags=[tag(place, "mark", place) for place in marks])
    amplifier, sinks = declip.amplifier(3, 2, [], TAPS, factor), [
        blocks.vector_sink_c() for _ in range(ports)
    ]
    run([source, amplifier], *([(amplifier, port), sink] for port, sink in enumerate(sinks)), chunk=chunk)
    for port, sink in enumerate(sinks):
        expected = declip.amplify(SAMPLES[:count], 3, 2, [], TAPS, factor, wide=port == 1)
        assert len(sink.data()) == len(expected) and np.allclose(sink.data(), expected, atol=1e-5)
        assert tags_of(sink, "mark") == [(place * factor**port, place) for place in marks]


def test_a_flowgraph_that_names_no_oversampling_gets_none_as_in_release_1():
    block = yaml.safe_load((ROOT / "grc/declip_amplifier.block.yml").read_text())
    default = next(int(each["default"]) for each in block["parameters"] if each["id"] == "oversampling")
    assert np.allclose(through(SAMPLES, declip.amplifier(oversampling=default)), rapp(SAMPLES), atol=1e-6)


def test_a_bad_sample_counts_as_zero():
    spoiled, mended = SAMPLES.copy(), SAMPLES.copy()
    spoiled[[100, 900]], mended[[100, 900]] = (np.nan, np.inf), 0
    assert np.array_equal(declip.amplify(spoiled), declip.amplify(mended))


@pytest.fixture
def recorded(tmp_path):
    """Writes the two ends of an amplifier with a phase shift and a filter, and gives a model of it."""

    def amplifier(samples):
        turned = rapp(samples) * np.exp(0.3j * abs(samples) ** 2 / (1 + abs(samples) ** 2))
        return 5j * np.convolve(turned, TAPS)[: len(samples)]

    random = np.random.default_rng(2)
    before = 0.7 * band_limited(random, 10000, 0.25)
    before.astype(np.complex64).tofile(tmp_path / "in.cf32")
    (amplifier(before) + 0.01 * gaussian(random, 10000)).astype(np.complex64).tofile(tmp_path / "out.cf32")
    return amplifier, abs(before).max()


def test_a_fitted_curve_and_filter_predict_another_signal(recorded, tmp_path):
    amplifier, peak = recorded
    other = 0.5 * band_limited(np.random.default_rng(3), 5000, 0.25)

    def prediction_error_db(model):
        found = declip.amplify(other / peak, 0, 2, model.curve, model.taps, 1)[INSIDE]
        expected = amplifier(other)[INSIDE]
        return error_db(found * np.vdot(found, expected) / np.vdot(found, found), expected)

    model = declip.measured_amplifier(tmp_path / "in.cf32", tmp_path / "out.cf32", taps=17)
    noise_db = 10 * np.log10(1e-4 / np.mean(abs(np.fromfile(tmp_path / "out.cf32", np.complex64)) ** 2))
    assert prediction_error_db(model) < -50 and model.error_db == pytest.approx(noise_db, abs=1)
    assert max(np.abs(model.curve)) == pytest.approx(1) and np.angle(model.curve[1]) == pytest.approx(
        0, abs=1e-6
    )
    filtered, plain = (declip.amplify(other / peak, 0, 2, model.curve, taps, 1) for taps in (model.taps, []))
    assert np.linalg.norm(filtered) == pytest.approx(np.linalg.norm(plain), rel=0.02)


def test_recordings_that_do_not_match_are_refused(recorded, tmp_path):
    after = np.fromfile(tmp_path / "out.cf32", np.complex64)
    for values, cause in (
        (np.roll(after, 500), "aligned"),
        (0 * after, "does not follow"),
        (after[1:], "9999"),
    ):
        values.tofile(tmp_path / "out.cf32")
        with pytest.raises(ValueError, match=cause):
            declip.measured_amplifier(tmp_path / "in.cf32", tmp_path / "out.cf32", taps=9)


def neighbours(count=200_000):
    """A channel 0.2 wide, with 35 dB less in the one 0.25 below and 50 dB less in the one above."""
    random, turn = np.random.default_rng(4), np.exp(0.5j * np.pi * np.arange(count))
    own, lower, upper = (band_limited(random, count, 0.2) for _ in range(3))
    return (own + 10**-1.75 * lower / turn + 10**-2.5 * upper * turn).astype(np.complex64)


def test_the_live_aclr_leaves_out_the_noise_of_the_gaps():
    gap = 0.01 * gaussian(np.random.default_rng(5), 200_000)
    ramp = signal.windows.tukey(200_000, 0.01)
    probe = declip.papr_probe(bandwidth=0.2, spacing=0.25)
    run([blocks.vector_source_c(np.r_[gap, neighbours() * ramp, gap]), probe])
    leakage = probe.leakage()
    assert (leakage.lower_db, leakage.upper_db) == pytest.approx((35, 50), abs=0.15)
    assert leakage.aclr_db == leakage.lower_db and np.isnan(declip.papr_probe().leakage().aclr_db)


def test_the_aclr_of_an_amplifier_agrees_with_scipy():
    wide = declip.amplify(SAMPLES, -3, wide=True)
    meter = declip.PaprMeter(spectrum=True)
    meter.push(wide)
    frequencies, density = signal.welch(wide, nperseg=4096, return_onesided=False, detrend=False)
    own, upper = (density[abs(frequencies - centre) < 0.1].sum() for centre in (0, 0.25))
    assert meter.leakage(0.2, 0.25).upper_db == pytest.approx(10 * np.log10(own / upper), abs=0.2)


def test_the_command_measures_a_channel_that_it_is_given_or_finds(command, tmp_path):
    name = "gqrx_20260101_120000_433920000_2000000_fc.raw"
    (neighbours() * np.exp(0.2j * np.pi * np.arange(200_000))).astype(np.complex64).tofile(tmp_path / name)
    given = "--bandwidth", 400e3, "--spacing", 500e3, "--centre", 200e3
    sides = re.search(
        r"ACLR +(\S+) dB below and (\S+) dB above", command("papr", name, "--no-plot", *given).stdout
    )
    assert [float(side) for side in sides.groups()] == pytest.approx([35, 50], abs=0.2)
    found = json.loads(command("papr", name, "--json").stdout)
    assert found["channel"]["is_estimated"] and found["aclr_db"] == pytest.approx(35.6, abs=0.3)
    assert (found["channel"]["bandwidth"], found["channel"]["centre"]) == pytest.approx(
        (400e3, 200e3), abs=5e3
    )
    assert "beyond the sample rate" in command("papr", name, "--bandwidth", 1e6, status=1).stderr

    SAMPLES.tofile(tmp_path / "a.cf32")
    assert json.loads(command("papr", "a.cf32", "--json").stdout)["aclr_db"] is None
    assert "--sample-rate" in command("papr", "a.cf32", "--bandwidth", 1e6, status=1).stderr


@pytest.mark.parametrize("name, aclr_db", [("default", 42), ("unclipped", 28.5)])
def test_the_drive_for_an_aclr_gives_it_on_other_frames(name, aclr_db):
    frames = declip.send_packets(declip.profile(name, frame_version=2), np.random.default_rng(6).bytes(30000))
    wide = declip.amplify(frames, declip.drive_for_aclr(aclr_db, name, smoothness=3), 3, wide=True)
    frequencies, density = signal.welch(wide, 4, nperseg=2048, return_onesided=False, detrend=False)
    own, upper = (density[abs(frequencies - centre) < 0.408].sum() for centre in (0, 1))
    assert 10 * np.log10(own / upper) == pytest.approx(aclr_db, abs=0.3)


def test_at_equal_leakage_the_clipped_profile_sends_more_and_needs_less(command):
    lines = command(
        "drive", "--aclr", 45, "--frames", 16, "--jobs", 1, "--predistort", cold=True
    ).stdout.splitlines()
    rows = {cells[2].strip(): cells[3:-1] for cells in (line.split("|") for line in lines[2:5])}
    ours, other = ([*map(float, rows[name])] for name in ("default", "unclipped"))
    rate, _, power, need, lost, _, linearised_power, linearised_need, _ = ours
    assert rate == other[0] and power > other[2] + 2 and need < other[3] - 1.5 and lost <= 1
    assert (
        linearised_power > power + 3 and linearised_need < min(need - 3, other[7] - 3) and other[7] < other[3]
    )


@with_qt
def test_the_windows_show_the_leakage_the_gates_doubt_and_the_lost_frames():
    papr = declip.papr_sink(["steady", "<faint>"], bandwidth=0.2, spacing=0.25)
    frames = declip.frame_sink(["a", "b"])
    signals = neighbours(), capture("tone", 5, 0.1)[0]
    run(*([blocks.vector_source_c(each), (papr, port)] for port, each in enumerate(signals)))

    def tell(seen, failed, lost):
        frames.probes[0].take(pmt.to_pmt(dict(frames_seen=seen, frames_failed=failed, frames_lost=lost)))

    tell(50, 40, 30)
    frames.reset()
    tell(145, 43, 35)
    for sink in (papr, frames):
        sink.widget().show()
        sink.refresh()
    warning, counts = papr._warning.text(), frames._table.text()
    assert float(re.search(r"ACLR (\S+) dB", papr._table.text())[1]) == pytest.approx(35, abs=0.2)
    assert warning.startswith("<faint>: ") and "cannot be told from gaps" in warning
    assert "8 of 100 frames" in counts and "no frames" in counts
    assert list(map(list, frames.table()[1:])) == [["a", 0, 8, 8, 100]]


@pytest.mark.parametrize(
    "make, cause",
    [
        (lambda: declip.amplifier(oversampling=0), "oversampling is 0"),
        (lambda: declip.amplifier(taps=[1, np.nan]), "tap 1"),
        (lambda: declip.amplifier(taps=[1] * 1025), "1025 taps"),
        (lambda: declip.amplify(np.ones((2, 8))), "one vector"),
        (lambda: declip.drive_for_aclr(3), "ACLR is 3 dB"),
        (lambda: declip.papr_probe(bandwidth=0.5), "beyond the sample rate"),
        (lambda: declip.papr_probe(bandwidth=0.2, spacing=0.1), "spacing"),
        (lambda: declip.papr_probe(fft_len=256, bandwidth=0.2), "time samples"),
    ],
)
def test_what_cannot_be_done_is_refused(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
