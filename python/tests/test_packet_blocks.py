# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames of version 2, through the blocks."""
import numpy as np
import pytest
from gnuradio import blocks, declip, gr
from gnuradio.declip import impairments

from support import messages_in, receive_by_the_three_blocks, run, transmit

LINK = declip.profile(frame_version=2)
DATA = np.random.default_rng(31).bytes(12_000)


@pytest.mark.parametrize(
    "receivers_link", [LINK, declip.profile()], ids=["its own plan", "the released plan"]
)
def test_the_three_blocks_and_the_frame_decoder_read_version_2(receivers_link):
    heard = impairments.air(impairments.echoes(transmit(DATA, LINK, frame_version=2), 32), 17)
    assert receive_by_the_three_blocks(heard, receivers_link) == DATA


def test_each_pdu_tells_its_mode_its_place_and_its_snr():
    sender = declip.transmitter(LINK.plan, frame_bytes=4000)
    sender.set_mode("64qam", "2/3")
    air, mode = blocks.vector_sink_c(), declip.Mode.tuned("64qam", "2/3")
    run([blocks.vector_source_b(list(DATA)), sender, air])
    direct = declip.PacketSender(LINK.plan)
    direct.mode = mode
    frames = [direct.send(DATA[start : start + 4000]) for start in range(0, len(DATA), 4000)]
    samples = np.concatenate(frames)
    assert np.array_equal(air.data()[: len(samples)], samples)

    receiver, store, graph = declip.receiver(LINK.plan), blocks.message_debug(), gr.top_block()
    graph.connect(blocks.vector_source_c(impairments.air(samples, 24, hz=1e6 / 256).tolist()), receiver)
    graph.msg_connect(receiver, "pdus", store, "store")
    graph.run()
    assert b"".join(payload.tobytes() for _, payload in messages_in(store)) == DATA
    for index, (told, _) in enumerate(messages_in(store)):
        assert (told["counter"], told["frame_version"]) == (index, 2)
        assert (told["constellation"], told["code_rate"]) == ("64qam", "2/3")
        assert (told["clip_db"], told["peak_db"]) == pytest.approx((mode.clip_db, mode.peak_db))
        assert abs(told["offset"] - 1000 - index * len(frames[0])) < LINK.cp_len
        assert told["snr_db"] == pytest.approx(24, abs=1) and told["carrier_offset"] == pytest.approx(
            1, abs=0.01
        )


def test_the_pattern_is_measured_behind_both_stages():
    air, probe = blocks.vector_sink_c(), declip.ser_probe(LINK.plan, seed=3)
    run([declip.transmitter(LINK.plan, source="pattern", seed=3), blocks.head(8, 20 * 7784), air])
    samples = np.array(air.data())
    assert 20 * np.log10(abs(samples).max() / samples.std()) < 3.5
    source = blocks.vector_source_c(impairments.air(samples, 19).tolist())
    run([source, declip.receiver(LINK.plan, symbols=True), probe])
    reading = probe.reading()
    assert (reading.symbols, reading.lost_symbols) == (20 * 24, 0) and 0 < reading.ser < 0.02
