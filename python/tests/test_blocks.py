# SPDX-License-Identifier: GPL-3.0-or-later
import threading

import numpy as np
import pmt
import pytest
from gnuradio import blocks, declip, gr

from signals import pattern
from support import (
    MEMORYLESS_METHODS,
    Link,
    gaussian,
    messages_in,
    paper_plan,
    rows_of,
    run,
    running,
    tag,
    tags_of,
    through,
    to_time,
    vector_source,
    wait_until,
)

PLAN = declip.plan()


@pytest.mark.parametrize("method", MEMORYLESS_METHODS)
@pytest.mark.parametrize("chunk, threads", [(1, 1), (7, 2), (None, 3)])
def test_the_blocks_give_what_recover_does(method, chunk, threads):
    link = Link(paper_plan(2.1), 40, 30)
    link.received[5, 9] = np.nan
    plan, source, sent = link.plan, link.source(), vector_source(link.bins)
    extractor, compensator = declip.extractor(plan), declip.compensator(plan)
    estimator = declip.estimator(plan, method, threads=threads, variance=True, clip_signal=True)
    recovery = declip.recovery(plan, method, threads=threads)
    apart, whole, clips, variance = (
        *(blocks.vector_sink_c(256) for _ in range(3)),
        blocks.vector_sink_f(256),
    )
    run(
        [source, extractor, estimator, (compensator, 1)],
        [(extractor, 1), (estimator, 1)],
        [sent, (estimator, 2)],
        [(extractor, 1), compensator, apart],
        [(estimator, 1), variance],
        [(estimator, 2), clips],
        [source, recovery, whole],
        [sent, (recovery, 1)],
        chunk=chunk,
    )
    expected = link.estimate(method)
    for sink, values in (
        (apart, expected.symbols),
        (whole, expected.symbols),
        (clips, expected.clip_signal),
        (variance, expected.variance),
    ):
        assert np.array_equal(rows_of(sink, 256), values)


@pytest.mark.parametrize("fft_len", [16, 250, 32768])
def test_source_and_channel_match_the_array_calls_at_any_size(fft_len):
    plan = declip.plan(fft_len, oversampling=2)
    source = declip.clipper_source(plan, seed=4, symbols=20)
    received, unclipped, probe = (
        blocks.vector_sink_c(fft_len),
        blocks.vector_sink_c(fft_len),
        declip.ser_probe(plan, 4),
    )
    channel = declip.fading_channel(plan, 35, taps=4, hold=3, seed=5)
    run(
        [source, channel, received],
        [(source, 1), unclipped],
        [channel, declip.recovery(plan), probe],
        chunk=3,
    )
    bins = pattern(plan, 20, seed=4)
    expected, gains = declip.fade(plan, declip.clip(plan, bins), 35, 4, 5, hold=3)
    assert np.array_equal(rows_of(unclipped, fft_len), bins) and np.array_equal(
        rows_of(received, fft_len), expected
    )
    assert [
        offset
        for offset, taps in tags_of(received, "ofdm_sync_chan_taps")
        if np.array_equal(taps, gains[offset])
    ] == [*range(0, 20, 3)]
    assert probe.reading().locked and probe.reading().ser < 0.02


def test_the_channel_is_rayleigh_with_the_noise_it_claims():
    plan = declip.plan()
    noise, channel = declip.fade(plan, np.zeros((2000, 256)), 20, taps=32)
    taps = np.mean(abs(np.fft.ifft(channel)) ** 2, axis=0)
    assert np.mean(abs(noise) ** 2) == pytest.approx(205 / 256 / 100, rel=0.01)
    assert np.allclose(taps[:32], 1 / 32, rtol=0.12) and taps[32:].max() < 1e-10
    assert np.mean(abs(channel) ** 2 < 0.1) == pytest.approx(1 - np.exp(-0.1), rel=0.04)


def test_the_clipper_spares_the_start_of_each_frame():
    link, sink = Link(paper_plan(1.5), 12, 30), blocks.vector_sink_c(256)
    run(
        [
            vector_source(link.bins, [tag(0, "frame", 7), tag(7, "frame", 5)]),
            declip.clipper(link.plan, 2, "frame"),
            sink,
        ],
        chunk=3,
    )
    spared = np.isin(np.arange(12), [0, 1, 7, 8])
    assert np.allclose(rows_of(sink, 256), np.where(spared[:, None], link.bins, link.clipped), atol=1e-5)
    assert tags_of(sink, "frame") == [(0, 7), (7, 5)]


def test_the_tone_reserver_matches_the_array_call():
    link, sink = Link(declip.plan(), 3, 30), blocks.vector_sink_c(256)
    run([vector_source(link.bins), declip.tone_reserver(link.plan), sink])
    assert np.array_equal(rows_of(sink, 256), declip.tone_reservation(link.plan, link.bins))


def test_changes_from_other_threads_reach_both_ends_together():
    """At this SNR one symbol recovered at the wrong level or on the wrong grid would show as errors."""
    plan = paper_plan(1.6, oversampling=2)
    source, channel, probe = (
        declip.clipper_source(plan),
        declip.fading_channel(plan, 45, 0),
        declip.ser_probe(plan),
    )
    recovery, graph, done = declip.recovery(plan, threads=2), gr.top_block(), threading.Event()
    graph.connect(source, channel, recovery, probe)

    def meddle(setter, values):
        while not done.wait(0.001):
            values.reverse()
            setter(values[0])

    meddlers = [
        threading.Thread(target=meddle, args=pair)
        for pair in (
            (source.set_clip_db, [0.0, 5.0]),
            (source.set_oversampling, [1, 2]),
            (channel.set_snr_db, [45, 50]),
            (recovery.set_method, ["ep", "ep:max_iterations=30"]),
        )
    ]
    for meddler in meddlers:
        meddler.start()

    def see_more():
        wanted = probe.reading().symbols + 6000
        wait_until(lambda: probe.reading().symbols > wanted)

    try:
        for _ in range(2):
            with running(graph):
                see_more()
                graph.lock()
                graph.unlock()
                see_more()
    finally:
        done.set()
    assert probe.reading().errors == 0


def test_a_refused_setting_leaves_the_old_one():
    plan = declip.plan(reserved_carriers=[])
    recovery, source = declip.recovery(plan, "dac"), declip.clipper_source(plan)
    for setter, value, message in (
        (recovery.set_method, "wpal", "reserved"),
        (source.set_clip_db, np.nan, "nan"),
        (source.set_oversampling, 2, "oversampling is 2"),
        (recovery.set_noise_power, -1, "-1"),
    ):
        with pytest.raises(ValueError, match=message):
            setter(value)
    assert (recovery.method(), source.clip_db()) == ("dac", 3.1)


@pytest.mark.parametrize(
    "key, value",
    [
        ("ofdm_sync_chan_taps", np.ones(3, np.complex64)),
        ("ofdm_sync_chan_taps", "text"),
        ("declip_noise_power", -1.0),
        ("declip_clip_db", [1, 2]),
        ("declip_oversampling", 3),
    ],
)
def test_bad_tags_give_one_warning(capfd, key, value):
    link, sink = Link(declip.plan(), 9, 30, taps=0), blocks.vector_sink_c(256)
    source = vector_source(link.received, [tag(i, key, value) for i in range(9)])
    run([source, declip.recovery(link.plan), sink], chunk=2)
    assert np.array_equal(rows_of(sink, 256), declip.recover(link.plan, link.received, 1, 1e-3))
    assert "".join(capfd.readouterr()).count(key) == 1


def read_errors(symbols):
    probe = declip.ser_probe(PLAN)
    run([vector_source(symbols), probe])
    return probe.reading()


def test_the_ser_probe_joins_late_and_survives_lost_symbols():
    sent = np.vstack([pattern(PLAN, 50, first=first) for first in (5000, 5053, 40000)])
    noisy = sent + 0.15 * gaussian(np.random.default_rng(1), *sent.shape)
    noisy[70] = 0.01
    reading, wrong = read_errors(noisy), declip.decide(PLAN, noisy) != declip.decide(PLAN, sent)
    assert (reading.errors, reading.points, reading.lost_symbols) == (
        wrong.sum(),
        wrong.size,
        3 + 40000 - 5103,
    )
    assert reading.low < wrong.mean() < reading.high


def test_the_ser_probe_says_no_signal_and_zero_errors():
    assert str(read_errors(pattern(PLAN, 10))) == "0 errors in 2,050 symbols"
    for gone in (np.zeros((50, 256)), np.full((50, 256), np.nan), pattern(PLAN, 50, seed=1)):
        reading = read_errors(np.vstack([pattern(PLAN, 10), gone]))
        assert (str(reading), reading.points) == ("no signal", 2050)


def test_the_probes_send_readings_and_take_resets():
    plan, graph = declip.plan(), gr.top_block()
    source, ser, papr = (
        declip.clipper_source(plan),
        declip.ser_probe(plan),
        declip.papr_probe(256, fft_len=256),
    )
    stores = [blocks.message_debug(), blocks.message_debug()]
    for probe, store in zip((ser, papr), stores):
        graph.connect(source, probe)
        graph.msg_connect(probe, "reading", store, "store")

    def counts(store, key):
        return [reading[key] for reading in messages_in(store)]

    with running(graph):
        for probe, store, key in zip((ser, papr), stores, ("points", "peaks")):
            wait_until(lambda: store.num_messages() > 3)
            probe.to_basic_block()._post(pmt.intern("reset"), pmt.PMT_T)
            wait_until(lambda: min(np.diff(counts(store, key))) < 0)
    assert pmt.to_python(stores[0].get_message(0))["points"] == 1024 * 205


@pytest.mark.parametrize("chunk", [13, None])
def test_the_papr_probe_agrees_with_numpy_and_leaves_out_gaps(chunk):
    fine = to_time(np.pad(gaussian(np.random.default_rng(2), 1, 45440), ((0, 0), (8000, 8000))), 4)[0]
    power = abs(fine) ** 2 / np.mean(abs(fine) ** 2)
    quiet = 1e-3 * gaussian(np.random.default_rng(1), 256000)
    probes = [declip.papr_probe(256), declip.papr_probe(0), declip.papr_probe(gate=False)]
    source = blocks.vector_source_c(np.r_[quiet, fine[::4], quiet[:2560]].tolist())
    run(*([source, probe] for probe in probes), chunk=chunk)
    assert probes[0].papr_db(0.1) == pytest.approx(
        10 * np.log10(np.quantile(power.reshape(-1, 1024).max(1), 0.9)), abs=0.08
    )
    assert probes[1].ccdf([0, 6]) == pytest.approx([np.mean(power > 1), np.mean(power > 10**0.6)], rel=0.03)
    assert probes[0].summary().peak_db == pytest.approx(10 * np.log10(power.max()), abs=0.03)
    assert probes[2].summary().peak_db - probes[0].summary().peak_db == pytest.approx(
        10 * np.log10(320000 / 61440), abs=0.01
    )


def test_the_amplifier_follows_rapp_and_a_curve():
    samples = (3 * gaussian(np.random.default_rng(1), 1000)).astype(np.complex64)
    assert np.allclose(
        through(samples, declip.amplifier(-20, 3)),
        samples / 10 / (1 + abs(samples / 10) ** 6) ** (1 / 6),
        atol=1e-5,
    )
    curve = [0, 0.6, 0.8 + 0.3j]
    expected = np.exp(1j * np.angle(samples)) * np.interp(abs(samples), [0, 0.5, 1], curve)
    assert np.allclose(through(samples, declip.amplifier(curve=curve)), expected, atol=1e-5)
