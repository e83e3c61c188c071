# SPDX-License-Identifier: GPL-3.0-or-later
import json
import pickle

import numpy as np
import pytest
from gnuradio import blocks, declip
from gnuradio.declip import sweep
from gnuradio.declip.sweep.journal import Journal

from signals import peak_powers
from support import Link, rows_of, run, tag, tags_of, to_bins, to_time, vector_source

MODEM = dict(occupied=208, reserved=0, constellation="16qam", oversampling=2)


def true_papr_db(bins):
    return 10 * np.log10(peak_powers(bins, 16).max() / np.mean(abs(bins) ** 2))


def random_bins(plan, count, seed=1):
    labels = np.random.default_rng(seed).integers(
        len(plan.constellation), size=(count, len(plan.data_carriers))
    )
    return declip.map_labels(plan, labels)


def distortion_db(sent, wanted):
    gain = np.vdot(wanted, sent).real / np.vdot(wanted, wanted).real
    return 10 * np.log10(np.mean(abs(sent / gain - wanted) ** 2) / np.mean(abs(wanted) ** 2))


def two_stage_link(plan, symbols, snr_db, taps):
    link = Link(plan, symbols, snr_db, taps)
    link.received = link.channel * declip.clip(plan, link.bins) + link.noise
    return link


@pytest.mark.parametrize(
    "plan",
    [
        declip.spread_plan(**MODEM, clip_db=-2, peak_db=3),
        declip.spread_plan(**MODEM, clip_db=3, peak_db=4.8),
        declip.spread_plan(reserved=0, oversampling=4, clip_db=-2, peak_db=3.3),
        declip.plan(clip_db=np.inf, peak_db=6),
        declip.plan(zeta=0.8, peak_db=5),
        declip.spread_plan(62, 50, 4, pilot_carriers=[-7, 7], pilot_symbols=[2, -2], clip_db=0, peak_db=4),
        declip.plan(512, range(20, 220), constellation=[30, -30], clip_db=1, oversampling=2, peak_db=4),
        declip.plan(256, range(-100, 100, 4), clip_db=1, oversampling=2, peak_db=4),
    ],
    ids=str,
)
def test_the_true_peak_is_held_and_the_spectrum_does_not_grow(plan):
    bins = random_bins(plan, 150_000 // plan.fft_len)
    sent, first = declip.clip(plan, bins), declip.clip(declip.replace(plan, peak_db=None), bins)
    assert plan.peak_db - 0.12 < true_papr_db(sent) <= plan.peak_db < true_papr_db(first) - 0.3
    used = np.array(plan.data_carriers + plan.reserved_carriers + plan.pilot_carriers) + plan.fft_len // 2
    assert np.all(np.delete(abs(sent) <= abs(first) * 1.000001, used, axis=1))


def test_every_kernel_set_sends_the_same(monkeypatch):
    def sent():
        plan = declip.spread_plan(**MODEM, clip_db=-1, peak_db=3.5)
        return declip.clip(plan, random_bins(plan, 50))

    expected = sent()
    for kernels in declip.kernels_available()[1:]:
        monkeypatch.setenv("DECLIP_KERNELS", kernels)
        assert declip.kernels_in_use() == kernels and np.mean(abs(sent() - expected) ** 2) < 1e-6


def test_it_adds_hardly_more_distortion_than_the_exact_projection():
    plan = declip.spread_plan(**MODEM, clip_db=-1, peak_db=3.5)
    bins = random_bins(plan, 10)
    first, sent = declip.clip(declip.replace(plan, peak_db=None), bins), declip.clip(plan, bins)
    limit, occupied = np.max(abs(to_time(sent, 8))), first != 0

    exact, dual = first, 0  # the alternating direction method of multipliers
    for _ in range(300):
        samples = to_time(exact, 8) + dual
        held = samples * np.minimum(1, limit / abs(samples))
        dual = samples - held
        exact = occupied * (first + 20 * to_bins(held - dual, 8)) / 21
    assert np.max(abs(to_time(exact, 8))) < 1.002 * limit
    assert distortion_db(sent, first) < min(distortion_db(exact, first) + 0.3, -29)


def test_close_symbols_get_close_changes():
    plan = declip.spread_plan(**MODEM, clip_db=-1, peak_db=3.3)
    one_stage = declip.replace(plan, peak_db=None)
    bins = random_bins(plan, 100)
    near = bins + 0.01 * random_bins(plan, 100, seed=2)
    change, near_change = (declip.clip(plan, b) - declip.clip(one_stage, b) for b in (bins, near))
    assert np.sum(abs(change - near_change) ** 2) < 0.2 * np.sum(abs(bins - near) ** 2)


def test_bad_symbols_do_no_harm():
    plan = declip.spread_plan(**MODEM, clip_db=100, peak_db=4)
    bins = random_bins(plan, 6)
    good = declip.clip(plan, bins)
    bins[0, 40], bins[1], bins[2], bins[3] = np.nan, 0, bins[2] * 1e6, bins[3] != 0
    sent = declip.clip(plan, bins)
    assert not sent[:2].any() and np.array_equal(sent[4:], good[4:])
    assert np.max(abs(to_time(sent, 16))) < 1.002 * np.max(abs(to_time(good, 16)))


@pytest.mark.parametrize("peak_db", [3.8, 3.3])
def test_ep_reaches_its_target_behind_it(peak_db):
    plan = declip.spread_plan(reserved=0, oversampling=2, clip_db=-2, peak_db=peak_db)
    link = two_stage_link(plan, 1500, 30, 32)
    found = link.estimate("ep")
    assert link.errors_in(found.symbols) <= 1.5e-3 * link.labels.size
    assert np.mean(abs(found.symbols - link.bins) ** 2 / found.variance) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("method", ["bussgang", "dac", "ep"])
def test_receivers_allow_for_its_gain(method):
    plan = declip.spread_plan(oversampling=2, constellation="16qam", clip_db=4, peak_db=4.5)
    link = two_stage_link(plan, 100, 30, 0)

    def gain(believed):
        symbols = declip.recover(believed, link.received, 1, link.noise_power, method)
        return np.vdot(link.bins, symbols).real / np.vdot(link.bins, link.bins).real

    assert abs(gain(plan) - 1) < abs(gain(declip.replace(plan, peak_db=None)) - 1) - 0.015


@pytest.mark.parametrize("method", ["bussgang", "lasso", "pal", "wpal", "fbmp", "dac", "ep"])
def test_no_method_loses_by_knowing_of_it(method):
    plan = declip.spread_plan(oversampling=2, clip_db=4, peak_db=4.5)
    link = two_stage_link(plan, 50, 30, 0)
    told, untold = (
        np.sum(abs(declip.recover(believed, link.received, 1, link.noise_power, method) - link.bins) ** 2)
        for believed in (plan, declip.replace(plan, peak_db=None))
    )
    assert told <= untold


@pytest.mark.parametrize("occupied", [208, 52])
def test_the_blocks_follow_a_new_level_and_spare_what_they_are_told_to(occupied):
    plan = declip.spread_plan(**{**MODEM, "occupied": occupied}, clip_db=3, peak_db=3.6)
    bins = random_bins(plan, 600)
    clipper = declip.clipper(plan, 2, "frame")
    clipper.set_clip_db(0)
    sent, found = blocks.vector_sink_c(256), blocks.vector_sink_c(256)
    source = vector_source(bins, [tag(0, "frame", 300), tag(300, "frame", 300)])
    run([source, clipper, declip.recovery(plan, "ep", 1e-4), found], [clipper, sent])
    sent, found, spared = rows_of(sent, 256), rows_of(found, 256), np.arange(600) % 300 < 2
    assert np.array_equal(sent[spared], bins[spared]) and np.allclose(found[spared], bins[spared], atol=1e-5)
    assert 3.5 < true_papr_db(sent[~spared]) <= 3.6
    assert np.array_equal(sent[~spared], declip.clip(declip.replace(plan, clip_db=0), bins[~spared]))
    assert np.median(abs(found - bins)[bins != 0] ** 2) < 2e-4


def test_a_clipper_takes_a_new_limit_and_refuses_what_it_cannot_hold():
    plan = declip.spread_plan(**MODEM, clip_db=-1, peak_db=3.6)
    for level in (0, 4.4):
        source, sent = declip.clipper_source(plan, 0, 400), blocks.vector_sink_c(256)
        source.set_peak_db(level)
        run([source, sent])
        assert true_papr_db(rows_of(sent, 256)) == pytest.approx(level or 5.6, abs=0.1 if level else 0.6)
        assert {value for _, value in tags_of(sent, "declip_peak_db")} == {level}
    with pytest.raises(ValueError, match="the plan has no second stage"):
        declip.clipper(declip.plan()).set_peak_db(4)


def test_the_demo_has_it(command):
    found = json.loads(command("demo", "--json", "--peak-db", 3.6, "--symbols", 3000).stdout)
    assert 3.5 < found["papr_db"] < 3.65 and found["ser"] < found["ser_unclipped"] / 5


def test_none_corrects_nothing_and_knows_its_error():
    link = two_stage_link(declip.spread_plan(**MODEM, clip_db=5, peak_db=4), 200, 40, 0)
    found = link.estimate("none")
    assert np.allclose(found.symbols[:, link.data], link.received[:, link.data], atol=1e-6)
    assert np.sum(abs(found.symbols - link.bins) ** 2) == pytest.approx(np.sum(found.variance), rel=0.35)


def test_the_plan_keeps_it_and_refuses_what_cannot_be_held():
    plan = declip.plan(peak_db=3.8)
    assert declip.plan().peak_db is None and plan.peak_db == 3.8 and "3.80 dB" in repr(plan)
    assert pickle.loads(pickle.dumps(plan)) == plan == declip.replace(plan, clip_db=3.1) != declip.plan()
    for level in (-3, 1, np.nan, np.inf, "3"):
        with pytest.raises(ValueError, match="peak_db is"):
            declip.plan(peak_db=level)
    with pytest.raises(ValueError, match="peak_db is 2.5: these carriers cannot hold"):
        declip.clip(declip.plan(16, [1, 2], constellation="qpsk", peak_db=2.5), np.zeros(16))


def test_a_sweep_takes_it_as_an_axis(tmp_path):
    link = sweep.Link(reserved=0, oversampling=2, clip_db=-2)
    setup = sweep.Sweep("papr", "peak_db", (3.5, 4.5), ("clipped",), link, symbols=400)
    with sweep.open_executor(1) as workers:
        rows = sweep.run_sweep(setup, workers, tmp_path / "journal")
    assert [row.value for row in rows] == pytest.approx(setup.values, abs=0.08)
    with pytest.raises(ValueError, match="another sweep"):
        Journal(
            tmp_path / "journal", sweep.Sweep("papr", "peak_db", (3.5,), ("clipped",), link.at("peak_db", 4))
        )
