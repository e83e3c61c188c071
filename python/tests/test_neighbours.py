# SPDX-License-Identifier: GPL-3.0-or-later
"""What we share with other programs: FFTW's wisdom, and pipes."""
import os
import subprocess
import sys

import pytest

from processes import finished
from support import GR_DECLIP


def test_a_plan_before_the_first_stock_fft_keeps_the_users_wisdom(tmp_path):
    def wisdom_after(code):
        done = finished(
            [sys.executable, "-c", code], tmp_path, HOME=str(tmp_path), XDG_CACHE_HOME=str(tmp_path)
        )
        assert "wisdom" not in done.stdout + done.stderr
        (path,) = tmp_path.glob("**/*fftw_wisdom")
        return set(path.read_text().splitlines())

    own = wisdom_after("from gnuradio import fft; fft.fft_vcc(48, True, [])")
    ours_first = "from gnuradio import declip, fft; declip.clipper(declip.plan()); fft.fft_vcc(32, True, [])"
    assert len(own) > 2 and own < wisdom_after(ours_first)


@pytest.mark.parametrize(
    "arguments", [["doctor"], ["--help"], ["papr", "-", "--format=ci8", "--json"]], ids=str
)
def test_a_closed_pipe_ends_a_command_quietly(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    environment = {**os.environ, "PYTHONUNBUFFERED": ""}
    done = subprocess.run(
        [GR_DECLIP, *arguments], input=b"\1" * 4000, stdout=writer, stderr=subprocess.PIPE, env=environment
    )
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")
