# SPDX-License-Identifier: GPL-3.0-or-later
"""What the meters and their windows say, and what they save."""
import csv
import json
import os
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import blocks, declip

from support import gaussian, run, tags_of, vector_source


def warning_at_the_end(sent, recovered, counted):
    probe, tags = declip.ser_probe(counted), blocks.vector_sink_c(256)
    recovery = declip.recovery(recovered, "none")
    run(
        [declip.clipper_source(sent, symbols=40), declip.fading_channel(sent), recovery, probe],
        [recovery, tags],
    )
    return probe.plan_warning(), tags_of(tags, "declip_plan_warning")


def test_two_plans_are_named_once_by_the_first_block_that_differs():
    usual, other = declip.plan(), declip.spread_plan(reserved=40)
    sentence = "Two plans differ: the Clipper Source has 51 reserved carriers, and the Clip Recovery has 40."
    assert warning_at_the_end(usual, other, other) == (sentence, [(0, sentence)])
    assert warning_at_the_end(usual, other, usual)[0] == sentence
    assert "SER Sink has 40" in warning_at_the_end(usual, usual, other)[0]


@pytest.mark.parametrize(
    "change, named",
    [
        (dict(constellation="16qam"), "has 32 constellation points"),
        (dict(reserved_carriers=range(51), data_carriers=None), "different reserved carriers"),
        (dict(zeta=0.8), "digital clip steps"),
        (dict(clip_db=0, oversampling=2), None),  # a receiver follows these from their tags
    ],
)
def test_each_difference_that_matters_is_named(change, named):
    warning, _ = warning_at_the_end(declip.plan(), declip.replace(declip.plan(), **change), declip.plan())
    assert named in warning if named else not warning


def test_evm_is_the_rms_distance_from_the_sent_points():
    plan = declip.plan(pilot_carriers=[5], pilot_symbols=[1])
    sent = declip.map_labels(plan, declip.pattern_labels(plan, 200))
    received = 0.9 * sent + 0.1 * gaussian(np.random.default_rng(1), *sent.shape)
    probe, data = declip.ser_probe(plan), declip.data_bins(plan)
    run([vector_source(received), probe])
    expected = np.linalg.norm((received - sent)[:, data]) / np.linalg.norm(sent[:, data])
    assert probe.reading().errors > 0 and probe.reading().evm == pytest.approx(expected, 1e-4)


WINDOWS = """
import json, time
from gnuradio import declip, gr
from PyQt5 import QtWidgets
application, graph, plan = QtWidgets.QApplication([]), gr.top_block(), declip.plan()
source = declip.clipper_source(plan, symbols=3000)
sinks = dict(
    ser=declip.ser_sink(plan, ["=clipped, <b>"], evm=True),
    papr=declip.papr_sink(["clipped"], fft_len=256),
    envelope=declip.envelope_sink(plan, False),
    points=declip.constellation_sink(declip.spread_plan(reserved=40), ["a", "b"]),
)
for name, sink in sinks.items():
    for port in range(1 + (name in ("envelope", "points"))):
        graph.connect((source, port), (sink, port))
    sink.widget().show()

def spin():
    for sink in sinks.values():
        sink._timer.timeout.emit()
    application.processEvents()

def press(sink, text):
    next(b for b in sink.widget().findChildren(QtWidgets.QToolButton) if b.text() == text).click()

for sink in sinks.values():
    press(sink, "Pause")
graph.run()
spin()
found = dict(rows_while_paused=[len(sink.table()) for name, sink in sinks.items() if name != "papr"])
for sink in sinks.values():
    press(sink, "Pause")
spin()
for name, sink in sinks.items():
    sink.save(name + ".csv")
    sink.save(name + ".png")
found["errors"] = sinks["ser"].probes[0].reading().errors
found["ccdf"] = sinks["papr"].probes[0].ccdf([6.0])[0]
found["warnings"] = [sink._warning.text() for sink in sinks.values() if sink._warning.isVisible()]
found["table"] = sinks["ser"]._table.text()
press(sinks["ser"], "Reset")
spin()
found["table_after_reset"] = sinks["ser"]._table.text()
print(json.dumps(found))
"""


SPECTRA = """
import numpy as np
from gnuradio import blocks, declip, gr
from PyQt5 import QtWidgets
application, graph = QtWidgets.QApplication([]), gr.top_block()
noise = np.random.default_rng(1).normal(size=(64 * 32, 2)) @ [1, 1j] * np.sqrt(0.005)
tone = np.exp(2j * np.pi * np.arange(64 * 32) / 4)
samples = declip.spectrum_sink(["noise", "tone"], 64, sample_rate=1e6)
bins = declip.spectrum_sink(["bins"], 16, bins=True)
graph.connect(blocks.vector_source_c(noise), (samples, 0))
graph.connect(blocks.vector_source_c(tone), (samples, 1))
graph.connect(blocks.vector_source_c([10] + [1] * 15, vlen=16), bins)
graph.run()
for name, sink in (("samples", samples), ("bins", bins)):
    sink.refresh()
    sink.save(name + ".csv")
"""


def test_the_spectrum_has_its_levels_and_frequencies_right_at_once(tmp_path):
    environment = {**os.environ, "QT_QPA_PLATFORM": "offscreen"}
    subprocess.run([sys.executable, "-c", SPECTRA], cwd=tmp_path, env=environment, timeout=120, check=True)
    rows = [row for path in tmp_path.glob("*.csv") for row in list(csv.reader(path.open()))[1:]]
    noise, tone, bins = (
        {float(x): float(y) for name, x, y in rows if name == wanted} for wanted in ("noise", "tone", "bins")
    )
    assert np.mean(list(noise.values())) == pytest.approx(-20, abs=0.4) and max(tone, key=tone.get) == 250
    assert bins == {carrier: 20 * (carrier == -8) for carrier in range(-8, 8)}


def test_each_plot_pauses_and_saves_what_it_shows(tmp_path):
    environment = {**os.environ, "QT_QPA_PLATFORM": "offscreen"}
    output = subprocess.check_output(
        [sys.executable, "-c", WINDOWS], cwd=tmp_path, env=environment, timeout=120
    )
    found = json.loads(output.splitlines()[-1])
    tables = {path.stem: list(csv.DictReader(path.open())) for path in tmp_path.glob("*.csv")}
    assert found["rows_while_paused"] == [1, 1, 1]
    assert [path.read_bytes()[1:4] for path in tmp_path.glob("*.png")] == [b"PNG"] * 4

    last = tables["ser"][-1]
    assert (last["Input"], last["Errors"], last["Symbols"]) == (
        "'=clipped, <b>",
        str(found["errors"]),
        "615000",
    )
    assert (
        f"EVM {float(last['EVM (%)']):.1f}%" in found["table"]
        and "0 errors" not in found["table_after_reset"]
    )
    shares = {float(x): float(y) for name, x, y in map(dict.values, tables["papr"]) if name == "clipped"}
    assert shares[6] == pytest.approx(found["ccdf"], 1e-4) and shares[max(shares)] == 0 < shares[6]
    heights = {float(y) for name, _, y in map(dict.values, tables["envelope"]) if name == "threshold"}
    assert list(heights) == pytest.approx([10 ** (3.1 / 20)], 1e-4)
    assert {row["Curve"] for row in tables["points"]} == {"a", "b"} and len(tables["points"]) > 4000
    assert found["warnings"] == [
        "Two plans differ: the Clipper Source has 51 reserved carriers, "
        "and the Data Constellation Sink has 40."
    ]


RATES = """
from unittest import mock
from gnuradio import blocks, declip, gr
from PyQt5 import QtWidgets
application, graph = QtWidgets.QApplication([]), gr.top_block()
sink = declip.packet_rate_sink(["some", "none"], 92)
graph.connect(blocks.vector_source_b([0] * 92 * 30), (sink, 0))
graph.connect(blocks.vector_source_b([0]), (sink, 1))
with mock.patch("time.monotonic", return_value=10):
    sink.refresh()
graph.run()
with mock.patch("time.monotonic", return_value=12):
    sink.refresh()
print(sink._caption.text())
"""


def test_the_packet_rate_is_the_count_over_the_time():
    environment = {**os.environ, "QT_QPA_PLATFORM": "offscreen"}
    shown = subprocess.check_output([sys.executable, "-c", RATES], env=environment, text=True, timeout=120)
    assert "some <b>15</b>" in shown and "none <b>0</b>" in shown
