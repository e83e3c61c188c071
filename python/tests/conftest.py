# SPDX-License-Identifier: GPL-3.0-or-later
import os
import signal
import subprocess
import time
from pathlib import Path

import pytest

from support import BUILD, GR_DECLIP

os.environ["OPENBLAS_NUM_THREADS"] = "1"
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background jobs start out ignoring it
# No test reaches the machine's own sound card. One that needs a card brings its own.
os.environ.update(ALSA_CONFIG_PATH=os.devnull, GR_CONF_AUDIO_AUDIO_MODULE="alsa")


@pytest.fixture
def command(tmp_path):
    """Runs gr_declip in an empty folder, with no display."""

    def run(*arguments, status=0, **variables):
        environment = {**os.environ, "DISPLAY": "", "WAYLAND_DISPLAY": "", **variables}
        done = subprocess.run(
            [GR_DECLIP, *map(str, arguments)],
            cwd=tmp_path,
            env=environment,
            text=True,
            capture_output=True,
            timeout=300,
        )
        assert done.returncode == status, done.stderr
        assert "Traceback" not in done.stderr
        return done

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


@pytest.fixture
def wait_until():
    def wait(condition):
        deadline = time.monotonic() + 120  # only a hang should reach it
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.01)

    return wait


@pytest.fixture(scope="session")
def installed(tmp_path_factory) -> Path:
    prefix = tmp_path_factory.mktemp("prefix")
    subprocess.run(["cmake", "--install", BUILD, "--prefix", prefix], check=True, capture_output=True)
    return prefix
