# SPDX-License-Identifier: GPL-3.0-or-later
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from gnuradio import declip
from gnuradio.declip.flowgraphs import compile_flowgraph

from support import METHODS, ROOT

EXAMPLES = [[path] for path in sorted(ROOT.glob("examples/**/*.grc")) if path.parent.name != "radio"]
EXAMPLES.append(sorted(ROOT.glob("examples/radio/*.grc")))
DEFINITIONS = {
    path.name.split(".")[0]: yaml.safe_load(path.read_text()) for path in sorted(ROOT.glob("grc/*.yml"))
}


@pytest.fixture(autouse=True)
def own_home(tmp_path, monkeypatch):
    """Companion's cache and the windows' saved sizes live there."""
    (tmp_path / "home").mkdir(0o700)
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
        sinks, width, height = map(int, line.split())
        assert sinks > 0 and width <= 1366 and height <= 700


def test_the_radio_examples_open_no_radio_until_the_user_enables_one():
    for path in EXAMPLES[-1]:
        radios = [
            block
            for block in yaml.safe_load(path.read_text())["blocks"]
            if block["id"].startswith(("soapy", "uhd"))
        ]
        assert [block["states"]["state"] for block in radios] == ["disabled"] * 2


def write_flowgraph(folder, blocks, connections=()):
    states = {"coordinate": [8, 8], "rotation": 0, "state": "enabled"}
    (folder / "trial.grc").write_text(
        yaml.safe_dump(
            {
                "options": {"parameters": {"id": "trial", "generate_options": "qt_gui"}, "states": states},
                "blocks": [
                    {"name": name, "id": kind, "parameters": parameters, "states": states}
                    for name, kind, parameters in blocks
                ],
                "connections": [list(connection) for connection in connections],
                "metadata": {"file_format": 1},
            }
        )
    )
    return folder / "trial.grc"


def test_every_block_works_with_its_defaults(display, tmp_path):
    """Each is wired to null sources and sinks, with the ports that it shows when dropped on the canvas."""
    namespace = {"declip": declip}
    blocks, connections = [], []
    for kind, definition in DEFINITIONS.items():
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
                    key: eval(value[2:-1], namespace, values) if str(value).startswith("${") else value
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
    script = compile_flowgraph(write_flowgraph(tmp_path, blocks, connections), tmp_path)
    assert (
        run_python(
            display,
            "-c",
            f"""
import gc, runpy
from PyQt5 import QtCore, QtWidgets
application = QtWidgets.QApplication([])
graph = runpy.run_path({str(script)!r})["trial"]()
gc.collect()
graph.start()
graph.show()
QtCore.QTimer.singleShot(1000, application.exit)
application.exec_()
graph.stop()
graph.wait()
print(sum(name.startswith("declip_") and name.endswith("_0") and "puts_" not in name for name in vars(graph)))
""",
        ).split()[-1]
        == str(len(DEFINITIONS))
    )


@pytest.mark.parametrize(
    "plan, recovery, message",
    [
        (dict(fft_len="255"), {}, "fft_len is 255"),
        (dict(carriers="lists", data_carriers="[1, 2, 300]"), {}, "carrier 300"),
        (dict(reserved="0"), dict(method="lasso"), "lasso needs reserved carriers"),
        ({}, dict(method="wpal:refit=best"), "best"),
    ],
)
def test_companion_names_a_bad_value(tmp_path, plan, recovery, message):
    blocks = [
        ("link", "declip_plan", plan),
        ("source", "declip_clipper_source", {"plan": "link"}),
        ("recovery", "declip_recovery", {"plan": "link", **recovery}),
        ("probe", "declip_ser_probe", {"plan": "link"}),
    ]
    with pytest.raises(ValueError, match=f"(?s)errors from flowgraph.*{message}"):
        compile_flowgraph(
            write_flowgraph(
                tmp_path, blocks, [("source", "0", "recovery", "0"), ("recovery", "0", "probe", "0")]
            ),
            tmp_path,
        )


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
    assert len(menus) == 5 and all(definition["documentation"] for definition in DEFINITIONS.values())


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
        ).split()
        == ["True", "True"]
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
