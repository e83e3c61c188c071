# SPDX-License-Identifier: GPL-3.0-or-later
"""The fixture `command` without the cost of a new process. A status of None allows any."""
import faulthandler
import os
import signal
import subprocess

import pytest
from gnuradio.declip import cli

os.register_at_fork(after_in_child=faulthandler.disable)  # a driver's process may be made to abort


@pytest.fixture
def command(tmp_path, monkeypatch, capfd):
    def run(*arguments, status=0):
        capfd.readouterr()
        handler = signal.getsignal(signal.SIGTERM)
        try:
            code = cli.main(list(map(str, arguments)))
        except SystemExit as refusal:
            code = refusal.code
        finally:
            signal.signal(signal.SIGTERM, handler)
        done = subprocess.CompletedProcess(arguments, code, *capfd.readouterr())
        assert status in (code, None), done.stderr
        return done

    monkeypatch.chdir(tmp_path)
    return run
