# SPDX-License-Identifier: GPL-3.0-or-later
"""Companion and Qt for tests, each loaded once."""
import csv
import functools
import gc
import importlib
import os
import re
import runpy
import tempfile
import warnings
from pathlib import Path
from unittest import mock

import yaml
from gnuradio import blocks, gr
from PyQt5 import QtCore, QtWidgets

from processes import finished
from support import DATA, ROOT, running, wait_until

STOCK_EXAMPLES = Path(gr.prefix()) / "share/gnuradio/examples/digital/ofdm"


def stock_blocks_for(*paths):
    """The stock definitions whose ids are in these files, as a search path. To read all takes seconds."""
    words = {"options", *(word for path in paths for word in re.findall(r"\w+", path.read_text()))}
    folders = gr.prefs().get_string("grc", "global_blocks_path", "").split(os.pathsep)

    def is_needed(path):
        if not path.name.endswith(".block.yml"):
            return not path.name.endswith(".tree.yml")
        return words & set(re.findall(r"^id: (\w+?)_?$", path.read_text("utf-8"), re.MULTILINE))

    found = [path for folder in folders for path in Path(folder).glob("*.yml")]
    return os.pathsep.join(str(path) for path in found if is_needed(path) and "declip_" not in path.name)


@functools.cache
def companion():
    from gnuradio.grc.core import Constants, Messages, platform, utils
    from gnuradio.grc.core.io import yaml as their_yaml

    their_yaml.safe_load = functools.partial(yaml.load, Loader=yaml.CSafeLoader)
    Messages.MESSENGERS_LIST.clear()  # it holds pytest's standard output, and a fork has its own
    users = [*ROOT.glob("examples/**/*.grc"), *DATA.glob("*.grc"), *DATA.parent.glob("*.py")]
    stock = stock_blocks_for(*users, *STOCK_EXAMPLES.glob("?x_ofdm.grc"))
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.object(Constants, "CACHE_FILE", f"{folder}/cache"),
        mock.patch.object(utils.extract_docs, "SubprocessLoader"),
    ):
        parts = gr.major_version(), gr.api_version(), gr.minor_version()
        editor = platform.Platform(name="tests", prefs=gr.prefs(), version=gr.version(), version_parts=parts)
        editor.build_library([str(ROOT / "grc"), *stock.split(os.pathsep)])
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


def compiled(path):
    """The class in the script that Companion writes for a flowgraph."""
    graph = opened(path)
    assert graph.is_valid(), list(graph.iter_error_messages())
    with tempfile.TemporaryDirectory() as folder:
        generator = companion().Generator(graph, folder)
        generator.write()
        return runpy.run_path(generator.file_path)[Path(generator.file_path).stem]


def load(path, **parameters):
    return compiled(path)(**parameters)


def write_flowgraph(folder, parts, connections=(), name="trial"):
    states = {"coordinate": [8, 8], "rotation": 0, "state": "enabled"}
    (folder / f"{name}.grc").write_text(
        yaml.dump(
            {
                "options": {"parameters": {"id": name, "generate_options": "qt_gui"}, "states": states},
                "blocks": [
                    {"name": name, "id": kind, "parameters": parameters, "states": states}
                    for name, kind, parameters in parts
                ],
                "connections": [list(connection) for connection in connections],
                "metadata": {"file_format": 1},
            },
            Dumper=yaml.CSafeDumper,
        )
    )
    return folder / f"{name}.grc"


def spin(condition=lambda: True, at_least=0.11):
    """Lets the windows draw until the condition holds. They do so every tenth of a second."""

    def draw(seconds=0.02):
        loop = QtCore.QEventLoop()
        QtCore.QTimer.singleShot(round(1000 * seconds), loop.quit)
        loop.exec_()

    draw(at_least)
    wait_until(condition, draw)


class Rationed(gr.hier_block2):
    """A null source or sink that ends after a megabyte. It would otherwise keep every core busy."""

    def __init__(self, make, size):
        null, head = make(size), blocks.head(size, 2**20 // size)
        is_source = make is blocks.blocks_python.null_source
        sides = gr.io_signature(0, 0, 0), gr.io_signature(1, 1, size)
        super().__init__("rationed", *(sides if is_source else sides[::-1]))
        self.connect(*([null, head, self] if is_source else [self, head, null]))


def run_briefly(source, until=lambda graph: True):
    nulls = {
        name: functools.partial(Rationed, getattr(blocks, name)) for name in ("null_source", "null_sink")
    }
    with mock.patch.multiple(blocks, **nulls):
        graph = load(source)
    gc.collect()
    with running(graph):
        graph.show()
        spin(lambda: until(graph), 0.55)  # the slowest window draws twice a second
    return graph


def saved_table(sink):
    sink.save("table.csv")
    return list(csv.DictReader(open("table.csv")))


@functools.cache
def _load_for_windows():
    """Once, for all the forks. Companion keeps each template that it has compiled."""
    for name in ("analog", "channels", "declip.windows", "fft", "qtgui"):
        importlib.import_module(f"gnuradio.{name}")
    for name in ("demo", "radio/receive"):
        compiled(ROOT / f"examples/{name}.grc")


def with_qt(test=None, *, may_log=()):
    """Runs a test in a fork, under a QApplication, in a new home. It is on screen if it takes `display`.

    It also fails if Qt or a block prints "error" or "warning", unless `may_log` has that word.
    """
    if not test:
        return functools.partial(with_qt, may_log=may_log)

    @functools.wraps(test)
    def forked(**fixtures):
        def run():
            warnings.simplefilter("error", RuntimeWarning)
            run.application = QtWidgets.QApplication([])
            test(**fixtures)

        _load_for_windows()
        display = fixtures.get("display", "")
        with tempfile.TemporaryDirectory() as home:
            variables = dict.fromkeys(("HOME", "XDG_RUNTIME_DIR", "XDG_CONFIG_HOME"), home)
            variables.update(DISPLAY=display, QT_QPA_PLATFORM="xcb" if display else "offscreen")
            done = finished(run, home, **variables)
        printed = done.stdout + done.stderr
        assert not any(word in printed.lower() for word in {"error", "warning"} - {*may_log}), printed

    return forked
