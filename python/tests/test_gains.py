# SPDX-License-Identifier: GPL-3.0-or-later
"""The measurement of the gain at equal peak power, and the rivals that it rests on."""
import csv
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from gnuradio import declip
from gnuradio.declip.studies import gains, rivals
from gnuradio.declip.studies.capacity import peak_limited_capacity
from gnuradio.declip.studies.rivals import CONTENDERS, Case, Levels
from gnuradio.declip.studies.spread_ofdm import Demapper, SpreadOfdm
from gnuradio.declip.studies.threshold import find_threshold_by_frame
from gnuradio.declip.sweep.workers import Workers
from scipy import signal, special

from signals import pattern
from support import Link, gaussian, paper_plan

FLAT, ECHOES = Case("16qam", "3/4", False), Case("16qam", "3/4", True)


@pytest.mark.parametrize("guess_db", [-np.inf, 3, 12.3, 12.4, 40, np.inf])
def test_the_search_finds_the_tenth_worst_frame_from_any_guess(guess_db):
    needs = np.random.default_rng(1).permutation(np.linspace(3.45, 13.35, 100))
    level, lost = find_threshold_by_frame(lambda frame, level: level > needs[frame], 100, guess_db)
    assert (level, lost) == (pytest.approx(12.4), 10)


def test_a_link_with_a_floor_is_never_enough():
    assert find_threshold_by_frame(lambda frame, level: frame % 5 > 0, 100, 10) == (np.inf, 100)


def test_levels_are_chosen_on_other_frames_than_are_reported():
    def connect(case, levels):
        if levels.peak_db < 2:
            raise ValueError("too low")

        def arrives(frame, level):
            assert frame > 20000
            return level > 9.95 + (levels.clip_db - 1) ** 2 + 4 * (levels.peak_db - 2.2) ** 2

        return arrives

    levels, need = gains.choose_levels(rivals.Contender("", connect, lambda _: Levels(4, 5), True), ECHOES)
    assert levels == pytest.approx((1, 2.2), abs=0.15) and need == pytest.approx(10, abs=0.11)


def test_a_rival_gets_its_best_mode_that_is_as_fast_even_if_it_was_not_asked_for(monkeypatch):
    def contender(needs_db):
        def connect(case, levels):
            return lambda frame, level: level > needs_db.get(case[:2], 40) - 0.05

        return rivals.Contender("Label", connect, lambda _: Levels(0, 0), False)

    same_rate, slower, faster = ("64qam", "1/2"), ("16qam", "2/3"), ("32qam", "2/3")
    links = {
        "ours": contender({FLAT[:2]: 10, same_rate: 5}),
        "first": contender({FLAT[:2]: 20, same_rate: 18, slower: 11, faster: 19}),
        "second": contender({FLAT[:2]: 20, same_rate: 20.3, faster: 17}),
        "third": contender({FLAT[:2]: 20, same_rate: 20.3}),
    }
    monkeypatch.setattr(gains, "CONTENDERS", links)
    with ThreadPoolExecutor(1) as executor:
        needs = gains.measure_all(Workers(executor, 1), [FLAT], 20)
    assert (
        gains.table(needs, False).splitlines()[-1].replace("|", " ").split()[3:]
        == "10.0 +8.0 +7.0 +10.0".split()
    )
    rows = list(csv.DictReader(gains.csv_text(needs, 20).splitlines()))
    assert [(row["peak_over_noise_db"], row["best_constellation"]) for row in rows] == [
        ("10.0", "16qam"),
        ("20.0", "64qam"),
        ("20.0", "32qam"),
        ("20.0", "16qam"),
    ]


def test_soft_reclipping_leaves_only_the_noise_once_its_decisions_are_right():
    """It cancels the distortion, so each tone is the sent one plus the noise over Bussgang's gain."""
    link, ratio = (
        Link(paper_plan(1.7, 0, constellation="16qam", oversampling=2), 100, 28, taps=0),
        1.7 / 2**0.5,
    )
    gain = 1 - np.exp(-(ratio**2)) + np.sqrt(np.pi) / 2 * ratio * special.erfc(ratio)
    left = link.estimate("reclip", tolerance=0.01).symbols - link.bins - link.noise / gain
    assert np.mean(abs(left) ** 2) < 0.01 * link.noise_power
    assert link.errors("reclip") == 0 < link.errors("bussgang")


@pytest.mark.parametrize("level_db", [-15, 0, 10, 20, 30])
def test_the_capacity_lies_between_its_bounds_in_closed_form(level_db):
    """Below, the entropy power inequality and QPSK's rate when weak. Above, Shannon's and McKellips's."""
    power = 10 ** (level_db / 10)
    least = np.log2(1 + max(power / np.e, power - power**2))
    most = np.log2(1 + min(power, np.sqrt(np.pi * power) + power / np.e))
    assert least - 0.001 < peak_limited_capacity(level_db) < most + 0.001


@pytest.mark.parametrize("constellation", declip.constellations())
def test_the_rivals_soft_decisions_are_exact(constellation):
    random, points = np.random.default_rng(2), np.array(declip.constellation_points(constellation))
    width = len(points).bit_length() - 1
    bits = np.arange(len(points))[:, None] >> np.arange(width)[::-1] & 1
    soft, priors = 0.7 * gaussian(random, 50), random.standard_normal((50, width)).astype(np.float32)
    score = -3 * abs(soft[:, None] - points) ** 2
    ratios = np.log(np.exp(score) @ (1 - bits) / (np.exp(score) @ bits))
    weights = special.softmax(score - priors @ bits.T, 1)
    means, variance = Demapper(points).posterior(soft, 3, priors.ravel())
    assert np.allclose(Demapper(points).ratios(soft, 3), ratios.ravel(), atol=1e-3)
    assert np.allclose(means, weights @ points, atol=1e-4)
    assert variance == pytest.approx(np.mean(weights @ abs(points) ** 2 - abs(means) ** 2), rel=1e-3)


def test_dft_spread_ofdm_keeps_its_peak_and_gains_from_its_turbo_equalizer():
    random, link = np.random.default_rng(3), SpreadOfdm("16qam", "3/4", 21600, 3, 3)
    message = random.integers(2, size=21600, dtype=np.uint8)
    sent = link.send(message)
    samples = np.fft.ifft(np.fft.ifftshift(sent, -1), norm="ortho")
    assert abs(signal.resample(samples, 4096, axis=1)).max() == pytest.approx(link.peak, rel=0.003)

    channel = np.fft.fftshift(np.fft.fft(gaussian(random, 16), 256))
    channel /= np.sqrt(np.mean(abs(channel[24:232]) ** 2))
    noise_power = link.peak**2 * 10 ** (-16.5 / 10)
    heard = (channel * sent + np.sqrt(noise_power) * gaussian(random, *sent.shape), channel, noise_power)
    assert (link.receive(*heard) == message).all() and (link.receive(*heard, rounds=0) != message).any()


@pytest.mark.parametrize("name", ["ours", "unclipped"])
def test_the_peak_that_the_modem_is_charged_is_its_true_peak(name):
    mode = FLAT.mode
    mode.clip_db, mode.peak_db = CONTENDERS[name].levels(FLAT)
    sender = declip.PacketSender(declip.profile().plan)
    sender.mode = mode
    samples = np.pad(sender.send(np.random.default_rng(4).bytes(60000)), 500)
    peak = abs(signal.resample_poly(samples, 8, 1, window=("kaiser", 8))).max()
    assert 0.9 * rivals.TRANSMIT_PEAK < peak < 1.01 * rivals.TRANSMIT_PEAK


def test_the_unclipped_rival_is_charged_the_peak_of_one_symbol_in_a_thousand():
    plan = declip.profile().plan
    bins = pattern(plan, 10000, 5)
    assert declip.papr_db(bins) == pytest.approx(CONTENDERS["unclipped"].levels(FLAT).peak_db, abs=0.2)


def test_behind_echoes_the_modem_arrives_where_reclipping_and_no_recovery_need_more():
    def arrivals(name, level_db):
        contender = CONTENDERS[name]
        arrives = contender.connect(ECHOES, contender.levels(ECHOES))
        return sum(arrives(frame, level_db) for frame in range(20))

    assert min(arrivals("ours", 16.2), arrivals("spread", 16.8), arrivals("bussgang", 21)) >= 18
    assert arrivals("bussgang", 19.2) < 18 <= arrivals("reclip", 19.2) and arrivals("reclip", 17.5) < 18


def test_gains_measures_the_default_mode_beside_its_rivals(command, tmp_path):
    chosen = ("--constellations", "16qam", "--code-rates", "3/4", "--channels", "flat")
    printed = command("gains", *chosen, "--frames", 20, "--jobs", 1, "-o", "found").stdout
    with open(tmp_path / "found/gains.csv") as file:
        rows = list(csv.DictReader(file))
    assert [row["link"] for row in rows] == list(CONTENDERS) and all(int(row["lost"]) <= 2 for row in rows)
    assert (tmp_path / "found/gains-flat.png").read_bytes().startswith(b"\x89PNG")

    need = {row["link"]: float(row["peak_over_noise_db"]) for row in rows}
    bits, ours, *excesses = map(float, printed.splitlines()[-1].split("|")[2:-1])
    assert [ours, *np.add(ours, excesses)] == pytest.approx(list(need.values()), abs=0.01)
    assert gains.capacity_bits_a_sample(ours) > bits > 1.85
    assert ours <= 13.3 and min(need["bussgang"], need["dac"]) - ours >= 1.8
    assert ours + 0.7 < need["reclip"] <= 14.2
    assert need["unclipped"] > need["bussgang"] + 3 and abs(need["spread"] - ours) < 1
