# SPDX-License-Identifier: GPL-3.0-or-later
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from gnuradio import declip
from gnuradio.declip.companion.flowgraphs import compile_flowgraph

from support import DATA, METHODS, ROOT

EXAMPLES = [[path] for path in sorted(ROOT.glob("examples/**/*.grc")) if path.parent.name != "radio"]
EXAMPLES.append([ROOT / "examples/radio/receive.grc", ROOT / "examples/radio/transmit.grc"])
DEFINITIONS = {
    path.name.split(".")[0]: yaml.safe_load(path.read_text()) for path in sorted(ROOT.glob("grc/*.yml"))
}
NEED_A_DEVICE = ("declip_radio_source", "declip_radio_sink")  # test_radio_flowgraphs.py runs them


@pytest.fixture(autouse=True)
def own_home(tmp_path, tmp_path_factory, monkeypatch):
    """The windows' saved sizes live there. Companion's cache, which is slow to fill, is shared."""
    (tmp_path / "home").mkdir(0o700)
    cache = tmp_path_factory.getbasetemp() / "companion-cache"
    cache.mkdir(exist_ok=True)
    (tmp_path / "home/.cache").symlink_to(cache)
    for name in ("HOME", "XDG_RUNTIME_DIR"):
        monkeypatch.setenv(name, str(tmp_path / "home"))


def run_python(display, *arguments):
    done = subprocess.run(
        [sys.executable, *arguments],
        env={**os.environ, "DISPLAY": display, "QT_QPA_PLATFORM": "xcb"},
        capture_output=True,
        text=True,
        timeout=240,
    )
    assert done.returncode == 0, done.stderr
    assert not any(
        word in (done.stdout + done.stderr).lower() for word in ("traceback", "warning", "error")
    ), done
    return done.stdout


@pytest.mark.parametrize("paths", EXAMPLES, ids=lambda paths: paths[-1].stem)
def test_each_example_compiles_runs_and_fits_a_projector(display, paths):
    for line in run_python(display, Path(__file__).with_name("show_flowgraphs.py"), *paths).splitlines()[
        -len(paths) :
    ]:
        sinks, width, height, hidden = map(int, line.split())
        assert sinks > 0 and 800 <= width <= 1366 and height <= 720 and hidden == 0


def write_flowgraph(folder, blocks, connections=(), name="trial"):
    states = {"coordinate": [8, 8], "rotation": 0, "state": "enabled"}
    (folder / f"{name}.grc").write_text(
        yaml.safe_dump(
            {
                "options": {"parameters": {"id": name, "generate_options": "qt_gui"}, "states": states},
                "blocks": [
                    {"name": name, "id": kind, "parameters": parameters, "states": states}
                    for name, kind, parameters in blocks
                ],
                "connections": [list(connection) for connection in connections],
                "metadata": {"file_format": 1},
            }
        )
    )
    return folder / f"{name}.grc"


def every_block():
    """Each is wired to null sources and sinks, with the ports that it shows when dropped on the canvas."""
    namespace = {"declip": declip}
    blocks, connections = [], []
    for kind, definition in DEFINITIONS.items():
        if kind in NEED_A_DEVICE:
            continue
        blocks.append((f"{kind}_0", kind, {}))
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
                if port["domain"] == "message":
                    blocks.append((name, "blocks_message_strobe", {}))
                    connections.append((name, "strobe", f"{kind}_0", port["id"]))
                    continue
                blocks.append((name, other, {"type": port["dtype"], "vlen": str(port.get("vlen", 1))}))
                ends = [(name, "0"), (f"{kind}_0", str(index))]
                connections.append(sum(ends if side == "inputs" else ends[::-1], ()))
    return blocks, connections


def run_flowgraph(display, source, folder, then):
    """Runs it for a second, and gives the last line that the code in `then` prints."""
    code = f"""
import gc, runpy
from PyQt5 import QtCore, QtWidgets
application = QtWidgets.QApplication([])
graph = runpy.run_path({str(compile_flowgraph(source, folder))!r})[{source.stem!r}]()
gc.collect()
graph.start()
graph.show()
QtCore.QTimer.singleShot(1000, application.exit)
application.exec_()
graph.stop()
graph.wait()
{then}
"""
    return run_python(display, "-c", code).splitlines()[-1]


COUNT_OURS = (
    'print(sum(n.startswith("declip_") and n.endswith("_0") and "puts_" not in n for n in vars(graph)))'
)


def test_every_block_works_with_its_defaults(display, tmp_path):
    source = write_flowgraph(tmp_path, *every_block())
    assert run_flowgraph(display, source, tmp_path, COUNT_OURS) == str(len(DEFINITIONS) - len(NEED_A_DEVICE))


def test_a_flowgraph_with_every_block_of_release_1_still_runs(display, tmp_path):
    assert run_flowgraph(display, DATA / "flowgraph_v1.grc", tmp_path, COUNT_OURS) == "25"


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
    then = "print(graph.any_name, [probe.reading().points for probe in graph.ser.probes])"
    shown = run_flowgraph(display, write_flowgraph(tmp_path, blocks, connections), tmp_path, then)
    assert shown == "qpsk, 28/128 reserved [10000, 10000]"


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


def faults_of(sources):
    listed = subprocess.check_output(
        [sys.executable, Path(__file__).with_name("list_faults.py"), *sources],
        env={**os.environ, "GRC_BLOCKS_PATH": str(ROOT / "grc")},
    )
    return json.loads(listed.splitlines()[-1])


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
        if each["id"] == "method"
    }
    for kind, menu in menus.items():
        assert menu == ["auto"] + [
            name
            for name in METHODS
            if "oracle" not in name or kind in ("declip_estimator", "declip_recovery")
        ]
    assert len(menus) == 6 and all(definition["documentation"] for definition in DEFINITIONS.values())


def test_windows_take_setters_from_any_thread_and_keep_their_children(display):
    assert (
        run_python(
            display,
            "-c",
            """
import gc, sys, threading
from gnuradio import blocks, declip, gr
assert "PyQt5.QtWidgets" not in sys.modules
from PyQt5 import QtCore, QtWidgets
application, graph, plan = QtWidgets.QApplication([]), gr.top_block(), declip.plan()
source = declip.clipper_source(plan)
sinks = [declip.ser_sink(plan, ["<b>"]), declip.papr_sink(fft_len=256), declip.ser_sink(plan, seed=1)]
slider, done = declip.ClipSlider(0, source.set_clip_db), threading.Event()
for sink in sinks:
    graph.connect(source, sink)
    sink.widget().show()
gc.collect()
graph.start()
def meddle():
    for turn in range(300):
        slider.set_value(turn % 9)
        for sink in sinks:
            sink.reset()
            sink.set_settings(0)
        done.wait(0.002)
    done.set()
threading.Thread(target=meddle).start()
while not (done.is_set() and " in " in sinks[0]._table.text() and " at " in sinks[1]._table.text()):
    application.processEvents(QtCore.QEventLoop.WaitForMoreEvents)
graph.stop()
graph.wait()
print("&lt;b&gt;" in sinks[0]._table.text(), "no signal" in sinks[2]._table.text())
""",
        ).splitlines()[-1]
        == "True True"
    )


def test_the_demo_runs_without_a_display(command, tmp_path):
    found = json.loads(command("demo", "--json", "--symbols", 6000).stdout)
    assert (
        found["points"] == 6000 * 205
        and found["ser"] < 1e-3 < found["ser_unclipped"] < 1e-2 < found["ser_uncompensated"]
    )
    assert found["papr_db"] < 6.1 and 11 < found["papr_unclipped_db"] < 12
    assert (tmp_path / "declip-demo.png").stat().st_size > 30000

    table = command("demo", "--paper", "--symbols", 12000, DISPLAY="no such display").stdout
    assert table.count(f"in {12000 * 205:,} symbols") == 3
    assert "2.02σ" in table and 6e-3 < float(table.split("recovered by wpal")[1].split()[2]) < 1e-2
