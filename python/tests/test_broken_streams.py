# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver trusts no header, and holds no frame back. lib/tests/fuzz tries many more such streams."""
import functools

import numpy as np
import pmt
import pytest
from gnuradio import blocks, declip, filter, gr
from scipy import signal

from signals import true_peak
from support import resident_megabytes, running, through, wait_until

DATA = np.random.default_rng(31).bytes(65535)
STRIDE, OPENING = 288, 3 * 288

pytestmark = pytest.mark.parametrize("version", [1, 2])


def sender_of(version):
    return declip.PacketSender(declip.profile(frame_version=version).plan, frame_version=version)


@functools.cache
def longest_frame(version, is_pattern):
    return sender_of(version).send_pattern(14560) if is_pattern else sender_of(version).send(DATA)


def start_of_a_long_frame(version, symbols, is_pattern=False):
    return longest_frame(version, is_pattern)[: OPENING + symbols * STRIDE]


def test_two_cut_frames_end_in_a_message(command, tmp_path, version):
    cut = start_of_a_long_frame(version, 2400, is_pattern=True)
    np.concatenate([cut, cut[: OPENING + STRIDE]]).tofile(tmp_path / "cut.cf32")
    assert "frames" in command("rx", "cut.cf32", "out", status=1).stderr
    assert not (tmp_path / "out").exists()


def test_a_frame_ends_at_the_next_good_header(version):
    sender = sender_of(version)
    pieces = [start_of_a_long_frame(version, 7), sender.send(b"first"), start_of_a_long_frame(version, 0)]
    receiver = declip.PacketReceiver(declip.profile().plan)
    packets = receiver.receive(np.concatenate([*pieces, sender.send(b"second"), np.zeros(4000)]), flush=False)
    assert [packet.payload for packet in packets] == [None, b"first", b"second"]
    assert (receiver.frames_seen, receiver.frames_failed) == (4, 2)


@pytest.mark.parametrize("is_pattern", [False, True])
def test_bare_headers_take_work_and_memory_for_their_own_samples_alone(version, is_pattern):
    samples = np.tile(start_of_a_long_frame(version, 1, is_pattern), 16)
    modem, before = declip.receiver(declip.profile().plan, symbols=True), resident_megabytes()
    symbols = through(samples, modem, blocks.vector_to_stream(8, 256)).reshape(-1, 256)
    assert modem.status().frames_seen == 16 and len(symbols) <= 16
    assert resident_megabytes() < before + 20
    assert not any(packet.rounds for packet in declip.receive_packets(declip.profile(), samples))


PATHS = {
    "a wire": lambda: [],
    "a long filter": lambda: [filter.fir_filter_ccf(1, signal.firwin(301, 0.95))],
    "a filter by FFT": lambda: [filter.fft_filter_ccf(1, signal.firwin(1001, 0.95))],
    "resamplers": lambda: [
        filter.rational_resampler_ccf(5, 2, [], 0.45),
        filter.rational_resampler_ccf(2, 5, [], 0.45),
    ],
}


def assert_each_pdu_arrives_before_the_next_is_sent(sender, path, receiver, lengths):
    graph, store = gr.top_block(), blocks.message_debug()
    graph.connect(sender, *path, receiver)
    graph.msg_connect(receiver, "pdus", store, "store")
    with running(graph):
        for count, length in enumerate(lengths, 1):
            pdu = pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(length, list(DATA[:length])))
            sender.to_basic_block()._post(pmt.intern("pdus"), pdu)
            wait_until(lambda: store.num_messages() == count)
            assert pmt.to_python(store.get_message(count - 1))[1].tobytes() == DATA[:length]


@pytest.mark.parametrize("path", PATHS)
def test_a_pdu_of_any_size_does_not_wait_for_the_next(version, path):
    plan = declip.profile(frame_version=version).plan
    sender = declip.transmitter(plan, source="pdus", frame_version=version)
    lengths = [1, 20, 1500, 20000, 65535, 2]
    assert_each_pdu_arrives_before_the_next_is_sent(sender, PATHS[path](), declip.receiver(plan), lengths)


@pytest.mark.parametrize("fft_len, rate_ratio", [(16, 1), (256, 2.4), (4096, 1.25)])
def test_nor_does_it_at_another_size_or_the_radios_own_rate(version, fft_len, rate_ratio):
    plan, cp_len, _ = declip.profile(fft_len=fft_len, constellation="qpsk", frame_version=version)
    sender = declip.transmitter(plan, cp_len, "pdus", frame_version=version, rate_ratio=rate_ratio)
    receiver = declip.receiver(plan, cp_len, rate_ratio=rate_ratio)
    assert_each_pdu_arrives_before_the_next_is_sent(sender, [], receiver, [1, 20000, 2])


def test_the_longest_frame_does_not_wait_either(version):
    """The receiver allows for a slow clock, and so needs more samples behind a longer frame."""
    sender, tail = sender_of(version), 6144 + 18 * STRIDE
    receiver = declip.PacketReceiver(declip.profile().plan, method="none")
    with pytest.raises(ValueError, match="the limit is 4194304"):
        sender.send_pattern(14561)
    assert len(receiver.receive(np.pad(longest_frame(version, True), (0, tail)), flush=False)) == 1


@pytest.mark.parametrize("name", ["default", "paper", "unclipped"])
@pytest.mark.parametrize("fft_len", [16, 18])
def test_the_smallest_sizes_keep_the_peak(version, name, fft_len):
    link = declip.profile(name, fft_len, frame_version=version)
    payloads = [DATA[start:][:length] for start, length in enumerate([1, 7, 40, 3] * 100)]
    samples = declip.send_packets(link, payloads, frame_version=version)
    assert 0.5 < true_peak(samples) <= 0.9
