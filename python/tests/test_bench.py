# SPDX-License-Identifier: GPL-3.0-or-later
"""The benchmarks compare like with like. No test here depends on how fast anything is."""
import ctypes.util
import json
import os
import re

import numpy as np
import pytest
from gnuradio import declip
from gnuradio.declip.cli.bench import BENCHMARKS
from gnuradio.declip.studies import build_speed, modem_speed, speed, timing

from support import ROOT


def test_bench_runs_every_benchmark_and_both_sides_do_the_work(command):
    done = command("bench", "--quick", "--json", DECLIP_KERNELS=declip.kernels_in_use())
    results = json.loads(done.stdout)["results"]
    assert "left out" not in done.stderr
    assert len(results) >= len(BENCHMARKS) and all(result["ours"] and result["beside"] for result in results)

    counts = re.findall(r"(\d+) of (\d+) frames", done.stdout)
    del counts[1:6:2]  # liquid-dsp's at the three low SNRs, where a modem with no code delivers nothing
    assert len(counts) == 10 and all(int(delivered) >= 0.98 * int(sent) > 0 for delivered, sent in counts)
    rounds = [float(number) for number in re.findall(r"([\d.]+) rounds a frame", done.stdout)]
    assert rounds[0] > 1 and rounds[-1] == 0

    def figures(aim, pattern):
        (row,) = (result for result in results if aim in result["work"])
        return [float(re.search(pattern, row[side])[1]) for side in ("ours", "beside")]

    ours, theirs = figures("equal accuracy", r"([\d.]+)% from")
    assert ours <= theirs < 2
    ours, theirs = figures("equal SER", r"(\d+) errors")
    assert theirs == pytest.approx(ours, rel=0.1)


def test_bench_times_another_build_on_the_same_samples(monkeypatch):
    monkeypatch.setattr(build_speed, "FRAMES", 4)
    results = list(build_speed.beside_build(build_speed.find_packages(ROOT), 1))
    assert [row.ours.count("4 of 4") + row.beside.count("4 of 4") for row in results] == [2, 2, 2, 2, 0]


def test_a_build_that_is_missing_or_broken_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(build_speed, "FRAMES", 1)
    with pytest.raises(ValueError, match="no built gr-declip"):
        build_speed.find_packages(tmp_path)
    (tmp_path / "gnuradio/declip").mkdir(parents=True)
    (tmp_path / "gnuradio/declip/__init__.py").touch()
    with pytest.raises(RuntimeError, match="has no attribute 'profile'"):
        next(build_speed.beside_build(tmp_path, 1))


def test_liquid_dsp_is_credited_only_with_frames_that_are_whole():
    peer, stream = modem_speed.liquid_stream(modem_speed.OurModem(5))
    damaged, middle = stream.samples.copy(), len(stream.samples) // 2
    damaged[middle : middle + 300] = 0
    assert (peer.receive(stream.samples), peer.receive(damaged)) == (5, 4)


def test_a_missing_peer_is_named_and_the_rest_goes_on(command, monkeypatch):
    monkeypatch.setattr(ctypes.util, "find_library", lambda name: "libliquid-that-is-not-there.so")
    done = command("bench", "--quick", "--only", "modem", "clipper")
    assert "modem was left out, because it needs libliquid-dev" in done.stderr and "Clipper" in done.stdout


def test_each_kernel_set_is_timed_under_its_own_name(monkeypatch):
    @timing.on_each_kernel_set
    def benchmark(rounds):
        yield timing.Result("Work", declip.kernels_in_use(), "", 1, "", "")

    monkeypatch.setenv("DECLIP_KERNELS", "")
    monkeypatch.setattr(timing, "kernels_in_use", lambda: "plain")
    expected = ["avx2"] * ("avx2" in declip.kernels_available()) + ["plain"]
    assert [result[:2] for result in benchmark(1)] == [(f"Work, {name}", name) for name in expected]
    assert not os.environ["DECLIP_KERNELS"]


def test_the_lasso_race_counts_errors_as_the_receiver_makes_them():
    race = speed.LassoRace(10)
    assert race.errors(race.ours(1)()) == np.sum(race.trial.decide("wpal") != race.trial.labels) > 0
