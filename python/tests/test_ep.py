# SPDX-License-Identifier: GPL-3.0-or-later
import itertools

import numpy as np
import pytest
from gnuradio import declip, fec, blocks
from gnuradio.declip import sweep
from gnuradio.declip.sweep.metrics import METRICS, Trial

from support import Link, paper_plan, run, vector_source


@pytest.mark.parametrize(
    "reserved, oversampling, gamma, target",
    [
        (51, 1, 1.6, 3e-4),
        (51, 1, 1.3, 2e-4),
        (51, 1, 1.0, 1e-3),
        (0, 1, 1.6, 5e-4),
        (0, 2, 1.3, 1.5e-3),
        (0, 4, 1.3, 1.5e-3),
    ],
)
def test_the_target_error_rates_are_reached(reserved, oversampling, gamma, target):
    assert Link(paper_plan(gamma, reserved, oversampling=oversampling), 1500, 30).ser("auto") <= target


@pytest.mark.parametrize("fft_len", [64, 256, 4096])
@pytest.mark.parametrize("constellation", ["qpsk", "8psk", "16qam", "64qam", "256qam"])
def test_ep_is_nowhere_clearly_worse_than_bussgang(fft_len, constellation):
    layouts = [
        dict(reserved=0),
        dict(occupied=fft_len * 13 // 16, reserved=0, oversampling=2),
        dict(occupied=fft_len // 4, reserved=fft_len // 20),
    ]
    for layout, taps, snr_db, clip_db in itertools.product(
        layouts, (0, fft_len // 8), (5, 14, 25, 40, 80), (100, 7, 3, 0, -15)
    ):
        link = sweep.Link(
            fft_len, constellation=constellation, clip_db=clip_db, snr_db=snr_db, taps=taps, **layout
        )
        trial = Trial(link, 21, range(max(8192 // fft_len, 2)))
        found = trial.estimate("ep")
        ours, plain = (
            np.sum(labels != trial.labels)
            for labels in (declip.decide(trial.plan, found.symbols), trial.decide("bussgang"))
        )
        assert np.isfinite(found.symbols).all() and np.isfinite(found.variance).all(), link
        assert ours <= 1.05 * plain + 3 * np.sqrt(plain) + 5, link


@pytest.mark.parametrize(
    "constellation, snr_db", [("qpsk", 5), ("8psk", 10.5), ("16qam", 12), ("64qam", 17.5), ("256qam", 23)]
)
def test_ep_is_no_worse_on_coded_frames(constellation, snr_db):
    telling = 0
    for taps, margin, clip_db in itertools.product((0, 16), (0, 2, 6), (100, 7, 5, 3, 0)):
        link = sweep.Link(
            256,
            208,
            0,
            "random",
            constellation,
            clip_db,
            2,
            snr_db=snr_db + margin + 5 * bool(taps),
            taps=taps,
        )
        ours, plain = (
            METRICS["fer"].tally(Trial(link, 22, range(200)), method)[0] for method in ("ep", "bussgang")
        )
        assert ours <= plain + 2 * np.sqrt(plain) + 2, link
        telling += plain < 50
    assert telling >= 8


@pytest.mark.parametrize(
    "plan, snr_db, taps",
    [
        (paper_plan(1.3), 30, 32),
        (paper_plan(1.3, 0, oversampling=2), 24, 32),
        (paper_plan(1.6), 20, 0),
        (declip.profile().plan, 16, 8),
        (declip.profile(clip_db=3).plan, 13, 0),
        (paper_plan(1.6, constellation="8psk"), 15, 32),
    ],
    ids=str,
)
def test_claimed_and_real_errors_agree(plan, snr_db, taps):
    link = Link(plan, 600, snr_db, taps)
    found = link.estimate("ep")
    real, claimed = (abs(found.symbols - link.bins)[:, link.data] ** 2).ravel(), found.variance[
        :, link.data
    ].ravel()
    for fifth in np.array_split(np.argsort(claimed), 5):
        assert np.mean(real[fifth] / claimed[fifth]) == pytest.approx(1, abs=0.2)

    ratios = declip.soft_bits(plan, found.symbols, found.variance).ravel()
    sent = (link.labels[..., None] >> np.arange(plan.bits_per_point)[::-1] & 1).ravel()
    expected = np.sum(1 / (1 + np.exp(np.minimum(abs(ratios), 60))))
    assert np.sum((ratios > 0) != sent) == pytest.approx(expected, rel=0.3, abs=15)


@pytest.mark.parametrize("constellation", ["bpsk", "8psk", "32qam", "256qam"])
def test_soft_bits_are_the_max_log_ratios(constellation):
    link = Link(
        declip.plan(constellation=2 * np.array(declip.constellation_points(constellation))), 2, 20, taps=0
    )
    distances = abs(link.received[:, link.data, None] - link.points) ** 2 / 0.3
    ones = [np.arange(len(link.points)) >> bit & 1 == 1 for bit in reversed(range(link.plan.bits_per_point))]
    expected = np.stack([distances[..., ~one].min(-1) - distances[..., one].min(-1) for one in ones], -1)
    assert np.allclose(
        declip.soft_bits(link.plan, link.received, np.full(256, 0.3)), expected.reshape(2, -1), atol=1e-3
    )


def ideal_viterbi(ratios, polynomials):
    """The likeliest bits of terminated K = 7 frames, from ratios shaped (frames, steps, 2)."""
    registers = np.arange(128).reshape(2, 64)  # the two ways into each state
    outputs = np.array([[bin(word & taps).count("1") % 2 for word in range(128)] for taps in polynomials])
    scores, choices = np.tile(np.r_[0, [-np.inf] * 63], (len(ratios), 1)), []
    for pair in ratios.swapaxes(0, 1):
        paths = scores[:, registers >> 1] + (pair @ outputs)[:, registers]
        scores = paths.max(1)
        choices.append(paths.argmax(1))
    state, bits = np.zeros(len(ratios), int), []
    for choice in reversed(choices):
        bits.insert(0, state & 1)
        state = registers[choice[np.arange(len(ratios)), state], state] >> 1
    return np.transpose(bits)[:, :-6]


def test_gr_fec_decodes_the_soft_demappers_output_as_well_as_an_ideal_decoder():
    plan, count = declip.profile().plan, 400
    bits = np.random.default_rng(1).integers(2, size=count * 410)
    code = (410, 7, 2, [109, 79], 0)
    coded, ratios, decoded = blocks.vector_sink_b(), blocks.vector_sink_f(), blocks.vector_sink_b()
    run(
        [
            blocks.vector_source_b(bits.tolist()),
            fec.extended_encoder(fec.cc_encoder_make(*code, fec.CC_TERMINATED), None, "11"),
            coded,
        ]
    )
    labels = np.array(coded.data()).reshape(count, 208, 4) @ [8, 4, 2, 1]
    recovery, demapper = declip.recovery(plan, variance=True), declip.soft_demapper(plan)
    run(
        [
            vector_source(declip.map_labels(plan, labels)),
            declip.clipper(plan),
            declip.fading_channel(plan, 18, 8),
            recovery,
            demapper,
            blocks.multiply_const_ff(0.25),
            fec.extended_decoder(fec.cc_decoder_make(*code, 0, fec.CC_TERMINATED), None, None, "11"),
            decoded,
        ],
        [(recovery, 1), (demapper, 1)],
        [demapper, ratios],
    )
    soft = np.reshape(ratios.data(), (count, -1, 2))
    ideal, hard = (np.sum(ideal_viterbi(given, code[3]).ravel() != bits) for given in (soft, np.sign(soft)))
    assert 0 < np.sum(decoded.data() != bits) < 1.1 * ideal < hard / 1.5
    assert ideal / len(bits) < np.mean((soft.ravel() > 0) != coded.data()) / 5


def test_pilots_guards_and_any_points_work():
    points = np.r_[
        np.exp(2j * np.pi * np.arange(4) / 4), 2.6 * np.exp(2j * np.pi * (np.arange(11) + 0.5) / 11)
    ]
    plan = declip.spread_plan(
        600,
        500,
        10,
        pilot_carriers=range(-240, 241, 40),
        pilot_symbols=[3] * 13,
        constellation=points,
        clip_db=1,
        oversampling=2,
    )
    link = Link(plan, 200, 26, taps=16)
    assert link.errors("ep") < link.unclipped_errors() / 3 < link.errors("dac")


def test_ep_says_whether_it_settled():
    easy, hard = Link(paper_plan(1.6), 200, 30), Link(paper_plan(0.7, 0, constellation="256qam"), 200, 40)
    assert easy.estimate("ep").settled.mean() > 0.97 and easy.estimate("ep").iterations.mean() < 4
    assert not easy.estimate("ep", max_iterations=1).settled.any()
    found = hard.estimate("ep")
    assert np.mean(abs(found.symbols - hard.bins) ** 2 / found.variance) < 2
    assert hard.errors_in(found.symbols) <= hard.errors("bussgang")


def test_ep_fills_in_a_null():
    link = Link(paper_plan(1.3), 100, 30, taps=0)
    link.channel[:, link.data[40:44]] = link.received[:, link.data[40:44]] = 0
    assert link.errors("ep") < 20 and link.errors("none") > 300


def needed_peak_over_noise_db(link, method):
    """For 10% errors in 1000 coded frames of two symbols, by bisection."""
    low, high = -2.0, 62.0
    for _ in range(10):
        middle = (low + high) / 2
        errors, trials = METRICS["fer"].tally(Trial(link.at("snr_db", middle), 23, range(2000)), method)[:2]
        low, high = (middle, high) if errors > 0.1 * trials else (low, middle)
    assert high < 62
    trial = Trial(link, 23, range(10000))
    power_db = 10 * np.log10(np.mean(abs(trial.clipped) ** 2) / trial.plan.mean_power)
    return (low + high) / 2 + power_db + declip.papr_db(trial.clipped)


def test_the_gain_at_equal_peak_power():
    link = sweep.Link(256, 208, 0, constellation="16qam", oversampling=2, taps=16)
    unclipped, ep, *plain = (
        needed_peak_over_noise_db(link.at("clip_db", level), method)
        for method, level in (("unclipped", 100), ("ep", -2), ("bussgang", 3), ("bussgang", 4))
    )
    assert unclipped - ep >= 6.1 and min(plain) - ep >= 2.7
