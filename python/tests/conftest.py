# SPDX-License-Identifier: GPL-3.0-or-later
import gc
import os
import signal
import subprocess
from pathlib import Path

import pytest

# As gr_declip sets them. A fork keeps what NumPy and GNU Radio read when they were loaded.
os.environ.update(OPENBLAS_NUM_THREADS="1", GR_CONF_LOG_LOG_FILE="stderr", GR_CONF_LOG_DEBUG_FILE="stderr")
# No test reaches the machine's own sound card. One that needs a card brings its own.
os.environ.update(ALSA_CONFIG_PATH=os.devnull, GR_CONF_AUDIO_AUDIO_MODULE="alsa")
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background jobs start out ignoring it

from processes import finished, gr_declip
from sound_server import sound_server
from support import BUILD

os.environ["SOAPY_SDR_PLUGIN_PATH"] = str(BUILD / "lib/tests/stand_in_radio")


@pytest.fixture(autouse=True)
def in_its_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def command(tmp_path):
    """Runs gr_declip in the test's own folder. Each command has a test that starts it `cold`."""

    def run(*arguments, cold=False, **options):
        return finished(gr_declip(*arguments, cold=cold), tmp_path, **options)

    return run


@pytest.fixture(scope="session")
def display():
    """The name of an Xvfb display as large as a projector."""
    reader, writer = os.pipe()
    with subprocess.Popen(
        ["Xvfb", "-displayfd", str(writer), "-screen", "0", "1366x768x24", "-nolisten", "tcp", "-noreset"],
        pass_fds=[writer],
        stderr=subprocess.DEVNULL,
    ) as server:
        os.close(writer)
        with os.fdopen(reader) as pipe:
            yield ":" + pipe.readline().strip()
        server.terminate()


@pytest.fixture(scope="session")
def installed(tmp_path_factory) -> Path:
    prefix = tmp_path_factory.mktemp("prefix")
    subprocess.run(["cmake", "--install", BUILD, "--prefix", prefix], check=True, capture_output=True)
    return prefix


def pytest_collection_finish():
    gc.freeze()  # or every full collection would walk through all that was imported
