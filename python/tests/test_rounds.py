# SPDX-License-Identifier: GPL-3.0-or-later
"""The rounds of the modem's receiver, and the window that shows them."""
import numpy as np
import pytest
from gnuradio import blocks, declip
from gnuradio.declip import impairments, rounds

from scenes import saved_table, with_qt
from signals import random_frames
from support import run

LINK = declip.profile(frame_version=2)


def watch(samples, **options):
    return list(rounds.watch_frames(LINK.plan, LINK.cp_len, np.r_[samples, np.zeros(3000)], **options))


def frames_of(constellation, clip_db, count=1):
    return np.concatenate(random_frames(np.random.default_rng(1), count, constellation, clip_db=clip_db))


def test_the_evm_of_a_frame_that_is_hardly_clipped_is_that_of_its_noise():
    (frame,) = watch(impairments.air(frames_of("qpsk", 12), 12))
    errors = rounds.count_errors(frame, LINK.plan, LINK.cp_len)
    assert len(frame.plan.constellation) == 4
    assert list(errors.evm) == pytest.approx([np.sqrt(208 / 256 / 10**1.2)], 0.12)


def test_each_frame_has_its_own_rounds_and_only_a_decoded_one_has_errors():
    samples = impairments.air(frames_of("16qam", -8, 3), 16)
    helped, alone = watch(samples), watch(samples, method="bussgang")
    assert [frame.packet.counter for frame in helped] == [0, 1, 2]
    for frame in helped:
        errors = rounds.count_errors(frame, LINK.plan, LINK.cp_len)
        assert len(errors.ser) == frame.packet.rounds + 1 and errors.ser[-1] < 0.7 * errors.ser[0]
    assert [rounds.count_errors(frame, LINK.plan, LINK.cp_len) for frame in alone] == [None] * 3


@pytest.mark.parametrize("method", ["ep", "learn", "auto"])
def test_max_iterations_caps_the_rounds_as_the_effort_does(method):
    samples = impairments.air(frames_of("16qam", -1, 2), 10)

    def rounds_taken(method, **options):
        packets = declip.PacketReceiver(LINK.plan, method=method, **options).receive(samples)
        return [packet.rounds for packet in packets]

    assert min(rounds_taken(method)) > 2
    assert rounds_taken(f"{method}:max_iterations=1") == [1, 1]
    assert rounds_taken(f"{method}:max_iterations=9", effort=2) == [2, 2]


def test_a_wide_tolerance_gives_a_hopeless_codeword_up_sooner():
    samples = impairments.air(frames_of("16qam", -1, 3), 9.2)
    usual, hasty = (
        [packet.rounds for packet in declip.PacketReceiver(LINK.plan, method=method).receive(samples)]
        for method in ("ep", "ep:tolerance=50")
    )
    assert hasty == [5, 5, 5] and sum(usual) > 15


@pytest.mark.parametrize(
    "snr_db, method, is_short_cut", [(15, "ep", True), (15, "ep:max_iterations=1", False), (11, "ep", False)]
)
def test_a_nearly_good_codeword_is_first_clipped_again(snr_db, method, is_short_cut):
    samples = impairments.air(frames_of("16qam", -1), snr_db)
    (ours,), (reclipped,) = watch(samples, method=method), watch(samples, method="reclip")
    assert ours.packet.payload is not None
    assert np.allclose(ours.soft[1], reclipped.soft[1], atol=1e-3) == is_short_cut


def test_bits_that_are_sure_and_wrong_do_not_topple_the_decoder():
    """An impulse or a step in the gain gives such bits. The decoder's sums saturate around them."""
    code, random = declip.LdpcCode("3/4", 21600), np.random.default_rng(5)
    words = code.encode(random.integers(2, size=(3, 21600), dtype=np.uint8))
    flips = random.random(words.shape) < 0.015
    ratios = 30.0 * (1 - 2.0 * (words ^ flips))
    assert np.sum((code.decode(ratios, 50) < 0) != words) < 0.1 * flips.sum()


def test_version_1_and_the_test_pattern_have_no_rounds():
    first = declip.send_packets(declip.profile(), [b"old"], frame_version=1)
    assert watch(np.r_[first, declip.PacketSender(LINK.plan).send_pattern()]) == []


@with_qt
def test_the_window_counts_each_frame_once_and_saves_every_round():
    def shown_with(method):
        sink.set_method(method)
        sink.refresh()
        sink.refresh()
        return sink._caption.text(), saved_table(sink)

    sink = declip.rounds_sink(declip.profile().plan, LINK.cp_len)
    sink.refresh()
    idle = sink._caption.text()
    run([blocks.vector_source_c(impairments.air(np.r_[frames_of("16qam", -8, 2), np.zeros(3000)], 16)), sink])
    (helped, rows), (alone, rows_alone) = shown_with("ep"), shown_with("bussgang")
    assert "No coded frame" in idle and "last 2 frames, <b>2</b>" in helped
    assert "<b>failed</b>" in alone and "last 2 frames, <b>0</b>" in alone
    last_round = int(rows[-1]["Round"])
    assert f"in round {last_round}." in helped and len(rows) % (208 * (last_round + 1)) == 0
    assert float(rows[-1]["EVM (%)"]) < float(rows[0]["EVM (%)"])
    assert {row["EVM (%)"] for row in rows_alone} == {""}
