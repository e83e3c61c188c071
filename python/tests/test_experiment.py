# SPDX-License-Identifier: GPL-3.0-or-later
"""The experiment over the air, against a link simulated in NumPy."""
import numpy as np
import pytest
from gnuradio import declip
from gnuradio.declip import sweep
from gnuradio.declip.modem import experiment
from gnuradio.declip.modem.experiment import SILENCE

from support import Link, gaussian


def results(path):
    return {(row.x, row.method): row for row in sweep.read_csv(path)}


def test_the_curve_is_that_of_a_simulation_and_a_damaged_frame_is_left_out(command, tmp_path):
    command("experiment", "send", "a.cf32", "--values", "1.5,1.8", "--symbols", 480)
    sent = np.fromfile(tmp_path / "a.cf32", np.complex64)
    heard = np.delete(sent, np.s_[8000:8100]) + sent.std() * 0.01 * gaussian(
        np.random.default_rng(1), len(sent) - 100
    )
    heard.astype(np.complex64).tofile(tmp_path / "a.cf32")
    done = command("experiment", "receive", "a.cf32", "--methods", "none", "ep", "-o", "air.csv")
    rows = results(tmp_path / "air.csv")
    assert "Left out 1 of 60 frames" in done.stderr and (tmp_path / "air.png").stat().st_size > 10000
    assert [rows[gamma, "none"].symbols for gamma in (1.5, 1.8)] == [456, 480]
    for gamma in (1.5, 1.8):
        plan = declip.profile("paper", clip_db=declip.sigmas_to_db(gamma)).plan
        assert rows[gamma, "none"].value == pytest.approx(Link(plan, 480, 40, taps=0).ser("none"), rel=0.25)
        assert rows[gamma, "ep"].value < rows[gamma, "none"].value / 30
        assert rows[gamma, "unclipped"].errors == 0 and f"({rows[gamma, 'none'].errors} in" in done.stdout

    message = command("experiment", "receive", "a.cf32", "--profile", "default", status=1).stderr
    assert "--profile" in message and not (tmp_path / "experiment.csv").exists()


@pytest.mark.parametrize("equal, least_db, most_db", [("power", -0.3, 0.3), ("peak", 3, 6)])
def test_the_levels_have_equal_power_or_equal_peaks(command, tmp_path, equal, least_db, most_db):
    command("experiment", "send", "a.cf32", "--values=1.6", "--symbols=1", "--equal", equal)
    clipped, unclipped = np.fromfile(tmp_path / "a.cf32", np.complex64)[SILENCE:-SILENCE].reshape(2, -1)
    assert least_db < 20 * np.log10(clipped[900:].std() / unclipped[900:].std()) < most_db


@pytest.mark.parametrize("noise", [0, 0.3])
def test_no_frame_is_left_out_for_its_errors(command, tmp_path, noise):
    axis = ("--against", "clip_db")
    command(
        "experiment", "send", "a.cf32", *axis, "--values=-12,-6,6", "--symbols=96", "--constellation=64qam"
    )
    sent = np.fromfile(tmp_path / "a.cf32", np.complex64)
    (sent + noise * sent.std() * gaussian(np.random.default_rng(1), len(sent))).astype("c8").tofile("a.cf32")
    assert "Left out" not in command("experiment", "receive", "a.cf32", *axis, "--methods", "none").stderr
    rows = results(tmp_path / "experiment.csv")
    assert [rows[level, "none"].symbols for level in (-12, -6, 6)] == [96] * 3 and rows[
        -6, "none"
    ].value > 0.8


@pytest.mark.parametrize("frame, change", [(0, -6), (2, -288), (3, 500), (7, -100), (7, 60)])
def test_a_frame_is_left_out_if_its_length_changed(frame, change):
    link = declip.profile("paper")
    parts = list(experiment.frames(link, [0], 4, equal_peaks=False))
    hit = parts[1 + frame]
    parts[1 + frame] = np.concatenate(
        [hit[:4000], np.zeros(max(change, 0), "c8"), hit[4000 - min(change, 0) :]]
    )
    counter, timing = experiment.ErrorCounter(link, "none", 1), experiment.Timing(link)
    for part in [*np.array_split(np.concatenate(parts), 23), hit[:0]]:
        counter.take(part, is_last=not len(part))
        timing.take(part, counter.offsets)
    assert {each.counter for each in experiment.whole_frames([counter], timing)} == set(range(8)) - {frame}


@pytest.mark.parametrize("levels, cause", [("1e5", "from -40 to 40 dB"), ("1.5,1.501", "only to 0.05 dB")])
def test_levels_that_a_frame_cannot_state_are_refused(command, tmp_path, levels, cause):
    assert cause in command("experiment", "send", "a.cf32", "--values", levels, status=1).stderr
    assert not list(tmp_path.iterdir())


def test_other_frames_and_oracles_are_refused(command, tmp_path):
    (tmp_path / "in").write_bytes(bytes(5000))
    command("tx", "in", "a.sigmf-data")
    assert (
        "not the test pattern" in command("experiment", "receive", "a.sigmf-data", status=1, cold=True).stderr
    )
    oracle = ("--profile", "paper", "--methods", "phase_oracle")
    assert "is an oracle" in command("experiment", "receive", "a.sigmf-data", *oracle, status=1).stderr
