# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands that measure ignore no flag in silence, lose nothing when they refuse, and stop at once."""
import multiprocessing
import os
import re
import signal
import time

import psutil
import pytest
from gnuradio.declip import sweep
from gnuradio.declip.cli import bench
from gnuradio.declip.cli.sweep import values
from gnuradio.declip.studies.timing import Result

from processes import gr_declip, started
from support import wait_until


SWEEP = "sweep --symbols 2 --jobs 1".split()


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize(
    "line, idle",
    [
        ("--values 2 --clip-db=-10 --snr-db 32 --errors 5 --placement random", ["--clip-db"]),
        ("--against snr_db --values 9 --snr-db 32 --gamma 2 --zeta 1 --equal-cnr", ["--snr-db", "--zeta"]),
        (
            "--against zeta --values 1 --equal-cnr --reserved 0 --placement search",
            ["--equal-cnr", "--placement"],
        ),
        ("--metric papr --against snr_db --values 1,2 --taps 0 --errors 9", ["--errors", "--taps", "snr_db"]),
        (
            "--methods unclipped --against reserved --values 9 --reserved 3 --peak-db 5",
            ["--reserved", "--peak-db"],
        ),
    ],
)
def test_a_sweep_names_each_flag_that_has_no_effect_and_no_other(command, line, idle):
    said = command(*SWEEP, *line.split()).stderr
    assert re.findall(r"(\S+) has no effect", said) == idle


def test_a_list_that_is_given_twice_grows_and_a_value_is_named(command, tmp_path):
    said = command(*SWEEP, *"--values 2 --methods none --methods dac --seed 1 --seed 2".split()).stderr
    assert [row.method for row in sweep.read_csv(tmp_path / "sweep.csv")] == ["none", "dac"]
    assert "--seed is given more than once" in said


def test_a_refused_sweep_leaves_every_file_as_it_was(command, tmp_path):
    command(*SWEEP, "--values", 2)
    (tmp_path / "other.png").mkdir()
    before = contents(tmp_path)
    for line, cause in {
        "--fft-len 255": "fft_len is 255",
        "--methods best": "best",
        "--clip-db nan": "not a number",
        "--values 1e308": "1e308",
        "--against snr_db --values=-999": "snr_db is -999",
        "--metric papr --against clip_db --values=-30": "clip_db is -30",
        "-o other.csv": "other.png is a folder",
    }.items():
        done = command(*SWEEP, "--restart", *line.split(), status=None)
        assert done.returncode and cause in done.stderr and contents(tmp_path) == before
    command(*SWEEP, "--values", 2, "--restart", "--seed", 5)
    assert (tmp_path / "sweep.journal").read_text().count('"seed"') == 1 and contents(tmp_path) != before


@pytest.mark.parametrize(
    "line, obstacle",
    [("gains", "gains-echoes.png/"), ("reproduce", "summary.md/"), ("reproduce", "nmse-zeta.journal")],
)
def test_an_output_that_cannot_be_written_is_refused_before_the_work(command, tmp_path, line, obstacle):
    (tmp_path / obstacle).mkdir() if obstacle.endswith("/") else (tmp_path / obstacle).write_text("notes")
    before = contents(tmp_path)
    said = command(line, "-o", ".", status=1).stderr
    assert obstacle.rstrip("/") in said and "--restart" not in said
    assert contents(tmp_path) == before


def test_a_fine_range_keeps_its_points():
    assert values("1e-12:3e-12:1e-12") == (1e-12, 2e-12, 3e-12)


def test_bench_reports_what_it_measured_before_an_interrupt(command, monkeypatch):
    def interrupted(rounds):
        yield Result("Finished work", "", "", 1, "", "")
        raise KeyboardInterrupt

    monkeypatch.setitem(bench.BENCHMARKS, "ep", interrupted)
    assert "Finished work" in command("bench", "--only", "ep", status=130).stdout


def test_an_error_does_not_wait_for_the_workers():
    """Waiting would take an hour."""
    with pytest.raises(TypeError), sweep.open_executor(2) as workers:
        workers.run_all(time.sleep, [(3600,), ("a while",), (3600,), (3600,), (3600,)], "")
    assert not multiprocessing.active_children()


def test_a_worker_that_dies_is_named():
    with pytest.raises(RuntimeError, match="fewer --jobs"), sweep.open_executor(1) as workers:
        workers.run_all(os._exit, [(1,)], "")


def test_ctrl_c_stops_gains_without_waiting_for_its_jobs(tmp_path):
    """Each of its jobs would take many minutes."""
    with started(gr_declip("gains", "--frames", 20000, "--jobs", 1, cold=True), tmp_path) as gains:
        parent = psutil.Process(gains.pid)
        wait_until(lambda: any(worker.cpu_times().user > 0.2 for worker in parent.children(True)))
        os.killpg(gains.pid, signal.SIGINT)
        assert gains.communicate(timeout=60)[1] == "gr_declip gains: interrupted\n"
    assert gains.returncode == 130
