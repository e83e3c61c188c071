# SPDX-License-Identifier: GPL-3.0-or-later
"""What the receiver takes from a preamble: the timing behind long echoes, and the SNR of a weak signal."""
import numpy as np
import pytest
from gnuradio import declip
from gnuradio.declip import impairments


@pytest.mark.parametrize("delay", [26, 29, 32])
@pytest.mark.parametrize("first, second", [(1, 0.708j), (0.708j, 1), (1, -0.4)])
def test_an_echo_anywhere_in_the_prefix_loses_no_frame(delay, first, second):
    link, payloads = declip.profile(frame_version=2), [bytes([n]) * 2000 for n in range(4)]
    heard = np.convolve(declip.send_packets(link, payloads), np.r_[first, np.zeros(delay - 1), second])
    assert [p.payload for p in declip.receive_packets(link, impairments.air(heard, 22))] == payloads


@pytest.mark.parametrize("snr_db", [20, 0, -2, -4])
def test_the_stated_snr_is_true_for_weak_signals_too(snr_db):
    link = declip.profile(constellation="bpsk", frame_version=2, code_rate="1/2")
    sent = declip.send_packets(link, [bytes(20)] * 100, code_rate="1/2")
    stated = [packet.snr_db for packet in declip.receive_packets(link, impairments.air(sent, snr_db))]
    assert len(stated) > 40 and np.mean(stated) == pytest.approx(snr_db, abs=0.4)
