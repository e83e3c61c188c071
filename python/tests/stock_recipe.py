# SPDX-License-Identifier: GPL-3.0-or-later
"""Follows docs/stock-chain.md on GNU Radio's own tx_ofdm.grc and rx_ofdm.grc, with no window or throttle."""
import re

import numpy as np
import yaml

from scenes import STOCK_EXAMPLES, load
from support import ROOT

PAGE = (ROOT / "docs/stock-chain.md").read_text()


class Copy:
    """One of the two examples, to edit and to run once."""

    def __init__(self, name):
        self.graph = yaml.load((STOCK_EXAMPLES / f"{name}.grc").read_text(), yaml.CSafeLoader)
        self.graph["options"]["parameters"].update(generate_options="no_gui", run_options="run")
        self["payload_mod"]["value"] = "digital.constellation_16qam()"

    def __getitem__(self, name):
        return next(block["parameters"] for block in self.graph["blocks"] if block["name"] == name)

    def add(self, name, kind, **parameters):
        states = dict(coordinate=[0, 0], rotation=0, state="enabled")
        self.graph["blocks"].append(dict(name=name, id=kind, parameters=parameters, states=states))

    def remove(self, pattern):
        self.graph["blocks"] = [each for each in self.graph["blocks"] if not re.search(pattern, each["name"])]
        self.graph["connections"] = [w for w in self.graph["connections"] if not re.search(pattern, str(w))]

    def connect(self, source, sink):
        wires = [wire for wire in self.graph["connections"] if wire[2:] != [sink, "0"]]
        self.graph["connections"] = wires + [[source, "0", sink, "0"]]

    def prepare(self, **changes):
        """The steps for both flowgraphs. The Plan's values are read from the page's table."""
        given = dict(re.findall(r"^\| (\w[^|]*?) \| `(.*)` \|$", PAGE, re.MULTILINE))
        values = {re.sub(r" ", "_", label.lower()): text for label, text in given.items()}
        for label, name in (("fft_length", "fft_len"), ("clip_level_(db)", "clip_db")):
            values[name] = values.pop(label)
        self.add(values.pop("id"), "declip_plan", carriers="lists", **{**values, **changes})
        formatter = self["header_formatter"]
        assert "scramble_header=False" in formatter["value"]
        formatter["value"] = formatter["value"].replace("scramble_header=False", "scramble_header=True")

    def run(self, folder):
        (folder / "copy.grc").write_text(yaml.dump(self.graph, Dumper=yaml.CSafeDumper))
        graph = load(folder / "copy.grc")
        graph.run()
        return graph


def send(folder, packets, skip=None, **changes):
    """The samples that tx_ofdm.grc sends. With no `skip` it has only the new constellation."""
    copy = Copy("tx_ofdm")
    copy.remove(
        "qtgui|throttle|channel_model|ofdm_rx|tag_debug|virtual_sink_1|virtual_source_1|random_source"
    )
    data = f"numpy.random.default_rng(1).integers(256, size={96 * packets}).tolist()"
    copy.add("numpy_import", "import", imports="import numpy")
    copy.add("data", "blocks_vector_source_x", type="byte", vector=data, repeat="False")
    copy.add("sent", "blocks_vector_sink_x", type="complex")
    copy.connect("data", "blocks_stream_to_tagged_stream_0")
    copy.connect("blocks_tag_gate_0", "sent")
    if skip is not None:
        copy.prepare(**changes)
        copy.add("clipper", "declip_clipper", skip=str(skip))
        copy.connect("digital_ofdm_carrier_allocator_cvc_0", "clipper")
        copy.connect("clipper", "fft_vxx_0")
    return np.array(copy.run(folder).sent.data(), np.complex64)


def packets_received(folder, samples, recovers, noise=0.01, **changes):
    copy = Copy("rx_ofdm")
    copy.prepare(**changes)
    copy.remove("ofdm_tx|random_source|stream_to_tagged|tag_debug|throttle")
    np.pad(samples, (0, 2000)).tofile(folder / "sent.cf32")
    copy.add("file", "blocks_file_source", file=str(folder / "sent.cf32"), type="complex", repeat="False")
    copy.add("received", "blocks_vector_sink_x", type="byte")
    copy["channels_channel_model_0"].update(noise_voltage=str(noise), seed="1")
    copy.connect("file", "channels_channel_model_0")
    copy.connect("channels_channel_model_0", "blocks_delay_0")
    copy.connect("channels_channel_model_0", "digital_ofdm_sync_sc_cfb_0")
    copy.connect("digital_crc32_bb_0", "received")
    if recovers:
        copy.add("equalizer", "declip_ofdm_equalizer", cp_len="fft_len // 4")
        copy["digital_ofdm_frame_equalizer_vcvc_1"]["equalizer"] = "equalizer.base()"
    return len(copy.run(folder).received.data()) // 96
