# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem against each radio impairment, and the command that makes the manual's table of them."""
import numpy as np
import pytest
from gnuradio.declip.studies import limits

from support import gaussian

# These three need a radio's rate.
STRAIGHT = [each for each in limits.IMPAIRMENTS if each.key not in ("overload", "resampler", "mixer")]


@pytest.mark.parametrize("impairment", STRAIGHT, ids=lambda each: each.key)
def test_the_modem_holds_at_the_first_level(impairment):
    lost = [limits.frames_lost(impairment.key, impairment.levels[0], seed, 10) for seed in (21, 22)]
    assert sum(lost) <= 1


@pytest.mark.parametrize("impairment", limits.IMPAIRMENTS, ids=lambda each: each.key)
def test_it_holds_through_a_radio_too(impairment):
    level = impairment.levels[impairment.key == "converter"]
    assert [limits.frames_lost(impairment.key, level, seed, 3, by_radio=True) for seed in (21, 22)] == [0, 0]


@pytest.mark.parametrize("key, level", [("none", 5), ("moving", 3000), ("synthesiser", 40), ("band", 150)])
def test_too_much_loses_every_frame(key, level):
    assert limits.frames_lost(key, level, 21, 3) == 3


@pytest.mark.parametrize("key, low, high", [("band", 0.46, 0.5), ("channel", 0.46, 0.922)])
def test_a_neighbour_is_as_strong_as_stated_and_where_stated(key, low, high):
    impairment, sent = limits.BY_KEY[key], gaussian(np.random.default_rng(1), 100_000)
    alone, heard = (impairment.apply(limits.Trial(sent, 2), dbc) for dbc in (-200, 20))
    power = abs(np.fft.fft(heard - alone)) ** 2
    frequencies = np.fft.fftfreq(len(heard)) * impairment.rate_ratio
    assert (heard - alone).var() / alone.var() == pytest.approx(100, rel=0.01)
    assert power[(frequencies >= low) & (frequencies <= high)].sum() > 0.999 * power.sum()


def test_the_command_prints_the_counts(command):
    table = command(*"limits --only tone swapped --runs 2 --frames 3 --jobs 1".split(), cold=True).stdout
    heading, _, tone, swapped = (
        [cell.strip() for cell in line.split("|")[2:-1]] for line in table.splitlines()
    )
    assert (heading[1], heading[4], tone[:3]) == ("Lost of 6", "By radio", ["0 dBc", "0", "+10 dBc"])
    assert swapped == ["Yes", "0", "", "", "0", ""]
