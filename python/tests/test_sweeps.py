# SPDX-License-Identifier: GPL-3.0-or-later
import os
import signal

import numpy as np
import pytest
from gnuradio.declip import sweep
from scipy import stats

from processes import gr_declip, started
from support import DATA, wait_until

SMALL = "sweep --values 1.8,2.2 --methods none wpal:refit=ls,penalty=2 ep --errors 60 --symbols 3000".split()


def test_counts_do_not_depend_on_how_the_work_is_divided(command, tmp_path):
    from distributed import LocalCluster

    command(*SMALL, "--jobs", 1, "-o", "one.csv")
    command(*SMALL, "--jobs", 5, "-o", "five.csv")
    local = dict(protocol="tcp://", host="127.0.0.1", dashboard_address="127.0.0.1:0")
    with LocalCluster(n_workers=2, threads_per_worker=1, processes=False, **local) as cluster:
        command(*SMALL, "--scheduler", cluster.scheduler_address, "-o", "dask.csv", cold=True)
        assert len(cluster.scheduler.workers) == 2 and cluster.scheduler.n_tasks > 4
    assert len({(tmp_path / name).read_text() for name in ("one.csv", "five.csv", "dask.csv")}) == 1
    rows = sweep.read_csv(tmp_path / "one.csv")
    assert rows[2].symbols == 3000 and rows[5].symbols < 3000 and rows[5].errors >= 60
    assert (tmp_path / "one.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_sweep_goes_on_with_no_work_lost(command, tmp_path, ending):
    arguments = ["sweep", "--values", "1.5", "--methods", "ep", "--errors", "1e9", "--jobs", "1"]
    journal = tmp_path / "sweep.journal"
    with started(gr_declip(*arguments, "--symbols", "1e9"), tmp_path) as first:
        wait_until(lambda: journal.exists() and journal.read_text().count("\n") > 5)
        (os.killpg if ending == signal.SIGINT else os.kill)(first.pid, ending)
        assert "Traceback" not in first.stderr.read()  # which ends only when the workers have gone too
        assert first.wait() and not (tmp_path / "sweep.csv").exists()
    kept = journal.read_text() + "\n[1.5, 9"
    journal.write_text(kept)
    arguments += ["--symbols", 128 * (15 + 16 * kept.count("\n"))]  # a few whole batches more

    command(*arguments)
    command(*arguments, "-o", "whole.csv")
    assert (tmp_path / "sweep.csv").read_text() == (tmp_path / "whole.csv").read_text()
    assert journal.read_text().startswith(kept)
    assert journal.read_text().count("]]]") == (tmp_path / "whole.journal").read_text().count("]]]")
    assert "--restart" in command(*arguments, "--seed", 2, status=1).stderr


def measure(metric, axis, values, methods, symbols=4000, **link):
    with sweep.open_executor(1) as workers:
        return sweep.run_sweep(
            sweep.Sweep(metric, axis, values, methods, sweep.Link(**link), 1, 10**9, symbols), workers
        )


def test_error_rates_agree_with_closed_forms():
    qpsk = dict(constellation="qpsk", reserved=0)
    flat = stats.norm.sf(np.sqrt(10**0.8))
    for row, expected in (
        (*measure("ber", "snr_db", (8,), ("unclipped",), taps=0, **qpsk), flat),
        (*measure("ser", "snr_db", (8,), ("unclipped",), taps=0, **qpsk), 1 - (1 - flat) ** 2),
        (*measure("ber", "snr_db", (20,), ("unclipped",), **qpsk), (1 - np.sqrt(50 / 51)) / 2),
    ):
        assert row.low < expected < row.high < 1.1 * row.low


def test_the_other_metrics_and_axes():
    none, few, _, many = measure("nmse", "reserved", (30, 80), ("none", "wpal"), 200)
    assert none.value == pytest.approx(1) and many.high < few.low < 1
    assert np.diff([row.value for row in measure("nmse", "zeta", (0.3, 1), ("pal",), 200, clip_db=5)]) < 0
    unclipped, clipped, tellado = measure(
        "papr", "clip_db", (3.1,), ("unclipped", "clipped", "tellado"), 5000
    )
    assert (
        unclipped.low < 11.35 < unclipped.high
        and clipped.value == pytest.approx(9.4, abs=0.25)
        and tellado.value < 9.5
    )
    (ideal,) = measure("capacity", "gamma", (2,), ("unclipped",), 10)
    assert ideal.value == pytest.approx(205 / 256 * np.log2(1 + 10**3.2 * 256 / 205))


def test_the_textbooks_methods_lower_the_peak_and_only_companding_costs_errors():
    qpsk, names = dict(constellation="qpsk", reserved=0, taps=0), ("slm", "pts", "mu_law")
    slm, pts = measure("papr", "snr_db", (8,), names[:2], 3000, **qpsk)
    assert (slm.value, pts.value) == pytest.approx((9.1, 9.1), abs=0.3)
    *exact, companded = measure("ber", "snr_db", (8,), names, 500, **qpsk)
    assert all(row.low < stats.norm.sf(np.sqrt(10**0.8)) < row.high < companded.low for row in exact)


def test_the_amplifiers_back_off_is_from_the_textbook_methods_own_power():
    def errors(clip_db):
        rows = measure(
            "ser",
            "back_off_db",
            (3,),
            ("slm:candidates=2", "slm:candidates=16"),
            100,
            clip_db=clip_db,
            taps=0,
        )
        return [row.errors for row in rows]

    few, many = errors(-3)
    assert [few, many] == errors(100) and few > many > 0


@pytest.mark.parametrize(
    "arguments, message",
    [
        (["--metric", "fer", "--methods", "slm"], "fer_uncoded"),
        (["--methods", "wl", "--zeta", 0.8], "digital clipping"),
        (["--against", "reserved", "--values", "0,9", "--methods", "lasso"], "reserved"),
        (["--metric", "papr", "--methods", "ep"], "transmitter"),
        (["--fft-len", 7], "fft_len is 7"),
        (["-o", "no/x.csv"], "no/x.csv"),
    ],
)
def test_a_bad_sweep_fails_before_it_starts(command, tmp_path, arguments, message):
    assert message in command("sweep", *arguments, status=1).stderr and not list(tmp_path.iterdir())


def test_results_of_the_first_release_still_open(command, tmp_path):
    (tmp_path / "sweep.journal").write_bytes((DATA / "sweep-v1.journal").read_bytes())
    command("sweep", "--values", 2, "--symbols", 100)
    assert (tmp_path / "sweep.journal").read_bytes() == (DATA / "sweep-v1.journal").read_bytes()
    assert sweep.read_csv(tmp_path / "sweep.csv") == sweep.read_csv(DATA / "sweep-v1.csv")


def test_reproduce_makes_the_table_and_every_figure(command, tmp_path):
    table = [
        line.split("|")
        for line in command("reproduce", "--quick", "-o", "paper", cold=True).stdout.splitlines()[2:7]
    ]
    assert len(list((tmp_path / "paper").glob("*.png"))) == 9
    for row in table[1:]:
        paper, ours = map(float, row[3].split("/"))
        assert ours == pytest.approx(paper, abs=0.25)
