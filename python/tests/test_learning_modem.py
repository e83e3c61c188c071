# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem's receiver learns the sender's amplifier, unasked."""
import numpy as np
import pytest
from gnuradio import declip
from gnuradio.declip import impairments

from signals import random_frames
from support import through

LINK = declip.profile()
AT_SATURATION_DB = -20 * np.log10(0.9)  # brings the sender's peak to the amplifier's saturation


def frames(constellation, count):
    return random_frames(np.random.default_rng(83), count, constellation)


def overdriven(pieces, db):
    samples = impairments.overdrive(np.concatenate(pieces), db)
    return samples / samples.std()


def receive(samples, snr_db, **options):
    receiver = declip.PacketReceiver(LINK.plan, LINK.cp_len, **options)
    packets = receiver.receive(impairments.air(samples, snr_db, seed=84))
    return np.array([packet.payload is not None for packet in packets]), receiver.curve()


def true_gain(curve, db):
    """Of impairments.overdrive. The curve's last point is the sender's peak."""
    amplitude = curve.amplitude / curve.amplitude[-1] * 10 ** ((db - AT_SATURATION_DB) / 20)
    return (1 + amplitude**4) ** -0.25


@pytest.mark.parametrize("constellation, db, snr_db", [("16qam", 16, 20), ("64qam", 9, 26)])
def test_every_frame_survives_an_overdriven_amplifier(constellation, db, snr_db):
    arrived, _ = receive(overdriven(frames(constellation, 6), db), snr_db)
    assert arrived.sum() == 6


def test_at_saturation_64qam_is_within_half_a_decibel_of_a_linear_amplifier():
    sent = frames("64qam", 6)
    linear = np.concatenate(sent)
    failing_db = next(snr for snr in np.arange(15.4, 12, -0.2) if not receive(linear, snr)[0].all())
    assert failing_db < 15.3 and receive(overdriven(sent, AT_SATURATION_DB), failing_db + 0.7)[0].all()


def test_the_curve_is_the_amplifiers_in_any_mix_of_modes():
    sent = [frame for pair in zip(frames("16qam", 8), frames("64qam", 8)) for frame in pair]
    arrived, curve = receive(impairments.echoes(overdriven(sent, 4), 5), 30)
    assert arrived.sum() == 16
    np.testing.assert_allclose(curve.gain[2:], true_gain(curve, 4)[2:], atol=0.04)


def test_a_linear_amplifier_teaches_it_no_bend():
    assert declip.PacketReceiver(LINK.plan, LINK.cp_len).curve() is None
    _, curve = receive(impairments.echoes(np.concatenate(frames("16qam", 20)), 5), 18)
    np.testing.assert_allclose(curve.gain, 1, atol=1e-5)


def test_two_senders_may_take_turns():
    sent = [overdriven([frame], 9 if index % 3 else -20) for index, frame in enumerate(frames("64qam", 12))]
    assert receive(np.concatenate(sent), 26)[0].sum() == 12


def test_it_follows_the_drive_alike_on_any_threads_and_pieces():
    sent = frames("64qam", 16)
    samples = impairments.air(np.concatenate([overdriven(sent[:3], 8), overdriven(sent[3:], 2)]), 24)
    alone, shared = (declip.PacketReceiver(LINK.plan, LINK.cp_len, threads=n, keep="symbols") for n in (1, 3))
    whole = alone.receive(samples)
    pieces = [packet for piece in np.array_split(samples, 7) for packet in shared.receive(piece, flush=False)]
    pieces += shared.receive(samples[:0])
    assert sum(packet.payload is not None for packet in whole) == 16
    np.testing.assert_array_equal([packet.kept for packet in pieces], [packet.kept for packet in whole])
    np.testing.assert_array_equal(shared.curve().gain, alone.curve().gain)
    np.testing.assert_allclose(alone.curve().gain[2:], true_gain(alone.curve(), 2)[2:], atol=0.05)


def test_the_block_has_the_curve():
    block = declip.receiver(LINK.plan, LINK.cp_len, bytes=True)
    samples = impairments.air(overdriven(frames("16qam", 6), 6), 30).astype(np.complex64)
    assert len(through(samples, block, dtype=np.uint8))
    np.testing.assert_allclose(block.curve().gain[3:], true_gain(block.curve(), 6)[3:], atol=0.05)
