# SPDX-License-Identifier: GPL-3.0-or-later
import pickle
import sys
import threading

import numpy as np
import pytest
from gnuradio import declip, digital

from support import Link


@pytest.mark.parametrize(
    "arguments, message",
    [
        (dict(fft_len=14), "fft_len is 14"),
        (dict(fft_len=32770), "32770"),
        (dict(fft_len=65), "65"),
        (dict(fft_len=2**40), "1099511627776"),
        (dict(fft_len="big"), "'big'"),
        (dict(fft_len=64.5), "64.5"),
        (dict(data_carriers=[]), "data_carriers is empty"),
        (dict(data_carriers=[1, 128]), "carrier 128"),
        (dict(data_carriers=[5, 5]), "carrier 5 is listed twice"),
        (dict(data_carriers=[1.5]), "1.5"),
        (dict(data_carriers=[7], reserved_carriers=[7]), "carrier 7 is both"),
        (dict(data_carriers=3), "data_carriers is 3"),
        (dict(pilot_carriers=[1, 2], pilot_symbols=[1]), "1 values, for 2"),
        (dict(pilot_carriers=[9], pilot_symbols=[np.nan]), "pilot carrier 9"),
        (dict(constellation="17qam"), "17qam"),
        (dict(constellation=[1]), "1 points"),
        (dict(constellation=[]), "0 points"),
        (dict(constellation=[1, np.inf]), "point 1"),
        (dict(constellation=[1, -1, 1]), "0 and 2"),
        (dict(clip_db=np.nan), "clip_db is nan"),
        (dict(oversampling=0), "oversampling is 0"),
        (dict(zeta=-1), "zeta is -1"),
    ],
)
def test_a_bad_plan_names_the_value(arguments, message):
    with pytest.raises(ValueError, match=message):
        declip.plan(**arguments)


@pytest.mark.parametrize(
    "changes, message",
    [
        (dict(received=np.zeros((2, 255))), r"received has shape \(2, 255\)"),
        (dict(received="text"), "received holds"),
        (dict(channel=np.ones((3, 256))), r"channel has shape \(3, 256\)"),
        (dict(channel=None), "channel holds"),
        (dict(noise_power=-1), "noise_power is -1"),
        (dict(noise_power=[1, 2, 3]), "noise_power has shape"),
        (dict(method="magic"), "magic.*wpal"),
        (dict(method="ep", rho=2), "ep does not take the option rho"),
        (dict(method="wpal", refit="best"), "best"),
        (dict(method="wpal", penalti=1), "penalti"),
        (dict(method="support_oracle"), "sent="),
        (dict(method="fbmp", beta=300), "beta is 300"),
        (dict(method="pal", force_magnitudes=True), "needs digital clipping"),
        (dict(threads=-1), "threads is -1"),
        (dict(plan=declip.plan(zeta=0.8), method="wl"), "digital clipping"),
        (dict(plan=declip.plan(reserved_carriers=[]), method="lasso"), "needs reserved carriers"),
    ],
)
def test_a_bad_call_names_the_value(changes, message):
    with pytest.raises(ValueError, match=message):
        declip.recover(
            **{
                "plan": declip.plan(),
                "received": np.ones((2, 256)),
                "channel": np.ones((2, 256)),
                "noise_power": 0.1,
                **changes,
            }
        )


def test_stock_forms_are_understood():
    plan = declip.plan(64, ([-2, -1, 1, 2],), None, ((),), ((),), digital.constellation_qpsk())
    assert (plan.data_carriers, plan.reserved_carriers, plan.pilot_carriers) == ([-2, -1, 1, 2], [], [])
    assert plan.mean_power == pytest.approx(4 * 4 / 64, rel=1e-3)
    assert pickle.loads(pickle.dumps(plan)) == plan != declip.replace(plan, clip_db=1)


def test_arrays_of_any_layout_and_count_work():
    link = Link(declip.plan(), 4, 30)
    expected = declip.clip(link.plan, link.bins.astype(np.complex64))
    assert expected.dtype == np.complex64
    assert np.array_equal(declip.clip(link.plan, np.asfortranarray(link.bins)), expected)
    assert np.array_equal(declip.clip(link.plan, link.bins[1]), expected[1])
    assert declip.recover(link.plan, link.received[:0], link.channel[:0], 0.1).shape == (0, 256)


@pytest.mark.parametrize("name", declip.constellations())
def test_neighbouring_points_differ_in_about_one_bit(name):
    points = np.array(declip.constellation_points(name))
    distances = abs(points[:, None] - points) + 9 * np.eye(len(points))
    flips = [bin(a ^ b).count("1") for a, b in zip(*np.nonzero(distances < 1.01 * distances.min()))]
    assert np.mean(abs(points) ** 2) == pytest.approx(1)
    assert np.mean(flips) <= (1.2 if name in ("32qam", "128qam") else 1)


def test_the_search_lowers_the_coherence():
    def coherence(carriers):
        return abs(np.exp(2j * np.pi * np.outer(np.arange(1, 256), carriers) / 256).mean(1)).max()

    searched, drawn = declip.place_reserved(51, placement="search"), declip.place_reserved(51)
    assert len(set(searched)) == 51
    assert declip.coherence(256, searched) == pytest.approx(coherence(searched), rel=1e-4)
    assert np.sqrt(205 / (51 * 255)) < coherence(searched) < 0.75 * coherence(drawn)


def test_the_default_plan_and_the_pattern_are_those_of_every_release():
    assert declip.plan().reserved_carriers[:6] == [-128, -127, -114, -113, -98, -97]
    assert declip.pattern_labels(declip.plan(), 1, seed=3, first=5)[0, :6].tolist() == [2, 7, 15, 24, 0, 9]


def test_recovery_releases_the_gil():
    link, turns = Link(declip.plan(), 300, 30), 0
    received, channel = link.received.astype(np.complex64), link.channel.astype(np.complex64)
    worker = threading.Thread(
        target=lambda: declip.recover(
            link.plan, received, channel, 1e-3, "lasso", tolerance=1e-9, max_iterations=2000
        )
    )
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)  # so this thread runs again only when the other lets go
    try:
        worker.start()
        while worker.is_alive():
            turns += 1
            worker.join(1e-4)
    finally:
        sys.setswitchinterval(interval)
    assert turns > 20
