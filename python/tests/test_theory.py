# SPDX-License-Identifier: GPL-3.0-or-later
"""The core's `ep` against the equations of docs/theory.md, in that page's symbols."""
import re

import numpy as np
import pytest
from gnuradio import declip
from scipy import special

from support import ROOT, Link, power_of


def soften(y, g, p, d, s, o, v):
    w = g / (1 + g * v)
    return w, p + s**2 * w, (d + s * w * (y - o)) / (p + s**2 * w)


def reply_to_samples(points, y, g, p, d, s, o, v):
    w, precision, soft = soften(y, g, p, d, s, o, v)
    ((mean, tau),) = moments(precision[:, None] * power_of(points - soft[:, None]), points)
    e, tau = w * (y - o - s * mean), tau + 0.01 / w.mean()
    w_bar = np.mean(w * tau) / tau.mean()
    q = w.mean() - s**2 * (np.mean(w**2 * tau) - w_bar * np.mean(w * tau))
    delta = -s * w_bar / q
    a = 1 / tau.mean() - p - delta**2 * q
    return a, mean + (p * mean - d + delta * e) / a, s + delta, o - delta * mean + e / q, q / (1 - v * q)


def moments(costs, *quantities):
    """The mean and the variance of each, by rows."""
    weights = special.softmax(-costs, 1)
    for values in quantities:
        mean = np.sum(weights * values, 1)
        yield mean, np.sum(weights * power_of(values - mean[:, None]), 1)


def reply_to_tones(gamma, a, r, b, t, c):
    """The posterior comes from a grid around each sample, where the core uses (5) to (7)."""
    r, t = (np.fft.ifft(values, norm="ortho") for values in (r, t))
    steps = np.linspace(-4, 4, 61) / np.sqrt(a)
    x = r[:, None] + (steps + 1j * steps[:, None]).ravel()
    z = x * (gamma / np.maximum(np.sqrt(power_of(x)), gamma))
    costs = a * power_of(x - r[:, None]) + c * power_of(z - b * x - t[:, None])
    (x_mean, xx), (z_mean, zz), (_, uu) = moments(costs, x, z, z - x)
    X, xu = xx.mean(), np.mean(zz - xx - uu) / 2
    gap, U = 1 + xu / X - b, uu.mean() - xu**2 / X
    kappa = 1 - U * c
    p, s, v = 1 / X - a - gap**2 * c / kappa, b + gap / kappa, U / kappa
    x_change, z_change = x_mean - r, z_mean - b * x_mean - t
    d = p * x_mean + a * x_change + (s - b) * c * z_change
    o = t - (s - b) * x_mean + (1 + v * c) * z_change
    return p, np.fft.fft(d, norm="ortho"), s, np.fft.fft(o, norm="ortho"), v


@pytest.mark.parametrize("rounds", [1, 2])
def test_the_pages_rounds_are_the_cores(rounds):
    plan = declip.spread_plan(reserved=0, constellation="16qam", clip_db=-1)
    link, gamma = Link(plan, 4, 26, seed=51), 10 ** (-1 / 20)
    found = link.estimate("ep", max_iterations=rounds)
    radius = np.linspace(0, 7, 10000)
    density, clipped = 2 * radius * np.exp(-(radius**2)) * radius[1], np.minimum(radius, gamma)
    gain = density @ (radius * clipped)
    for received, channel, symbol, variance in zip(
        link.received, link.channel, found.symbols, found.variance
    ):
        seen = received / channel, abs(channel) ** 2 / link.noise_power
        message = first = 0, 0, gain, 0, density @ clipped**2 - gain**2
        for done in range(rounds):
            reply = reply_to_tones(gamma, *reply_to_samples(link.points, *seen, *message))
            share = 0.75 if done and reply[-1] > message[-1] / 2 else 1
            message = [share * new + (1 - share) * old for new, old in zip(reply, message)]
        _, precision, soft = soften(*seen, *message)
        moved = np.sum(precision * abs(soft - soften(*seen, *first)[2]) ** 2)
        assert np.sum(precision * abs(soft - symbol) ** 2) < (0.04 if rounds == 1 else 0.015) * moved
        assert precision * variance == pytest.approx(1, abs=0.3)


def test_every_name_on_the_page_is_in_the_core():
    paths = [path for path in ROOT.glob("lib/core/**/*") if path.suffix in (".c", ".h")]
    known = {str(path.relative_to(ROOT / "lib/core")) for path in paths}
    known.update(word for path in paths for word in re.findall(r"\w+", path.read_text()))
    names = re.findall(r"`(?!lib/|python/)(\S+)`", (ROOT / "docs/theory.md").read_text())
    assert len(names) > 70 and [name for name in names if name not in known] == []
