# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints, as JSON, the errors that Companion would list for each flowgraph."""
import json
import sys

from gnuradio import gr
from gnuradio.grc.core.platform import Platform

platform = Platform(name="faults", prefs=gr.prefs(), version=gr.version(), version_parts=("3", "10", "0"))
platform.build_library()
faults = []
for path in sys.argv[1:]:
    graph = platform.make_flow_graph()
    graph.import_data(platform.parse_flow_graph(path))
    graph.rewrite()
    graph.validate()
    faults.append([message for _, message in graph.iter_error_messages()])
print(json.dumps(faults))
