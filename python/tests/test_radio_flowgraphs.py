# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem's blocks in Companion, and examples/radio on stand-in radios through the real gr-soapy."""
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from gnuradio import declip

from scenes import generate
from sound_server import sound_server
from stand_in import PLUGINS, address
from support import ROOT
from test_companion import faults_of, own_home, run_flowgraph, run_python, write_flowgraph  # noqa: F401

DRIVER = Path(__file__).with_name("run_radio_flowgraphs.py")
SIMULATED = {"network", "throttle", "air", "silence"}


def with_radios(name, folder):
    """Edits the example as its note tells a user to. Each radio's Device becomes a parameter."""
    graph = yaml.safe_load((ROOT / f"examples/radio/{name}.grc").read_text())
    for block in list(graph["blocks"]):
        if block["name"] in SIMULATED:
            block["states"]["state"] = "disabled"
        elif block["id"] in ("declip_radio_source", "declip_radio_sink"):
            device, unset = f"{block['name']}_device", {
                "type": "str",
                "value": "soapy:driver=declip_stand_in",
            }
            block["states"]["state"] = "enabled"
            block["parameters"].update(device=device, frequency="433.92e6")
            graph["blocks"].append(
                dict(name=device, id="parameter", parameters=unset, states=block["states"])
            )
    (folder / f"{name}.grc").write_text(yaml.safe_dump(graph))
    generate(folder / f"{name}.grc", folder)


def drive(display, *arguments):
    shown = run_python(display, DRIVER, *arguments)
    return json.loads(shown.splitlines()[-1])


def test_the_pattern_crosses_each_pair_of_radios(display, tmp_path, monkeypatch):
    monkeypatch.setenv(*PLUGINS)
    for name in ("transmit", "receive"):
        with_radios(name, tmp_path)
    found = drive(display, "pairs", tmp_path)
    assert (
        len(found) == 10 and {pair for pair, (wrong, all_) in found.items() if wrong > 1e-3 * all_} == set()
    )


def test_the_window_shows_a_drivers_failure(display, tmp_path, monkeypatch):
    monkeypatch.setenv(*PLUGINS)
    monkeypatch.chdir(tmp_path)
    for name in ("transmit", "receive"):
        with_radios(name, tmp_path)
    causes = ["the device is gone", "Unable to create buffer!", "STREAM_ERROR", "timed out", "cannot send"]
    shown = subprocess.check_output(  # the errors are logged too, which `drive` does not allow
        [sys.executable, DRIVER, "failures", tmp_path], env={**os.environ, "DISPLAY": display}, timeout=300
    )
    for cause, banner in zip(causes, json.loads(shown.splitlines()[-1]), strict=True):
        assert cause in banner


@pytest.mark.parametrize("has_radios", [False, True])
def test_udp_packets_and_typed_lines_arrive_one_at_a_time(display, tmp_path, monkeypatch, has_radios):
    monkeypatch.setenv(*PLUGINS)
    if has_radios:
        with_radios("packets", tmp_path)
    else:
        generate(ROOT / "examples/radio/packets.grc", tmp_path)
    devices = [address(model, tmp_path / "air") for model in ("pluto", "rtlsdr")]
    delivered, lines = drive(display, "packets", tmp_path, *devices * has_radios)
    assert delivered == [True] * 3
    assert {re.sub(r"^\S+ +| at \d\d dB| +(?= )", "", line)[:30] for line in lines} == {
        "heard over UDP",
        "heard (10240 bytes) 00 01 02 0",
        "sent <b>Grüße</b>",
        "heard <b>Grüße</b>",
    }


def test_a_typed_line_crosses_a_sound_server(display, tmp_path, monkeypatch):
    generate(ROOT / "examples/radio/sound.grc", tmp_path)
    with sound_server() as (_, variables):
        for pair in variables.items():
            monkeypatch.setenv(*pair)
        line, symbols = drive(display, "sound", tmp_path)
    assert "heard" in line and line.endswith("across the desk") and symbols > 0


def test_the_status_window_gives_advice_and_forgets_an_old_snr(display):
    code = """
import numpy as np
from gnuradio import declip, gr
from gnuradio.declip import impairments
from gnuradio.declip.radio.streams import ChunkSource
from PyQt5 import QtWidgets
application, link = QtWidgets.QApplication([]), declip.profile(frame_version=2)
for silence in (0, 1_200_000):
    heard = impairments.air(np.pad(impairments.swapped(declip.send_packets(link, bytes(9000))), (0, silence)))
    graph, modem, sink = gr.top_block(), declip.receiver(link.plan), declip.status_sink()
    source = ChunkSource(iter([heard]), np.complex64)
    graph.connect(source, modem)
    graph.msg_connect(modem, "status", sink, "status")
    graph.start()
    while ("now" if silence else "swapped") not in sink._warning.text():
        sink.refresh()
    graph.stop()
    graph.wait()
    sink.refresh()
    print(sink._warning.text().splitlines()[0], *(word in sink._caption.text() for word in ("SNR", "Offset")))
"""
    swapped, silent = run_python(display, "-c", code).splitlines()[-2:]
    assert swapped.startswith("I and Q are swapped") and swapped.endswith("True True")
    assert silent.startswith("No signal now") and silent.endswith("False False")


RELEASED = dict(plan="profile.plan", cp_len="profile.cp_len")
SENDERS = {
    "released": (RELEASED, "version 1, plan at rate 3/4, clip_db -0.5, peak_db 0"),
    "told_1": (dict(frame_version="1"), "version 1, plan at rate 3/4, clip_db -0.5, peak_db 0"),
    "dropped": ({}, declip.Mode.tuned()),
    "told_2": ({**RELEASED, "frame_version": "2"}, declip.Mode.tuned()),
    "uncoded": (dict(coded="False"), declip.Mode.tuned("16qam", "none")),
    "slower": (dict(code_rate='"1/2"'), declip.Mode.tuned("16qam", "1/2")),
    "changed": (dict(constellation="points", rate_ratio="2.4"), declip.Mode.tuned("64qam")),
}


def test_a_new_transmitter_sends_version_2_and_a_released_one_what_it_did(display, tmp_path):
    blocks = [
        ("profile", "declip_profile", {}),
        ("points", "variable", dict(value="'qpsk'")),
        ("zeros", "blocks_null_source", dict(type="byte")),
    ]
    connections = []
    for name, (parameters, _) in SENDERS.items():
        blocks += [
            (name, "declip_transmitter", parameters),
            (f"{name}_head", "blocks_head", dict(type="complex", num_items="30000")),
            (f"{name}_kept", "blocks_vector_sink_x", dict(type="complex")),
        ]
        row = ["zeros", name, f"{name}_head", f"{name}_kept"]
        connections += [(before, "0", after, "0") for before, after in zip(row, row[1:])]
    then = f"""
import json
from gnuradio import declip
graph = type(graph)()
graph.set_points("64qam")
graph.run()
def mode(name):
    samples, ratio = getattr(graph, name + "_kept").data(), 2.4 if name == "changed" else 1
    return str(declip.receive_packets(declip.profile(), samples, rate_ratio=ratio)[0].mode)
print(json.dumps(list(map(mode, {list(SENDERS)}))))"""
    shown = run_flowgraph(display, write_flowgraph(tmp_path, blocks, connections), tmp_path, then)
    assert json.loads(shown) == [str(mode) for _, mode in SENDERS.values()]


FAULTS = [
    (dict(radio=dict(device="")), "names no device"),
    (dict(radio=dict(frequency="0")), "needs a frequency"),
    (dict(sender=dict(code_rate="3/4")), "with its quotes"),
    (dict(sender=dict(frame_version="1", code_rate='"1/2"')), "version 1 has only 3/4"),
    (dict(sender=dict(frame_version="1", constellation="qpsk")), "only the Plan's constellation"),
    (dict(sender=dict(rate_ratio="0.5")), "from 0.95"),
]


def test_companion_names_each_fault_of_a_sender_and_opens_no_radio(tmp_path):
    radio = dict(device="soapy:driver=declip_stand_in", frequency="1e8")
    sources = [
        write_flowgraph(
            tmp_path,
            [
                ("sender", "declip_transmitter", dict(source="pattern", **values.get("sender", {}))),
                ("radio", "declip_radio_sink", {**radio, **values.get("radio", {})}),
            ],
            [("sender", "0", "radio", "0")],
            f"case_{index}",
        )
        for index, values in enumerate([{}, *(values for values, _ in FAULTS)])
    ]
    sound, *faulty = faults_of(sources)
    assert sound == []
    for (_, cause), messages in zip(FAULTS, faulty, strict=True):
        assert len(messages) == 1 and cause in messages[0], messages
