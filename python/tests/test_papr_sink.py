# SPDX-License-Identifier: GPL-3.0-or-later
"""The PAPR Sink as a user drops it: wired to anything, and beside the stock plots."""
import json
import os
import subprocess
import sys

import pytest
from gnuradio import declip

from support import ROOT

SCRIPT = """
import json, runpy
from gnuradio import gr
from gnuradio.grc.core.platform import Platform
from PyQt5 import QtWidgets

platform = Platform(name="test", prefs=gr.prefs(), version=gr.version(), version_parts=("3", "10", "0"))
platform.build_library()

def wired(source, source_values, meter="declip_papr_sink", **values):
    graph = platform.make_flow_graph()
    graph.options_block.params["id"].set_value("top")
    def add(key, name, **values):
        block = graph.new_block(key)
        for param, value in dict(id=name, **values).items():
            block.params[param].set_value(value)
        graph.rewrite()
        return block
    add("declip_plan", "plan", fft_len="2048")
    add("variable", "samp_rate", value="1e6")
    graph.connect(add(source, "source", **source_values).sources[0], add(meter, "meter", **values).sinks[0])
    graph.connect(add("blocks_null_source", "zeros").sources[0], add("qtgui_freq_sink_x", "stock").sinks[0])
    graph.rewrite()
    graph.validate()
    return graph, [message for _, message in graph.iter_error_messages()]

graph, faults = wired("declip_clipper_source", {})
found = dict(
    ours=faults,
    probe=wired("declip_clipper_source", {}, "declip_papr_probe")[1],
    stream=wired("blocks_null_source", {})[1],
    vectors=wired("blocks_null_source", dict(vlen="64"))[1],
    wrong=wired("blocks_null_source", {}, fft_len="64")[1],
)
platform.Generator(graph, ".").write()
application = QtWidgets.QApplication([])
top = runpy.run_path("top.py")["top"]()
top.resize(800, 450)
top.show()
top.start()
while top.meter.probes[0].summary().peaks < 20:
    application.processEvents()
top.stop()
top.wait()
top.meter.refresh()
for _ in range(5):
    application.processEvents()
theory = [row[1:] for row in top.meter.table() if row[0].startswith("theory")]
found.update(theory=theory[100], text=top.meter._table.text(), height=top.meter._plots[0][1].vb.height())
print(json.dumps(found))
"""


def test_it_takes_what_is_wired_to_it_or_says_what_to_choose(tmp_path):
    variables = {"QT_QPA_PLATFORM": "offscreen", "GRC_BLOCKS_PATH": str(ROOT / "grc"), "HOME": str(tmp_path)}
    printed = subprocess.check_output(
        [sys.executable, "-c", SCRIPT], cwd=tmp_path, env={**os.environ, **variables}, timeout=300
    )
    found = json.loads(printed.splitlines()[-1])
    assert found["ours"] == found["probe"] == found["stream"] == []
    (vectors,), (wrong,) = found["vectors"], found["wrong"]
    assert "set Input FFT Length to 64" in vectors and "time samples: choose None" in wrong
    assert found["theory"] == pytest.approx([10, declip.theory.papr_ccdf(10, 2048)])
    assert "symbols of 2048 bins" in found["text"] and found["height"] > 180
