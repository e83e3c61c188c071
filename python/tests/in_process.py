# SPDX-License-Identifier: GPL-3.0-or-later
"""The fixture `command` without the cost of a new process, for commands that open no radio and no pipe."""
import signal
import subprocess

import pytest
from gnuradio.declip import cli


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
        assert code == status, done.stderr
        return done

    monkeypatch.chdir(tmp_path)
    return run
