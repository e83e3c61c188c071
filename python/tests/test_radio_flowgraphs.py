# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem's blocks in Companion, and examples/radio on stand-in radios through the real gr-soapy."""
import re
import socket
import time

import numpy as np
import pytest
import yaml
from gnuradio import blocks, declip, gr
from gnuradio.declip import impairments
from gnuradio.declip.radio.streams import ChunkSource
from PyQt5 import QtCore, QtTest, QtWidgets

from scenes import compiled, faults_of, load, run_briefly, spin, with_qt, write_flowgraph
from stand_in import MIDDLE_GAINS, PAIRS, address
from support import ROOT, free_port, running, wait_until

SIMULATED = {"network", "throttle", "air", "silence"}


def with_radios(name, folder):
    """The example's class, edited as its note tells a user to. Each radio's Device becomes a parameter."""
    graph = yaml.load((ROOT / f"examples/radio/{name}.grc").read_text(), yaml.CSafeLoader)
    for block in list(graph["blocks"]):
        if block["name"] in SIMULATED:
            block["states"]["state"] = "disabled"
        elif block["id"] in ("declip_radio_source", "declip_radio_sink"):
            device, unset = f"{block['name']}_device", dict(type="str", value="soapy:driver=declip_stand_in")
            block["states"]["state"] = "enabled"
            block["parameters"].update(device=device, frequency="433.92e6")
            graph["blocks"].append(
                dict(name=device, id="parameter", parameters=unset, states=block["states"])
            )
    (folder / f"{name}.grc").write_text(yaml.safe_dump(graph))
    return compiled(folder / f"{name}.grc")


@with_qt
def test_the_pattern_crosses_each_pair_of_radios(display, tmp_path):
    transmit, receive = (with_radios(name, tmp_path) for name in ("transmit", "receive"))
    readings = {}
    for sender, receivers in PAIRS.items():
        with running(transmit(radio_device=address(sender, sender, buffer=65536, queue=4))) as graph:
            spin(lambda: graph.transmitter.frames_sent() > 40, 0)
        for model in receivers:
            graph = receive(radio_device=address(model, sender))
            graph.radio.set_gain(MIDDLE_GAINS[model])
            # Or on a busy machine it would run on into the last frame, which the sender's stop cut short.
            graph.disconnect(graph.receiver, graph.ser)
            graph.connect(graph.receiver, blocks.head(8 * 256, 240), graph.ser)
            with running(graph):
                spin(lambda: graph.ser.probes[0].reading().symbols > 200, 0)
                readings[sender, model] = graph.ser.probes[0].reading()
    assert len(readings) == 10 and [pair for pair, reading in readings.items() if reading.ser > 1e-3] == []


@with_qt(may_log=["error", "warning"])
def test_the_window_shows_a_drivers_failure(display, tmp_path):
    """Each flowgraph must still stop."""

    def banners():
        labels = graph.findChildren(QtWidgets.QLabel)
        return [each.text() for each in labels if each.isVisible() and device in each.text()]

    transmit, receive = (with_radios(name, tmp_path) for name in ("transmit", "receive"))
    for example, device, gains, cause in [
        (receive, address("bladerf", fail="throw", after=9000), [], "the device is gone"),
        (receive, address("rtlsdr", fail="start"), [], "Unable to create buffer!"),
        (transmit, address("pluto", fail="error", after=9000), [], "STREAM_ERROR"),
        (receive, address("lime", fail="setter"), [10, 20], "timed out"),
        (transmit, address("rtlsdr"), [], "cannot send"),
    ]:
        with running(example(radio_device=device)) as graph:
            graph.show()
            for gain in gains:
                graph.radio.set_gain(gain)
            spin(banners)
            (banner,) = banners()
            assert cause in banner
            graph.hide()


def type_in(graph, text):
    line = graph.messages.widget().findChild(QtWidgets.QLineEdit)
    line.setText(text)
    QtTest.QTest.keyClick(line, QtCore.Qt.Key_Return)


def conversation(graph):
    return graph.messages.widget().findChild(QtWidgets.QPlainTextEdit).toPlainText()


@pytest.mark.parametrize("has_radios", [False, True])
@with_qt
def test_udp_packets_and_typed_lines_arrive_one_at_a_time(display, tmp_path, has_radios):
    example = (
        with_radios("packets", tmp_path) if has_radios else compiled(ROOT / "examples/radio/packets.grc")
    )
    devices = dict(radio_out_device=address("pluto"), radio_in_device=address("rtlsdr")) if has_radios else {}
    with socket.socket(type=socket.SOCK_DGRAM) as port:
        port.bind(("127.0.0.1", 0))
        port.settimeout(90)
        port_in = free_port(socket.SOCK_DGRAM)
        with running(example(port_in=port_in, port_out=port.getsockname()[1], **devices)) as graph:
            graph.show()
            for payload in (b"over UDP", bytes(range(256)) * 40):
                port.sendto(payload, ("127.0.0.1", port_in))
                assert port.recv(65535) == payload
            type_in(graph, "<b>Grüße</b>")
            assert port.recv(65535) == "<b>Grüße</b>".encode()
            spin(lambda: len(conversation(graph).splitlines()) == 4)
    lines = conversation(graph).splitlines()
    assert {re.sub(r"^\S+ +| at \d\d dB| +(?= )", "", line)[:30] for line in lines} == {
        "heard over UDP",
        "heard (10240 bytes) 00 01 02 0",
        "sent <b>Grüße</b>",
        "heard <b>Grüße</b>",
    }


@with_qt
def test_a_typed_line_crosses_a_sound_server(display, sound_server):
    with running(load(ROOT / "examples/radio/sound.grc")) as graph:
        graph.show()
        for _ in range(6):  # a busy machine may break the sound up
            type_in(graph, "across the desk")
            due = time.monotonic() + 15
            spin(lambda: "heard" in conversation(graph) or time.monotonic() > due)
            if "heard" in conversation(graph):
                break
        line = conversation(graph).splitlines()[-1]
        assert "heard" in line and line.endswith("across the desk") and graph.receiver.nitems_written(0) > 0


@with_qt
def test_the_status_window_gives_advice_and_forgets_an_old_snr(display):
    def shown(silence, awaited):
        """Its advice, and whether it has the SNR and the offset."""
        heard = impairments.air(
            np.pad(impairments.swapped(declip.send_packets(link, bytes(9000))), (0, silence))
        )
        graph, modem, sink = gr.top_block(), declip.receiver(link.plan), declip.status_sink()
        source = ChunkSource(iter([heard]), np.complex64)
        graph.connect(source, modem)
        graph.msg_connect(modem, "status", sink, "status")
        with running(graph):
            wait_until(lambda: sink.refresh() or awaited in sink._warning.text())
        sink.refresh()
        return sink._warning.text(), [word in sink._caption.text() for word in ("SNR", "Offset")]

    link = declip.profile(frame_version=2)
    advice, figures = shown(0, "swapped")
    assert advice.startswith("I and Q are swapped") and figures == [True, True]
    advice, figures = shown(1_200_000, "now")
    assert advice.startswith("No signal now") and figures == [False, False]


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


@with_qt
def test_a_new_transmitter_sends_version_2_and_a_released_one_what_it_did(display, tmp_path):
    parts = [
        ("profile", "declip_profile", {}),
        ("points", "variable", dict(value="'qpsk'")),
        ("zeros", "blocks_null_source", dict(type="byte")),
    ]
    connections = []
    for name, (parameters, _) in SENDERS.items():
        parts += [
            (name, "declip_transmitter", parameters),
            (f"{name}_head", "blocks_head", dict(type="complex", num_items="30000")),
            (f"{name}_kept", "blocks_vector_sink_x", dict(type="complex")),
        ]
        row = ["zeros", name, f"{name}_head", f"{name}_kept"]
        connections += [(before, "0", after, "0") for before, after in zip(row, row[1:])]
    graph = type(run_briefly(write_flowgraph(tmp_path, parts, connections)))()
    graph.set_points("64qam")
    graph.run()
    for name, (parameters, mode) in SENDERS.items():
        samples, ratio = getattr(graph, f"{name}_kept").data(), float(parameters.get("rate_ratio", 1))
        assert str(declip.receive_packets(declip.profile(), samples, rate_ratio=ratio)[0].mode) == str(mode)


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
