# SPDX-License-Identifier: GPL-3.0-or-later
import gc
import os
import signal
import subprocess
import warnings
from pathlib import Path

import pytest

# As gr_declip sets them. NumPy and GNU Radio read them only as they are loaded.
os.environ.update(OPENBLAS_NUM_THREADS="1", GR_CONF_LOG_LOG_FILE="stderr", GR_CONF_LOG_DEBUG_FILE="stderr")
# No test reaches the machine's own screen or sound card. One that needs either brings its own.
for screen in ("DISPLAY", "WAYLAND_DISPLAY"):
    os.environ.pop(screen, None)
os.environ.update(ALSA_CONFIG_PATH=os.devnull, GR_CONF_AUDIO_AUDIO_MODULE="alsa")
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background jobs start out ignoring it

from gnuradio.declip import cli

from processes import finished, gr_declip
from sound_server import sound_server
from support import BUILD

os.environ["SOAPY_SDR_PLUGIN_PATH"] = str(BUILD / "lib/tests/stand_in_radio")


@pytest.fixture(autouse=True)
def in_its_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def original(request, tmp_path):
    """The file `in`, which holds the module's CONTENT."""
    (tmp_path / "in").write_bytes(request.module.CONTENT)


@pytest.fixture
def command(tmp_path, capfd):
    """Runs gr_declip in the test's own folder, and checks its status unless that is None.

    It gets a process only if it has input, variables or Qt. Each command has a test that starts it `cold`.
    """

    def run(*arguments, status=0, cold=False, **options):
        if cold or options or arguments[0] == "demo":
            return finished(gr_declip(*arguments, cold=cold), tmp_path, status, **options)
        capfd.readouterr()
        done = subprocess.CompletedProcess(arguments, status_in_this_process(arguments), *capfd.readouterr())
        assert status in (done.returncode, None) and "Traceback" not in done.stderr, done.stderr
        return done

    return run


def status_in_this_process(arguments):
    handler = signal.getsignal(signal.SIGTERM)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)  # a user would see it
            return cli.main(list(map(str, arguments)))
    except SystemExit as refusal:
        return refusal.code
    finally:
        signal.signal(signal.SIGTERM, handler)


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
