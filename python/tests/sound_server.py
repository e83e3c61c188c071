# SPDX-License-Identifier: GPL-3.0-or-later
"""A PulseAudio server of the tests' own. Its one sink is a null sink, whose monitor is the microphone."""
import os
import subprocess
import tempfile
from pathlib import Path

import pytest

from support import wait_until

# It names the socket, and replaces all of ALSA's configuration, so no other card or server can be reached.
ALSA = """
pcm.default {{ type pulse server "unix:{socket}" }}
pcm.speaker {{ type pulse server "unix:{socket}" device air }}
"""


@pytest.fixture
def sound_server(monkeypatch):
    """Gives the server's process, and leads gr-audio to it."""
    with tempfile.TemporaryDirectory() as name:  # a socket's path must be short
        folder = Path(name)
        socket = folder / "socket"
        (folder / "alsa.conf").write_text(ALSA.format(socket=socket))
        (folder / "client.conf").write_text("autospawn = no\n")
        variables = {
            "ALSA_CONFIG_PATH": str(folder / "alsa.conf"),
            "PULSE_CLIENTCONFIG": str(folder / "client.conf"),
            "PULSE_SERVER": f"unix:{socket}",
            "PULSE_COOKIE": str(folder / "cookie"),
            "PULSE_RUNTIME_PATH": name,
        }
        for pair in variables.items():
            monkeypatch.setenv(*pair)
        modules = [
            "module-null-sink sink_name=air rate=44100 norewinds=1",
            f"module-native-protocol-unix socket={socket} auth-anonymous=1 auth-cookie-enabled=0",
        ]
        flags = "-n --daemonize=no --exit-idle-time=-1 --use-pid-file=no --realtime=no --high-priority=no"
        with subprocess.Popen(
            ["pulseaudio", *flags.split(), *(f"--load={module}" for module in modules)],
            env={
                "PATH": os.environ["PATH"],
                "HOME": name,
                "DBUS_SESSION_BUS_ADDRESS": "disabled:",
                **variables,
            },
            stderr=subprocess.DEVNULL,
        ) as server:
            try:
                wait_until(lambda: socket.exists() or server.poll() is not None)
                assert server.poll() is None
                yield server
            finally:
                server.kill()
