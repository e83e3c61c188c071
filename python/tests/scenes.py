# SPDX-License-Identifier: GPL-3.0-or-later
"""Companion and Qt for tests, without the seconds that a new interpreter takes to load them."""
import functools
import importlib
import os
import runpy
import signal
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path
from unittest import mock

import yaml
from gnuradio import gr

from support import ROOT

SESSION = tempfile.TemporaryDirectory()
CACHE = Path(SESSION.name)  # stands for ~/.cache, where Companion keeps the blocks that it has parsed


@functools.cache
def companion():
    from gnuradio.grc.core import Constants, platform, utils
    from gnuradio.grc.core.io import yaml as their_yaml

    with (
        mock.patch.dict(os.environ, GRC_BLOCKS_PATH=str(ROOT / "grc"), HOME=SESSION.name),
        mock.patch.object(
            Constants,
            "CACHE_FILE",
            str(CACHE / Path(Constants.CACHE_FILE).parent.name / Path(Constants.CACHE_FILE).name),
        ),
        mock.patch.object(their_yaml, "safe_load", lambda text: yaml.load(text, yaml.CSafeLoader)),
        mock.patch.object(utils.extract_docs, "SubprocessLoader"),
    ):
        parts = gr.major_version(), gr.api_version(), gr.minor_version()
        editor = platform.Platform(name="tests", prefs=gr.prefs(), version=gr.version(), version_parts=parts)
        editor.build_library()
    return editor


def opened(path):
    graph = companion().make_flow_graph()
    graph.grc_file_path = str(path)
    graph.import_data(companion().parse_flow_graph(str(path)))
    graph.rewrite()
    graph.validate()
    return graph


def faults_of(paths):
    """The errors that Companion would list for each flowgraph."""
    return [[message for _, message in opened(path).iter_error_messages()] for path in paths]


def generate(path, folder):
    """The script that Companion writes for a flowgraph."""
    graph = opened(path)
    assert graph.is_valid(), list(graph.iter_error_messages())
    generator = companion().Generator(graph, str(folder))
    generator.write()
    return Path(generator.file_path)


def load(path, **parameters):
    with tempfile.TemporaryDirectory() as folder:
        script = generate(path, folder)
        return runpy.run_path(str(script))[script.stem](**parameters)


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


def spin(condition=lambda: True, at_least=0.0):
    """Lets the windows draw until the condition holds."""
    from PyQt5 import QtCore

    start = time.monotonic()
    while True:
        loop = QtCore.QEventLoop()
        QtCore.QTimer.singleShot(110, loop.quit)
        loop.exec_()
        if time.monotonic() >= start + at_least and condition():
            return
        assert time.monotonic() < start + 90  # only a hang should reach it


def _run_with_qt(test, fixtures, home, log):
    from PyQt5 import QtWidgets

    signal.alarm(240)
    for descriptor in (1, 2):
        os.dup2(log.fileno(), descriptor)
    sys.stdout = sys.stderr = open(1, "w", buffering=1)
    warnings.simplefilter("error", RuntimeWarning)
    os.environ.update(HOME=home, XDG_RUNTIME_DIR=home, XDG_CONFIG_HOME=home, QT_QPA_PLATFORM="offscreen")
    if "display" in fixtures:
        os.environ.update(DISPLAY=fixtures["display"], QT_QPA_PLATFORM="xcb")
    os.chdir(home)
    application = QtWidgets.QApplication([])
    test(**fixtures)
    return application


def with_qt(test=None, *, logs_warnings=False):
    """Runs a test in a fork, under a QApplication. It also fails if Qt or a block prints a complaint."""
    if not test:
        return functools.partial(with_qt, logs_warnings=logs_warnings)

    @functools.wraps(test)
    def forked(**fixtures):
        # Each is loaded once, here, for all the forks.
        companion()
        for name in ("analog", "channels", "declip.windows", "fft", "qtgui"):
            importlib.import_module(f"gnuradio.{name}")
        with tempfile.TemporaryDirectory() as home, tempfile.TemporaryFile("w+") as log:
            child = os.fork()
            if not child:
                try:
                    _run_with_qt(test, fixtures, home, log)
                    os._exit(0)
                finally:
                    traceback.print_exc()
                    os._exit(1)
            status = os.waitpid(child, 0)[1]
            log.seek(0)
            printed = log.read()
        complaints = ["traceback", "error"] + ["warning"] * (not logs_warnings)
        if status or any(word in printed.lower() for word in complaints):
            raise AssertionError(f"status {status}\n{printed}")

    return forked
