# SPDX-License-Identifier: GPL-3.0-or-later
import gc
import json
import subprocess
import sys
import threading

import pytest
import yaml
from gnuradio import declip, gr
from PyQt5 import QtWidgets

from scenes import faults_of, load, run_briefly, spin, with_qt, write_flowgraph
from support import DATA, METHODS, ROOT, free_port, running

EXAMPLES = [[path] for path in sorted(ROOT.glob("examples/**/*.grc")) if path.parent.name != "radio"]
EXAMPLES.append([ROOT / "examples/radio/receive.grc", ROOT / "examples/radio/transmit.grc"])
DEFINITIONS = {
    path.name.split(".")[0]: yaml.load(path.read_text(), yaml.CSafeLoader)
    for path in sorted(ROOT.glob("grc/*.yml"))
}
NEED_A_DEVICE = ("declip_radio_source", "declip_radio_sink")  # test_radio_flowgraphs.py runs them
NEED_A_PARTNER = {"declip_textbook_restorer": "declip_textbook_reducer"}
NEED_A_VALUE = {"declip_predistorter": {"file": declip.EXAMPLE_AMPLIFIER}}


def is_showing(sink):
    if isinstance(sink, declip.ser_sink):
        return all(probe.reading().symbols > 100 for probe in sink.probes)
    if isinstance(sink, declip.papr_sink):
        return all(probe.summary().peaks > 100 for probe in sink.probes)
    if isinstance(sink, declip.status_sink):
        return "SNR" in sink._caption.text()
    if isinstance(sink, declip.curve_sink) and not sink._read:
        return True  # its lesson opens with learning off
    if isinstance(sink, declip.windows.scopes.Scope):
        return len(sink._probe.latest()[0][0]) > 0
    return len(sink.table()) > 1 if sink._plots else True


def move_every_control(graph):
    for slider in graph.findChildren(QtWidgets.QSlider):
        slider.setValue(slider.value() + 1)
    for button in graph.findChildren(QtWidgets.QAbstractButton):
        if not (isinstance(button, QtWidgets.QToolButton) and button.menu()):
            button.click()
    for box in graph.findChildren(QtWidgets.QComboBox):
        for index in range(box.count()):
            box.setCurrentIndex(index)


@pytest.mark.parametrize("paths", EXAMPLES, ids=lambda paths: paths[-1].stem)
@with_qt
def test_each_example_compiles_runs_and_fits_a_projector(display, paths):
    options = {"address": f"tcp://127.0.0.1:{free_port()}"} if len(paths) > 1 else {}
    graphs = [load(path, **options) for path in paths]
    blocks = [block for graph in graphs for block in vars(graph).values()]
    sinks = [block for block in blocks if isinstance(block, declip.windows.base.Window)]
    for graph in graphs:
        graph.show()
        graph.start()
    spin(lambda: all(map(is_showing, sinks)), 0.3)
    assert sinks and not any(fault for sink in sinks for fault in sink._faults())
    assert not any(sink._warning.text() for sink in sinks if isinstance(sink, declip.ser_sink))
    for graph in graphs:
        bars = graph.top_scroll.horizontalScrollBar(), graph.top_scroll.verticalScrollBar()
        assert 800 <= graph.width() <= 1366 and graph.height() <= 720, graph.size()
        assert [bar.maximum() for bar in bars] == [0, 0]
        move_every_control(graph)
    for sink in sinks:
        sink.set_paused(False)
    spin(at_least=0.55)
    for graph in graphs:
        graph.stop()
        graph.wait()


def every_block():
    """Each is wired to null sources and sinks, with the ports that it shows when dropped on the canvas."""
    namespace = {"declip": declip}
    blocks, connections = [], []
    for kind, definition in DEFINITIONS.items():
        if kind in NEED_A_DEVICE:
            continue
        blocks.append((f"{kind}_0", kind, NEED_A_VALUE.get(kind, {})))
        values = {
            each["id"]: each["default"]
            if each["dtype"] in ("enum", "string")
            else eval(each["default"], namespace)
            for each in definition["parameters"]
            if "default" in each
        }
        for side, other in (("inputs", "blocks_null_source"), ("outputs", "blocks_null_sink")):
            for index, port in enumerate(definition.get(side, [])):
                port = {
                    key: eval(value[2:-1], {**namespace, **values}) if str(value).startswith("${") else value
                    for key, value in port.items()
                }
                name = f"{kind}_{side}_{index}"
                if port.get("hide") or port.get("optional"):
                    continue
                if side == "inputs" and kind in NEED_A_PARTNER:
                    connections.append((f"{NEED_A_PARTNER[kind]}_0", "0", f"{kind}_0", "0"))
                    continue
                if port["domain"] == "message":
                    blocks.append((name, "blocks_message_strobe", {}))
                    connections.append((name, "strobe", f"{kind}_0", port["id"]))
                    continue
                blocks.append((name, other, {"type": port["dtype"], "vlen": str(port.get("vlen", 1))}))
                ends = [(name, "0"), (f"{kind}_0", str(index))]
                connections.append(sum(ends if side == "inputs" else ends[::-1], ()))
    return blocks, connections


def count_ours(graph):
    return sum(n.startswith("declip_") and n.endswith("_0") and "puts_" not in n for n in vars(graph))


@with_qt
def test_every_block_works_with_its_defaults(display, tmp_path):
    graph = run_briefly(write_flowgraph(tmp_path, *every_block()))
    assert count_ours(graph) == len(DEFINITIONS) - len(NEED_A_DEVICE)


@with_qt
def test_a_flowgraph_with_every_block_of_release_1_still_runs(display):
    assert count_ours(run_briefly(DATA / "flowgraph_v1.grc")) == 25


@with_qt
def test_a_flowgraph_with_every_block_of_release_2_still_runs(display):
    graph = run_briefly(DATA / "flowgraph_v2.grc", lambda graph: graph.ser.probes[0].reading().symbols == 200)
    assert (
        count_ours(graph) == 33 and graph.source.clip_db() == 4 and graph.ser.probes[0].reading().ser < 1e-3
    )


@with_qt
def test_new_blocks_follow_the_plan_whatever_its_id(display, tmp_path):
    blocks = [
        ("any_name", "declip_plan", {"fft_len": "128", "reserved": "28", "constellation": "'qpsk'"}),
        ("some_equalizer", "declip_ofdm_equalizer", {"cp_len": "16"}),
        ("source", "declip_clipper_source", {"symbols": "100"}),
        ("recovery", "declip_recovery", {}),
        ("ser", "declip_ser_sink", {"inputs": "2"}),
    ]
    connections = [
        ("source", "0", "recovery", "0"),
        ("recovery", "0", "ser", "0"),
        ("source", "1", "ser", "1"),
    ]
    source = write_flowgraph(tmp_path, blocks, connections)
    graph = run_briefly(
        source, lambda graph: all(probe.reading().symbols == 100 for probe in graph.ser.probes)
    )
    assert str(graph.any_name) == "qpsk, 28/128 reserved"
    assert [probe.reading().points for probe in graph.ser.probes] == [10000, 10000]


def sliding_link(folder, plan={}, source={}, between=()):
    """A running link with a Clip Level Slider called `level`, and a stock slider called `knob`."""
    knob = dict(value="0", start="0", stop="100", step="1", rangeType="int")
    chain = [
        ("source", "declip_clipper_source", source),
        ("throttle", "declip_throttle", {"rate": "2000"}),
        *between,
        ("ser", "declip_ser_sink", {}),
    ]
    others = [("level", "declip_clip_slider", {}), ("knob", "variable_qtgui_range", knob)]
    others += [("link", "declip_plan", plan), ("equalizer", "declip_ofdm_equalizer", {})]
    wires = [(before[0], "0", after[0], "0") for before, after in zip(chain, chain[1:])]
    graph = load(write_flowgraph(folder, chain + others, wires))
    graph.show()
    graph.start()
    return graph


def warnings_in(graph):
    spin()
    labels = graph.findChildren(QtWidgets.QLabel)
    return " ".join(label.text() for label in labels if "#FFE08A" in label.styleSheet() and label.isVisible())


@pytest.mark.parametrize("places", [["plan"], ["source"], ["plan", "source"]])
@with_qt
def test_a_slider_moves_the_level_and_the_counts_restart(tmp_path, places):
    graph = sliding_link(tmp_path, **{place: {"clip_db": "level"} for place in places})
    (probe,) = graph.ser.probes
    graph._level_win._slider.setValue(-40)
    spin(lambda: probe.reading().clip_db == -4 and probe.reading().symbols > 20)
    assert probe.reading().ser > 0.5
    graph._level_win._slider.setValue(120)
    spin(lambda: probe.reading().clip_db == 12 and probe.reading().symbols > 20)
    assert probe.reading().errors == 0 and warnings_in(graph) == ""
    assert graph.link.clip_db == (12 if "plan" in places else 3.1)


@with_qt
def test_the_counts_restart_when_a_stock_blocks_slider_moves(tmp_path):
    gain = dict(type="complex", const="[0.5 + knob / 200] * 256", vlen="256")
    graph = sliding_link(tmp_path, {"clip_db": "100"}, between=[("gain", "blocks_multiply_const_vxx", gain)])
    (probe,) = graph.ser.probes
    spin(lambda: probe.reading().errors)
    graph.set_knob(100)
    spin(probe.restarts)


@with_qt
def test_a_slider_that_cannot_act_says_why(tmp_path):
    assert "type level into the Plan's Clip Level" in warnings_in(sliding_link(tmp_path))
    plan = {"clip_db": "level", "reserved": "51 + knob // 10", "oversampling": "1 + knob % 10"}
    graph = sliding_link(tmp_path, plan, {"clip_db": "5"})
    assert warnings_in(graph) == ""
    for setter, value, cause in [
        (graph.set_knob, 10, "Only a Plan's Clip Level"),
        (graph.set_knob, 1, "oversampling is 2: it must divide"),
        (graph.set_knob, 0, ""),
        (graph.set_level, 0, "the sender has its own"),
    ]:
        setter(value)
        assert cause in warnings_in(graph) if cause else warnings_in(graph) == ""


def test_the_search_for_a_plan_takes_profiles_and_never_guesses():
    small, modem = declip.plan(64), declip.profile("paper", 128)
    assert declip.find_plan({"rate": 3}) == declip.plan() and declip.find_profile({}) == declip.profile()
    assert declip.find_plan({"x": modem, "y": modem.plan}) == modem.plan
    assert declip.find_profile({"x": modem}) is modem and declip.find_profile({"x": small}).cp_len == 8
    assert declip.find_plan({"other": modem.plan, "plan": small}) == small
    with pytest.raises(ValueError, match=r"several plans \(a, b\)"):
        declip.find_plan({"a": small, "b": modem.plan})


FAULTS = [
    ({"link": dict(fft_len="255")}, ["fft_len is 255"]),
    ({"link": dict(carriers="lists", data_carriers="[1, 2, 300]")}, ["carrier 300"]),
    ({"link": dict(reserved="0"), "recovery": dict(method="wpal")}, ["wpal needs reserved carriers"]),
    ({"recovery": dict(method="wpal:refit=best")}, ["best"]),
    ({"recovery": dict(method="phase_oracle")}, ["phase_oracle is an oracle"]),
    ({"recovery": dict(plan="missing")}, ["'missing' is not defined"]),
    ({"recovery": dict(plan="3")}, ["Plan must be the id of a Declip Plan"]),
    ({"source": dict(clip_db="'high'")}, ["Clip Level must be"]),
    ({"source": dict(seed="-1"), "sink": dict(labels="7")}, ["Seed must be", "Labels must be a list"]),
    ({"sink": dict(labels="'recovered'")}, []),
]


def test_companion_gives_each_fault_one_short_sentence(tmp_path):
    kinds = dict(link="plan", source="clipper_source", recovery="recovery", sink="ser_sink")
    sources = [
        write_flowgraph(
            tmp_path,
            [(name, f"declip_{kind}", values.get(name, {})) for name, kind in kinds.items()],
            [("source", "0", "recovery", "0"), ("recovery", "0", "sink", "0")],
            f"case_{index}",
        )
        for index, (values, _) in enumerate(FAULTS)
    ]
    for (_, causes), messages in zip(FAULTS, faults_of(sources), strict=True):
        assert len(messages) == len(causes), messages
        for cause in causes:
            assert any(
                cause in text and len(text) < 110 and "Assertion" not in text for text in messages
            ), messages


def test_an_example_without_its_plan_has_one_fault_at_most(tmp_path):
    """The first flowgraph names no Plan, so its blocks fall back on the paper link."""
    copies = [tmp_path / "lesson.grc", tmp_path / "first.grc"]
    for copy, example in zip(copies, ("lessons/reserved_tones", "first_flowgraph")):
        graph = yaml.safe_load((ROOT / f"examples/{example}.grc").read_text())
        graph["blocks"] = [block for block in graph["blocks"] if block["id"] != "declip_plan"]
        copy.write_text(yaml.safe_dump(graph))
    (fault,), faults_of_first = faults_of(copies)
    assert "'plan' is not defined" in fault and faults_of_first == []


def test_the_ports_on_each_side_of_a_block_have_distinct_names():
    for definition in DEFINITIONS.values():
        for side in ("inputs", "outputs"):
            names = [port.get("label") or port["id"] for port in definition.get(side, [])]
            assert len(set(names)) == len(names)


def test_the_menus_list_the_cores_methods():
    menus = {
        kind: each["options"]
        for kind, definition in DEFINITIONS.items()
        for each in definition["parameters"]
        if each["id"] == "method" and kind != "declip_textbook_reducer"
    }
    for kind, menu in menus.items():
        assert menu == ["auto"] + [
            name
            for name in METHODS
            if "oracle" not in name or kind in ("declip_estimator", "declip_recovery")
        ]
    assert len(menus) == 6 and all(definition["documentation"] for definition in DEFINITIONS.values())


def test_the_module_loads_no_qt_until_a_window_is_made():
    code = "import sys; from gnuradio import declip; sys.exit('PyQt5.QtWidgets' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


@with_qt
def test_windows_take_setters_from_any_thread_and_keep_their_children(display):
    graph, plan = gr.top_block(), declip.plan()
    source = declip.clipper_source(plan)
    sinks = [declip.ser_sink(plan, ["<b>"]), declip.papr_sink(fft_len=256), declip.ser_sink(plan, seed=1)]
    slider, done = declip.ClipSlider(0, source.set_clip_db), threading.Event()
    for sink in sinks:
        graph.connect(source, sink)
        sink.widget().show()
    gc.collect()

    def meddle():
        for turn in range(300):
            slider.set_value(turn % 9)
            for sink in sinks:
                sink.reset()
                sink.set_settings(0)
            done.wait(0.002)
        done.set()

    with running(graph):
        threading.Thread(target=meddle).start()
        spin(lambda: done.is_set() and " in " in sinks[0]._table.text() and " at " in sinks[1]._table.text())
    assert "&lt;b&gt;" in sinks[0]._table.text() and "no signal" in sinks[2]._table.text()
    assert "check that the Seed" in sinks[2]._warning.text()


def test_the_demo_runs_without_a_display(command, tmp_path):
    found = json.loads(command("demo", "--json", "--symbols", 6000).stdout)
    assert (
        found["points"] == 6000 * 205
        and found["ser"] < 1e-3 < found["ser_unclipped"] < 1e-2 < found["ser_uncompensated"]
    )
    assert found["papr_db"] < 6.1 and 11 < found["papr_unclipped_db"] < 12
    assert (tmp_path / "declip-demo.png").stat().st_size > 30000

    table = command("demo", "--paper", "--symbols", 2000, DISPLAY="no such display").stdout
    assert table.count(f"in {2000 * 205:,} symbols") == 3
    assert "2.02σ" in table and 6e-3 < float(table.split("recovered by wpal")[1].split()[2]) < 1e-2
