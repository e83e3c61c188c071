# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs examples/demo.grc: in a window, or off screen for a table and a picture."""
from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from ..support import locations
from .._native import kernels_in_use
from ..companion.flowgraphs import load_flowgraph
from ..support.outputs import check_writable
from ..link.plans import level_text
from ..support.running import running
from ..support.text import say
from .arguments import whole

PICTURE_SIZE = (1340, 700)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--headless", action="store_true", help="open no window (the default with no display)"
    )
    parser.add_argument("--json", action="store_true", help="run headless, and print JSON")
    setting = parser.add_mutually_exclusive_group()
    setting.add_argument("--paper", action="store_true", help="start on the paper's setting")
    setting.add_argument("--peak-db", type=float, help="start with two stages that hold this true PAPR")
    parser.add_argument("--symbols", type=whole(1), default=20000, help="how many to send when headless")
    parser.add_argument("--picture", type=Path, default=Path("declip-demo.png"), help="default: %(default)s")


def _has_display() -> bool:
    if sys.platform == "darwin":  # its screen has no name
        return True
    name = os.getenv("DISPLAY") or os.getenv("WAYLAND_DISPLAY")
    if not name:
        return False
    # Qt aborts if the display does not answer, so let another process find out.
    trial = [sys.executable, "-c", "from PyQt5.QtGui import QGuiApplication; QGuiApplication([])"]
    if subprocess.run(trial, capture_output=True).returncode >= 0:
        return True
    say(f"gr_declip demo: the display {name} does not answer, so there is no window")
    return False


def _run_to_the_end(application: Any, graph: Any) -> None:
    """Until the window is closed, the source ends, or Ctrl-C."""
    from PyQt5 import QtCore

    graph.show()
    with running(graph) as is_over:
        timer = QtCore.QTimer()
        timer.timeout.connect(lambda: application.exit() if is_over(0) else None)
        timer.start(100)
        application.exec_()


def _report(graph: Any, as_json: bool) -> str:
    recovered, uncompensated, unclipped = (probe.reading() for probe in graph.ser.probes)
    papr_db, papr_unclipped_db = (probe.papr_db(1e-3) for probe in graph.papr.probes)
    if as_json:
        readings = {"": recovered, "_uncompensated": uncompensated, "_unclipped": unclipped}
        return json.dumps(
            {
                **{f"ser{name}": reading.ser for name, reading in readings.items()},
                **{f"errors{name}": reading.errors for name, reading in readings.items()},
                "points": recovered.points,
                "papr_db": papr_db,
                "papr_unclipped_db": papr_unclipped_db,
                "method": graph.method,
                "clip_db": graph.clip_db,
                "snr_db": graph.snr_db,
                "kernels": kernels_in_use(),
            }
        )
    rows = (
        ("unclipped", papr_unclipped_db, unclipped),
        ("uncompensated", papr_db, uncompensated),
        (f"recovered by {graph.method}", papr_db, recovered),
    )
    title = f"Clipped at {level_text(graph.clip_db)}, SNR {graph.snr_db:g} dB, {kernels_in_use()} kernels"
    lines = (f"{name:20}{f'{level:.1f} dB':12}{reading}" for name, level, reading in rows)
    return "\n".join([title, "", f"{'':20}{'True PAPR':12}SER", *lines])


def run(options: argparse.Namespace) -> None:
    kernels_in_use()
    is_headless = options.headless or options.json or not _has_display()
    with tempfile.TemporaryDirectory() as runtime_folder:
        if is_headless:
            check_writable(options.picture)
            os.environ["QT_QPA_PLATFORM"] = "offscreen"
            os.environ.setdefault("XDG_RUNTIME_DIR", runtime_folder)
            os.environ["QT_LOGGING_RULES"] = "default.warning=false"  # it has no window manager, and says so
        from PyQt5 import QtWidgets

        from ..windows.saving import save_picture

        application = QtWidgets.QApplication(["gr_declip"])
        demo = load_flowgraph(locations.examples() / "demo.grc")
        pace = {"symbols": options.symbols, "rate": 1e9} if is_headless else {}
        graph = demo(paper=int(options.paper), peak_db=options.peak_db or 0, **pace)
        if is_headless:
            graph.resize(*PICTURE_SIZE)
        _run_to_the_end(application, graph)
        if not is_headless:
            return
        for window in (graph.papr, graph.envelope, graph.points, graph.ser):
            window.refresh()
        application.processEvents()
        print(_report(graph, options.json))
        save_picture(options.picture, graph.grab())
        say(f"The picture is {options.picture}")
