# SPDX-License-Identifier: GPL-3.0-or-later
"""The PAPR Sink as a user drops it: wired to anything, and beside the stock plots."""
import pytest
from gnuradio import declip

from scenes import faults_of, load, spin, with_qt, write_flowgraph
from support import running


@with_qt
def test_it_takes_what_is_wired_to_it_or_says_what_to_choose(tmp_path):
    def wired(name, source, source_values={}, meter="declip_papr_sink", **values):
        blocks = [
            ("plan", "declip_plan", dict(fft_len="2048")),
            ("samp_rate", "variable", dict(value="1e6")),
            ("source", source, source_values),
            ("meter", meter, values),
            ("zeros", "blocks_null_source", {}),
            ("stock", "qtgui_freq_sink_x", {}),
        ]
        return write_flowgraph(
            tmp_path, blocks, [("source", "0", "meter", "0"), ("zeros", "0", "stock", "0")], name
        )

    paths = [
        wired("ours", "declip_clipper_source"),
        wired("probe", "declip_clipper_source", meter="declip_papr_probe"),
        wired("stream", "blocks_null_source"),
        wired("vectors", "blocks_null_source", dict(vlen="64")),
        wired("wrong", "blocks_null_source", fft_len="64"),
    ]
    ours, probe, stream, (vectors,), (wrong,) = faults_of(paths)
    assert ours == probe == stream == []
    assert "set Input FFT Length to 64" in vectors and "time samples: choose None" in wrong

    graph = load(paths[0])
    meter = graph.meter
    graph.resize(800, 450)
    graph.show()
    with running(graph):
        spin(lambda: meter.probes[0].summary().peaks >= 20)
    spin()
    theory = [row[1:] for row in meter.table() if row[0].startswith("theory")]
    assert theory[100] == pytest.approx([10, declip.theory.papr_ccdf(10, 2048)])
    assert "symbols of 2048 bins" in meter._table.text() and meter._plots[0][1].vb.height() > 180
