# SPDX-License-Identifier: GPL-3.0-or-later
import time

import numpy as np
import pytest
from gnuradio import blocks, declip, gr
from gnuradio.declip import impairments
from gnuradio.declip._native import radio_feed
from gnuradio.declip.radio import sessions
from gnuradio.declip.radio.streams import ChunkSink, ChunkSource

from support import run, tag, through

SAMPLES = np.arange(1, 50001).astype(np.complex64)


def test_the_input_is_followed_by_enough_silence_for_the_queue():
    fed = through(SAMPLES, radio_feed(100000), chunk=777)
    assert np.array_equal(fed[: len(SAMPLES)], SAMPLES) and not fed[len(SAMPLES) :].any()
    assert 100000 <= len(fed) - len(SAMPLES) < 101000


def test_no_tag_reaches_the_radio():
    sink = blocks.vector_sink_c()
    run([blocks.vector_source_c([1] * 9, False, 1, [tag(8, "tx_eob", True)]), radio_feed(0), sink])
    assert sum(sink.data()) == 9 and not sink.tags()


class Burst(ChunkSource):
    """Pauses in the middle of its one burst, and never ends."""

    def __init__(self):
        nothing = SAMPLES[:0]
        ChunkSource.__init__(
            self, iter([SAMPLES[:9], *[nothing] * 30, SAMPLES[9:], *[nothing] * 10**6]), np.complex64
        )

    def work(self, input_items, output_items):
        count = ChunkSource.work(self, input_items, output_items)
        if count > 0 and self.nitems_written(0) + count == len(SAMPLES):
            self.add_item_tag(0, tag(len(SAMPLES) - 1, "tx_eob", True))
        return count


def test_silence_follows_a_burst_and_never_splits_one():
    pieces = []
    sink = ChunkSink(lambda piece: pieces.append(piece.copy()), np.complex64)
    head = blocks.head(gr.sizeof_gr_complex, 200000)
    sessions.run([Burst(), radio_feed(0), head, sink], lambda: sum(map(len, pieces)) == 200000)
    assert np.array_equal(np.concatenate(pieces), np.pad(SAMPLES, (0, 150000)))


@pytest.mark.parametrize("threads", [1, 2])
def test_a_live_receivers_effort_comes_back_though_each_delivery_is_large(threads):
    link = declip.profile(frame_version=2)
    modem, delivery = declip.receiver(link.plan, threads=threads, live=True), np.zeros(131072, np.complex64)
    hard = impairments.air(declip.send_packets(link, bytes(range(256)) * 400, frame_version=2), 11.5)
    is_flooded, efforts = [True], []

    def deliveries():
        while is_flooded:
            yield hard.astype(np.complex64)
        while True:
            time.sleep(0.064)
            yield delivery

    def is_back():
        efforts.append(modem.status().effort)
        if min(efforts) < 3:
            is_flooded.clear()
        return (not is_flooded and efforts[-1] == declip.DEFAULT_EFFORT) or len(efforts) > 300

    sessions.run([ChunkSource(deliveries(), np.complex64), modem], is_back)
    assert min(efforts) < 3 and efforts[-1] == declip.DEFAULT_EFFORT
