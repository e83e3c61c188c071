# SPDX-License-Identifier: GPL-3.0-or-later
"""tx, rx and experiment lose nothing, ignore no flag in silence, and do not hang."""
import os
import signal
import subprocess

import numpy as np
import pytest
from gnuradio.declip.radio import sessions

from processes import gr_declip, started
from support import DATA, GR_DECLIP, gaussian

pytestmark = pytest.mark.usefixtures("original")
CONTENT = np.random.default_rng(1).bytes(12000)


def cut_in_half(path):
    os.truncate(path, path.stat().st_size // 16 * 8)


@pytest.mark.parametrize("mode", [0o600, 0o640, 0o755], ids=oct)
def test_a_file_that_is_replaced_keeps_its_mode_and_lends_it_to_a_partial_one(command, tmp_path, mode):
    for name in ("a.cf32", "out"):
        (tmp_path / name).touch()
        (tmp_path / name).chmod(mode)
    command("tx", "in", "a.cf32")
    command("rx", "a.cf32", "out")
    cut_in_half(tmp_path / "a.cf32")
    command("rx", "a.cf32", "out", status=1)
    names = ("a.cf32", "out", "out.partial", "out.missing")
    assert {(tmp_path / name).stat().st_mode & 0o777 for name in names} == {mode}
    assert (tmp_path / "out").read_bytes() == CONTENT


@pytest.mark.parametrize("stem", ["n" * 210, "ü" * 122], ids=["210 letters", "244 bytes"])
def test_the_longest_legal_names_work(command, tmp_path, stem):
    recording, output = f"{stem}.sigmf-data", f"{stem}.0123456789"
    command("tx", "in", recording)
    command("rx", recording, output)
    assert (tmp_path / output).read_bytes() == CONTENT
    cut_in_half(tmp_path / recording)
    command("rx", recording, output, status=1)
    assert next(tmp_path.glob("*.partial")).read_bytes()[:3000] == CONTENT[:3000]


def test_a_name_that_cannot_be_written_is_refused_and_leaves_nothing(command, tmp_path):
    (tmp_path / "link.cf32").symlink_to("gone/a.cf32")
    assert "too long" in command("tx", "in", "n" * 249 + ".sigmf", status=1).stderr
    assert "gone does not exist" in command("tx", "in", "link.cf32", status=1).stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in", "link.cf32"]


def test_escape_codes_in_names_stay_text(command, tmp_path):
    name = "a\x1b[2J\n"
    said = command("tx", "in", f"{name}.cf32", "--gain=1").stderr + command("rx", f"{name}.cf32", name).stderr
    said += command("experiment", "send", f"{name}.cf32", "--values=2", "--symbols=1").stderr
    said += command("experiment", "receive", f"{name}.cf32", "-o", f"{name}.csv", "--methods=none").stderr
    assert "\x1b" not in said and said.count("a\\x1b[2J\\n") == 6


@pytest.mark.parametrize("offset", [7e5, -3.3e5])
def test_a_recording_states_its_tune_offset(command, tmp_path, offset):
    command("tx", "in", "a.sigmf-data", f"--tune-offset={offset}")
    command("rx", "a.sigmf-data", "out")
    assert (tmp_path / "out").read_bytes() == CONTENT


def test_a_stored_recording_with_an_offset_is_read(command, tmp_path):
    command("rx", DATA / "fields-1.2.0.sigmf-data", "out")
    assert (tmp_path / "out").read_text() == "A sample.\n"


@pytest.mark.parametrize(
    "line, unused",
    [
        ("tx in b.cf32 --gain 3 --antenna A --frequency 1e8", "gain antenna frequency"),
        ("tx in b.cf32 --sample-rate 2e6", "sample-rate"),
        ("tx in b.cf32 --sample-rate 2e6 --radio-rate 3e6", ""),
        ("tx in b.sigmf --sample-rate 2e6 --frequency 1e8", ""),
        ("rx a.sigmf-data out --timeout 3 --frequency 1e8", "frequency timeout"),
        ("rx a.sigmf-data out --sample-rate 2e6 --constellation qpsk", "sample-rate constellation"),
        ("rx a.sigmf-data out --sample-rate 1e6 --effort 3", ""),
        ("experiment send b.cf32 --symbols 1 --gain 3", "gain"),
    ],
)
def test_a_flag_with_no_effect_is_named(command, line, unused):
    command("tx", "in", "a.sigmf-data")
    lines = command(*line.split()).stderr.splitlines()
    assert [each.split()[2][2:] for each in lines if "has no effect" in each] == unused.split()


@pytest.mark.parametrize(
    "place, start", [("-", b""), ("-", b"RIFF"), ("-", bytes(800)), ("fifo", b"")], ids=len
)
def test_a_silent_pipe_times_out(tmp_path, place, start):
    os.mkfifo(tmp_path / "fifo")
    program = gr_declip("rx", place, "out", "--format=cf32", "--timeout=0.2")
    with started(program, tmp_path, subprocess.PIPE, text=False) as receiver:
        receiver.stdin.write(start)
        receiver.stdin.flush()
        assert receiver.wait(60) == 1
        assert (b"no frames" if len(start) > 20 else b"nothing arrived for 0.2 s") in receiver.stderr.read()


def test_with_standard_error_closed_the_samples_come_alone(command, tmp_path):
    command("tx", "in", "a.cf32", cold=True)  # FFTW's wisdom, once loaded here, changes the last bits
    sent = subprocess.check_output([GR_DECLIP, "tx", "in", "-"], preexec_fn=lambda: os.close(2))
    assert sent == (tmp_path / "a.cf32").read_bytes()


def test_an_interrupt_does_not_wait_for_the_frames_that_were_read_ahead(command, tmp_path, monkeypatch):
    class Interrupted(sessions.PacketReceiver):
        taken = 0

        def receive(self, samples, **options):
            if not self.taken:
                os.kill(os.getpid(), signal.SIGINT)
            Interrupted.taken += len(samples)
            return super().receive(samples, **options)

    monkeypatch.setattr(sessions, "PacketReceiver", Interrupted)
    gaussian(np.random.default_rng(1), 500_000).astype(np.complex64).tofile(tmp_path / "a.cf32")
    command("rx", "a.cf32", "out", "--effort", 1000, status=130)
    assert 0 < Interrupted.taken < 20_000  # two frames
