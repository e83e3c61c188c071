# SPDX-License-Identifier: GPL-3.0-or-later
"""The default mode behind what radios and the air do."""
import numpy as np
import pytest
from gnuradio import declip
from gnuradio.declip import impairments as spoil
from scipy import signal

from support import gaussian

LINK = declip.profile(frame_version=2)
FRAMES = 20


@pytest.fixture(scope="module")
def sent():
    data = np.random.default_rng(21).bytes(FRAMES * declip.PacketSender(LINK.plan).usual_length)
    return declip.send_packets(LINK, data), data


def wide_neighbour(samples, dbc):
    """Noise from 0.465 of the rate outwards."""
    noise = signal.lfilter(signal.firwin(301, 0.06), 1, gaussian(np.random.default_rng(22), len(samples)))
    noise *= np.exp(2j * np.pi * 0.495 * np.arange(len(samples)))
    return samples + noise / noise.std() * samples.std() * 10 ** (dbc / 20)


CASES = {
    "moving at 50 Hz": lambda x: spoil.air(spoil.moving(x, 50, seed=23), 30),
    "moving at 200 Hz": lambda x: spoil.air(spoil.moving(x, 200, seed=24), 30),
    "a free oscillator": lambda x: spoil.air(spoil.free_oscillator(x, 50), 25),
    "a synthesiser": lambda x: spoil.air(spoil.synthesiser(x, 13), 25),
    "gain steps": lambda x: spoil.gain_steps(spoil.air(x, 25), 12),
    "a tone": lambda x: spoil.interferer(spoil.air(x, 25), 10, -137e3),
    "narrow FM": lambda x: spoil.interferer(spoil.air(x, 25), 0, 221e3, 5e3),
    "a neighbour too weak for the excisor": lambda x: wide_neighbour(spoil.air(x, 25), 0),
    "a strong neighbour": lambda x: wide_neighbour(spoil.air(x, 25), 35),
    "a saturated converter": lambda x: spoil.converter(spoil.air(spoil.echoes(x, 25), 30), 6),
    "swapped I and Q": lambda x: spoil.swapped(spoil.air(x, 25)),
    "a clock 1000 ppm off": lambda x: spoil.air(spoil.other_rate(x, 1001, 1000), 25),
}


@pytest.mark.parametrize("name", CASES)
def test_at_most_one_frame_in_twenty_is_lost(sent, name):
    samples, data = sent
    packets = [packet for packet in declip.receive_packets(LINK, CASES[name](samples)) if packet.payload]
    length = len(data) // FRAMES
    assert len(packets) >= FRAMES - 1
    assert all(packet.payload == data[packet.counter * length :][:length] for packet in packets)
