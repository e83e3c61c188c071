# SPDX-License-Identifier: GPL-3.0-or-later
"""A receiver that is started while the test pattern is on the air, as in examples/radio/receive.grc."""
import numpy as np
import pytest
from gnuradio import blocks, channels, declip

from support import run


def on_the_air(plan, version, rate_ratio):
    """Two frames and a little more, behind the channel of examples/radio/transmit.grc."""
    sender = declip.transmitter(plan, 32, "pattern", frame_version=version, rate_ratio=rate_ratio)
    air, sink = channels.channel_model(0.03, 0.005, 1, [0.8, 0.4j, -0.2], 1), blocks.vector_sink_c()
    run([sender, blocks.head(8, round(15800 * rate_ratio)), air, sink])
    return np.array(sink.data())


@pytest.mark.parametrize("version, rate_ratio, silence", [(1, 1, 0), (2, 1, 0), (2, 2.4, 0), (2, 1, 999)])
def test_joining_within_a_preamble_counts_no_errors(version, rate_ratio, silence):
    plan = declip.profile(frame_version=version).plan
    samples = on_the_air(plan, version, rate_ratio)
    for missed in range(0, 400, 20):
        source = blocks.vector_source_c(np.r_[np.zeros(silence), samples[round(missed * rate_ratio) :]])
        receiver = declip.receiver(plan, 32, bytes=False, symbols=True, rate_ratio=rate_ratio)
        probe = declip.ser_probe(plan)
        run([source, receiver, probe])
        assert (missed, probe.reading().errors) == (missed, 0) and probe.reading().symbols >= 24
