# SPDX-License-Identifier: GPL-3.0-or-later
"""The transmitters and the closed forms, against NumPy, CVXOPT and simulation."""
import numpy as np
import pytest
from gnuradio import declip
from gnuradio.declip import theory
from gnuradio.declip.studies import peers
from scipy import stats

from signals import pattern, peak_powers
from support import Link, paper_plan, to_bins, to_time

PILOTS = dict(pilot_carriers=[-7, 7], pilot_symbols=[2, -2j])


@pytest.mark.parametrize(
    "plan",
    [
        declip.plan(),
        declip.plan(18),
        declip.plan(1000, clip_db=-3),
        declip.plan(32768),
        declip.plan(zeta=0.8),
        declip.plan(zeta=[1.2, 0.3, 0.6]),
        declip.spread_plan(64, 52, 5, oversampling=2, clip_db=0, **PILOTS),
        declip.spread_plan(90, 70, 0, oversampling=3, clip_db=1),
        declip.plan(oversampling=4, zeta=0.5),
    ],
    ids=repr,
)
def test_the_clipper_agrees_with_numpy(plan):
    link = Link(plan, 3, 30, taps=0)
    assert np.allclose(declip.clip(plan, link.bins), link.clipped, atol=2e-5)
    assert np.allclose(declip.clip_signal(plan, link.bins), link.clips, atol=2e-5)
    assert np.allclose(declip.to_time(link.bins, 3), to_time(link.bins, 3), atol=2e-5)


def test_a_constellation_of_any_power_has_the_same_samples_clipped():
    plans = [
        declip.plan(constellation=scale * np.array(declip.constellation_points("16qam")))
        for scale in (1, 64, 2**-12)
    ]
    clipped = [declip.clip_signal(plan, Link(plan, 20, 30).bins) != 0 for plan in plans]
    assert (
        clipped[0].any() and np.array_equal(clipped[0], clipped[1]) and np.array_equal(clipped[0], clipped[2])
    )


def test_a_symbol_that_is_not_finite_comes_out_as_zeros():
    link = Link(declip.plan(), 3, 30)
    link.bins[1, link.data[0]] = np.nan
    for sent in (declip.clip(link.plan, link.bins), declip.tone_reservation(link.plan, link.bins)):
        assert np.isfinite(sent).all() and sent.any(1).tolist() == [True, False, True]


def test_tone_reservation_is_near_the_optimum():
    link = Link(declip.plan(), 6, 30)
    lowered = declip.tone_reservation(link.plan, link.bins)
    gaps_db = 20 * np.log10(
        abs(to_time(lowered)).max(1) / [peers.optimal_peak(link.plan, bins) for bins in link.bins]
    )
    assert gaps_db.min() > -1e-3 and gaps_db.mean() < 0.1
    assert np.array_equal(lowered[:, link.data], link.bins[:, link.data].astype(np.complex64))


def test_oversampled_clipping_lowers_the_true_papr():
    plan = paper_plan(1.3, 0, oversampling=2)
    clipped = declip.clip(plan, pattern(plan, 20000, seed=1))
    power = peak_powers(clipped, 8)
    papr_db = 10 * np.log10(np.quantile(power, 0.999) / np.mean(abs(clipped) ** 2))
    assert papr_db <= 6.0
    assert declip.papr_db(clipped) == pytest.approx(papr_db, abs=0.05)


@pytest.mark.parametrize(
    "options", [{}, dict(zeta=0.8), dict(zeta=[0.3, 0.9]), dict(oversampling=2)], ids=str
)
@pytest.mark.parametrize("gamma", [1.3, 2.2])
def test_the_closed_forms_agree_with_simulation(gamma, options):
    link = Link(paper_plan(gamma, **options), 1500, 30)
    expected, sizes, samples = (
        theory.clips(link.plan),
        abs(link.clips),
        to_time(link.bins, link.plan.oversampling),
    )
    gain = 1 + np.mean(link.clips * samples.conj()).real / link.power
    assert np.count_nonzero(sizes) / len(sizes) == pytest.approx(expected.sparsity, rel=0.02)
    assert sizes[sizes > 0].mean() == pytest.approx(expected.mean_clip, rel=0.02)
    assert np.mean(sizes[sizes > 0] ** 2) == pytest.approx(expected.mean_square_clip, rel=0.04)
    assert gain == pytest.approx(expected.gain, rel=0.003)
    assert np.mean(abs(link.clips + (1 - gain) * samples) ** 2) == pytest.approx(
        expected.distortion_power, rel=0.04
    )
    seen = (link.channel * to_bins(link.clips, link.plan.oversampling))[
        :, np.array(link.plan.reserved_carriers) + 128
    ]
    assert np.mean(abs(seen) ** 2) / link.noise_power == pytest.approx(
        theory.cnr(link.plan, link.noise_power), rel=0.1
    )


def test_the_equal_cnr_step_gives_equal_clip_power():
    plan = paper_plan(2.2)
    digital = declip.replace(plan, zeta=theory.equal_cnr_zeta(plan.clip_db))
    powers = [np.mean(abs(Link(each, 2000, 30).clips) ** 2) for each in (plan, digital)]
    assert powers[0] == pytest.approx(powers[1], rel=0.04)


def test_the_capacities_and_their_condition_agree_with_simulation():
    naive, reserving = Link(paper_plan(2.2, 0), 1000, 32, taps=0), Link(paper_plan(2.2), 1000, 32, taps=0)
    distortion, share, noise = theory.clips(naive.plan).clip_power, 205 / 256, naive.noise_power
    measured = np.log2(1 + 1 / np.mean(abs(naive.received - naive.bins) ** 2))
    assert theory.capacity(1, 1, distortion, noise) == pytest.approx(measured, abs=0.06)

    limit = theory.tolerable_distortion(share, 1, distortion, noise)
    assert theory.capacity(share, 1, limit, noise) == pytest.approx(theory.capacity(1, 1, distortion, noise))
    for method, pays in (("none", False), ("wpal", True)):
        error = np.mean(abs(reserving.estimate(method).symbols - reserving.bins)[:, reserving.data] ** 2)
        left = error - reserving.noise_power
        assert theory.capacity(share, 1, left, reserving.noise_power) == pytest.approx(
            share * np.log2(1 + 1 / error)
        )
        assert (left < limit) == (share * np.log2(1 + 1 / error) > measured) == pays


@pytest.mark.parametrize("oversampling", [1, 8])
def test_the_theoretical_ccdf_agrees_with_simulation(oversampling):
    peaks = peak_powers(Link(paper_plan(9, 0), 5000, 30, taps=0).bins, oversampling)
    for level_db in (8, 9, 10):
        assert np.mean(peaks > 10 ** (level_db / 10)) == pytest.approx(
            theory.papr_ccdf(level_db, 256, oversampling > 1), rel=0.2
        )


@pytest.mark.parametrize("errors", [0, 3, 500, 1000])
def test_the_interval_is_clopper_pearsons(errors):
    assert declip.error_interval(errors, 1000) == pytest.approx(
        tuple(stats.binomtest(errors, 1000).proportion_ci()), abs=1e-9
    )


def test_the_interval_holds_when_errors_bunch():
    counts = (np.random.default_rng(1).random((300, 2000)) < 0.02) * 40
    intervals = np.array(
        [declip.error_interval(int(row.sum()), 200 * 2000, 2000, float(row @ row)) for row in counts]
    )
    assert 0.92 < np.mean((intervals[:, 0] < 0.004) & (0.004 < intervals[:, 1])) < 0.99
