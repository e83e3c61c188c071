# SPDX-License-Identifier: GPL-3.0-or-later
"""The method `learn`, behind amplifiers that are written here in NumPy."""
import csv

import numpy as np
import pmt
import pytest
from gnuradio import blocks, declip, gr

from scenes import saved_table, with_qt
from support import Link, gaussian, rows_of, run, running, to_bins, to_time, wait_until


def rapp(smoothness, degrees):
    return lambda r: (1 + r ** (2 * smoothness)) ** (-0.5 / smoothness) * np.exp(
        2j * np.radians(degrees) * r**2 / (1 + r**2)
    )


def saleh(r):
    return np.exp(1j * np.pi / 3 * r**2 / (4 + r**2)) / (1 + r**2 / 4)


def limiter(r):
    return 1 / np.maximum(r, 1)


def plan_for(constellation, clip_db=np.inf, oversampling=2, **options):
    return declip.spread_plan(
        256, 208, 0, constellation=constellation, clip_db=clip_db, oversampling=oversampling, **options
    )


class Overdriven(Link):
    """`gain` is the amplifier's at each amplitude over its saturation, which is `back_off_db` over the mean
    input power. That may be given for each symbol."""

    def __init__(self, plan, gain, back_off_db, snr_db, taps=0, symbols=200, seed=71, fineness=8):
        Link.__init__(self, plan, symbols, snr_db, taps, seed)
        samples = to_time(declip.clip(plan, self.bins) if plan.peak_db else self.clipped, fineness)
        saturation = samples.std() * 10 ** (np.reshape(back_off_db, (-1, 1)) / 20)
        self.sent = to_bins(samples * gain(abs(samples) / saturation), fineness)
        self.received = self.channel * self.sent + self.noise

    def errors_told_the_gain(self):
        gain = np.vdot(self.clipped, self.sent) / np.vdot(self.clipped, self.clipped)
        return self.errors_in(declip.recover(self.plan, self.received, gain * self.channel, self.noise_power))

    def streamed(self, chunk=None, threads=1):
        self.block, sink = declip.recovery(self.plan, "learn", threads=threads), blocks.vector_sink_c(256)
        run([self.source(), self.block, sink], chunk=chunk)
        return rows_of(sink, 256)

    def errors_by_symbol(self, symbols):
        return np.sum(declip.decide(self.plan, symbols) != self.labels, axis=1)


@pytest.mark.parametrize("gain", [rapp(1.3, 14), rapp(2, 10), rapp(4.5, -6), saleh, limiter])
@pytest.mark.parametrize("constellation, back_off_db, snr_db", [("16qam", 0, 22), ("64qam", 3, 28)])
def test_it_removes_the_errors_that_an_amplifier_causes(gain, constellation, back_off_db, snr_db):
    link = Overdriven(plan_for(constellation), gain, back_off_db, snr_db)
    assert link.errors("learn") <= 10 and link.errors_told_the_gain() > 2000


def test_a_symbol_with_a_very_high_peak_gets_a_second_try():
    link = Overdriven(plan_for("256qam"), limiter, 6, 34, symbols=800, seed=74, fineness=4)
    assert link.errors("learn") == 0


def test_under_fading_it_beats_a_linear_amplifier():
    link = Overdriven(plan_for("64qam"), rapp(2, 10), 3, 35, 16)
    assert link.errors("learn") < link.unclipped_errors() / 2


@pytest.mark.parametrize("options", [dict(), dict(peak_db=5)])
def test_it_learns_behind_a_clipper(options):
    link = Overdriven(plan_for("64qam", 3, **options), rapp(2, 12), 3, 29)
    assert link.errors("learn") <= 20 and link.errors_told_the_gain() > 200


def test_it_learns_an_amplifier_that_acts_on_the_samples_alone():
    link = Overdriven(plan_for("64qam", oversampling=1), rapp(2, 10), 3, 28, fineness=1)
    assert link.errors("learn") <= 10


@pytest.mark.parametrize("error", [0.4 * np.exp(0.6j), 1.15, 2.5 * np.exp(-0.4j)])
def test_it_absorbs_a_wrong_gain(error):
    link = Overdriven(plan_for("64qam"), rapp(2, 10), 3, 28)
    link.channel = link.channel / error
    assert link.errors("learn") <= 10


def test_pilots_settle_which_way_round_the_constellation_is():
    link = Overdriven(
        plan_for("16qam", pilot_carriers=[-70, -20, 20, 70], pilot_symbols=[1, 1, 1, -1]), saleh, 3, 24
    )
    link.channel = link.channel * np.exp(2.5j)
    assert link.errors("learn") == 0


@pytest.mark.parametrize(
    "plan, snr_db, taps",
    [
        (plan_for("qpsk"), 6, 0),
        (plan_for("64qam"), 21, 0),
        (plan_for("16qam", 0, peak_db=4), 16, 0),
        (declip.plan(), 24, 32),
        (declip.plan(zeta=0.8), 35, 32),
        (declip.plan(zeta=0.8, clip_db=6), 30, 32),
    ],
)
def test_behind_a_linear_amplifier_it_costs_under_a_fifth_of_a_decibel(plan, snr_db, taps):
    links = [Overdriven(plan, np.ones_like, 0, snr, taps) for snr in (snr_db, snr_db - 0.2)]
    assert 200 < links[0].errors("learn") <= links[1].errors("auto")


def test_its_curve_is_the_amplifiers():
    found = Overdriven(plan_for("64qam"), saleh, 3, 30).estimate("learn").curve
    shown = found.amplitude < 2.3
    np.testing.assert_allclose(found.gain[shown], saleh(found.amplitude[shown] / 10 ** (3 / 20)), atol=0.02)
    assert Link(declip.plan(), 2, 30).estimate("ep").curve is None


@pytest.mark.parametrize("snr_db, taps", [(19, 0), (30, 0), (27, 16)])
def test_its_variances_are_honest(snr_db, taps):
    link = Overdriven(plan_for("16qam"), rapp(2, 10), 0, snr_db, taps)
    found = link.estimate("learn")
    errors = abs(found.symbols - link.bins)[:, link.data] ** 2
    assert np.mean(errors / found.variance[:, link.data]) == pytest.approx(1, abs=0.15)


def test_loaded_bins_come_back_in_the_constellations_units():
    link = Link(plan_for("64qam"), 20, 40, 0)
    loading = 7 * np.repeat([1, 0.5, 0, 1.4], 64) * np.ones((20, 1))
    samples = to_time(link.bins * loading, 8)
    received = to_bins(samples * saleh(abs(samples) / samples.std() / 2), 8) + 7 * link.noise
    found = declip.recover(link.plan, received, 1, 49 * link.noise_power, "learn", loading=loading)
    used = link.data[loading[0, link.data] > 0]
    assert np.mean(abs(found - link.bins)[:, used] ** 2) < 5e-4
    with pytest.raises(ValueError, match="ep takes no loading"):
        declip.recover(link.plan, received, 1, 1e-3, "ep", loading=loading)
    with pytest.raises(ValueError, match="loading holds -7"):
        declip.recover(link.plan, received, 1, 1e-3, "learn", loading=-loading)


def test_a_stream_follows_the_drive_however_it_is_split():
    link = Overdriven(plan_for("64qam"), rapp(2, 10), np.repeat([9, 2, 20, 4], 150), 30, symbols=600)
    symbols = link.streamed()
    assert link.errors_by_symbol(symbols).reshape(4, -1)[:, 30:].sum() <= 5
    np.testing.assert_array_equal(link.streamed(chunk=7, threads=2), symbols)


@pytest.mark.parametrize("start", ["noise", "silence", "turned", "not finite"])
def test_a_stream_recovers_from_a_bad_start(start):
    link = Overdriven(plan_for("64qam"), rapp(2, 10), 3, 30, symbols=300)
    link.received[:100] = {
        "noise": 3 * gaussian(np.random.default_rng(1), 100, 256),
        "silence": 0,
        "turned": link.received[:100] * 0.3 * np.exp(1.5j),
        "not finite": np.nan,
    }[start]
    assert link.errors_by_symbol(link.streamed())[200:].sum() == 0


def test_bad_values_teach_it_nothing():
    link = Overdriven(plan_for("64qam"), rapp(2, 10), 3, 30, symbols=100)
    link.received[1, 70], link.received[3], link.received[50], link.received[70] = np.nan, np.inf, 0, 1e30
    link.channel[7], link.channel[9, 50] = 0, np.nan
    found = link.estimate("learn")
    assert all(np.isfinite(values).all() for values in (found.symbols, found.variance, found.clip_signal))
    assert np.delete(link.errors_by_symbol(found.symbols), [1, 3, 7, 9, 50, 70]).sum() == 0


def test_the_papers_three_blocks_give_what_the_one_does():
    link = Overdriven(declip.plan(), rapp(2, 10), 3, 30, 32, symbols=60)
    extractor, compensator = declip.extractor(link.plan), declip.compensator(link.plan)
    estimator, sink = declip.estimator(link.plan, "learn", threads=2), blocks.vector_sink_c(256)
    run(
        [link.source(), extractor, estimator, (compensator, 1)],
        [(extractor, 1), (estimator, 1)],
        [(extractor, 1), compensator, sink],
    )
    np.testing.assert_array_equal(rows_of(sink, 256), link.streamed(chunk=1))


def test_the_block_publishes_its_curve():
    link = Overdriven(plan_for("16qam"), limiter, 0, 30)
    graph, block, messages = gr.top_block(), declip.recovery(link.plan, "learn"), blocks.message_debug()
    assert block.curve() is None
    graph.connect(link.source(), block, blocks.null_sink(8 * 256))
    graph.msg_connect(block, "curve", messages, "store")
    graph.run()
    curve, first = block.curve(), pmt.to_python(messages.get_message(0))
    np.testing.assert_allclose(curve.gain[:9], limiter(curve.amplitude[:9]), atol=0.05)
    np.testing.assert_array_equal(first["amplitude"], curve.amplitude)
    assert abs(first["gain"][7]) == pytest.approx(0.5, abs=0.1)


@with_qt
def test_the_sink_draws_the_curve_while_there_is_one():
    graph, plan = gr.top_block(), declip.plan()
    recovery, sink = declip.recovery(plan, "learn"), declip.curve_sink()
    weaker = blocks.multiply_const_vcc([0.5 * np.exp(0.2j)] * 256)
    channel = declip.fading_channel(plan, 45, 0)
    graph.connect(declip.clipper_source(plan), weaker, channel, recovery, blocks.null_sink(8 * 256))
    graph.msg_connect(recovery, "curve", sink, "curve")

    def saved_once(has_curve):
        wait_until(lambda: bool(len(sink.curve()[0])) == has_curve)
        sink.refresh()
        return [list(row.values()) for row in saved_table(sink)]

    with running(graph):
        on = saved_once(True)
        recovery.set_method("ep")
        off = saved_once(False)
    for message in (pmt.intern("text"), pmt.to_pmt({"gain": 3}), pmt.cons(pmt.PMT_T, pmt.PMT_F)):
        sink._mailbox.take(message)
        sink.refresh()
    gain_db, degrees = np.reshape([float(row[2]) for row in on], (2, 12))[:, 2:8]
    assert gain_db == pytest.approx(-6.02, abs=0.3) and degrees == pytest.approx(11.5, abs=2) and not off


def test_the_command_counts_errors_and_compares_times(command):
    rows = [line.split("|")[2:-1] for line in command("learn", "--symbols", 20).stdout.splitlines()[2:-1]]
    counts = np.array([[cell.replace(",", "").split("→") for cell in row] for row in rows], int)
    assert counts.shape == (6, 4, 2) and np.all(counts[:5, :, 1] < counts[:5, :, 0] / 5)
    assert command("learn", "--time", "--symbols", 2).stdout.count("Rapp") == 3


def test_the_command_recovers_a_capture_with_bands_of_their_own_levels(command, tmp_path):
    random, bins = np.random.default_rng(5), np.zeros((3, 2560), complex)
    points = random.choice(declip.constellation_points("64qam"), (3, 10, 59)) * random.uniform(
        0.8, 1.2, (3, 10, 1)
    )
    bins[:, 960 + (64 * np.arange(10)[:, None] + np.arange(59)).ravel()] = points.reshape(3, -1)
    samples = to_time(bins).ravel()
    for name, values in (("in", samples), ("out", samples * saleh(abs(samples) / samples.std() / 3))):
        values.astype(np.complex64).tofile(tmp_path / f"{name}.cf32")
    words = command("learn", "--capture", "in.cf32", "out.cf32").stdout.split()
    assert float(words[1]) > -30 and float(words[6]) < -40
    samples[:-1].astype(np.complex64).tofile(tmp_path / "out.cf32")
    assert "7679 samples" in command("learn", "--capture", "in.cf32", "out.cf32", status=1, cold=True).stderr


def test_a_sweep_can_have_an_amplifier(command, tmp_path):
    link = (
        "--clip-db 100 --reserved 0 --constellation 64qam --taps 0 --snr-db 30 --symbols 40 --jobs 1".split()
    )
    command("sweep", "--against", "back_off_db", "--values", "3,30", "--methods", "none", "learn", *link)
    rows = csv.DictReader((tmp_path / "sweep.csv").read_text().splitlines())
    errors = {(row["x"], row["method"]): int(row["errors"]) for row in rows}
    assert errors.pop(("3", "none")) > 1000 and list(errors.values()) == [0, 0, 0]
    refused = command("sweep", "--metric", "papr", "--back-off-db", 3, "--restart", status=1)
    assert "choose an error rate" in refused.stderr
