# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
from gnuradio import blocks, gr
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
