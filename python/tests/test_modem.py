# SPDX-License-Identifier: GPL-3.0-or-later
"""The Transmitter and Receiver blocks, on frames of each version."""
import collections
import functools
import os
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, channels, declip, gr
from gnuradio.declip.radio.streams import ChunkSource
from scipy import fft, signal

from signals import out_of_band_db, true_peak
from support import (
    gaussian,
    receive,
    receive_by_the_three_blocks,
    resident_megabytes,
    run,
    running,
    tags_of,
    transmit,
    wait_until,
)

DATA = np.random.default_rng(1).bytes(200_000)
PLAN = declip.profile(frame_version=2).plan
FRAME_SYMBOLS = 32


class Modem:
    """The blocks on one frame version. Only the sender is told which."""

    def __init__(self, version):
        self.version = version
        self.profile = functools.partial(declip.profile, frame_version=version)
        self.plan = self.profile().plan

    def transmitter(self, **options):
        return declip.transmitter(self.plan, frame_version=self.version, **options)

    def transmit(self, data, link=None, **options):
        return transmit(data, link or self.profile(), frame_version=self.version, **options)

    @functools.cached_property
    def samples(self):
        return self.transmit(DATA)

    @functools.lru_cache
    def resampled(self, ppm):
        return resample(self.samples, ppm)


@pytest.fixture(scope="module", params=[2, 1], ids="version {}".format)
def modem(request):
    return Modem(request.param)


def resample(values, ppm):
    """As a clock that is slow by `ppm` would sample them. The padding makes both lengths whole numbers."""
    period = round(1e6 / abs(ppm or 1000))
    count = fft.next_fast_len(len(values) // period + 2, real=True)
    padded = np.pad(values, (0, count * period - len(values)))
    return signal.resample(padded, count * (period - np.sign(ppm)))[: int(len(values) / (1 + ppm * 1e-6))]


def impair(values, snr_db, seed, offset=0.0, dc=0.0, fft_len=256, taps=8):
    random = np.random.default_rng(seed)
    impulse = gaussian(random, taps)
    faded = signal.lfilter(impulse / np.linalg.norm(impulse), 1, np.pad(values, (random.integers(999), taps)))
    turned = faded * np.exp(2j * np.pi * offset / fft_len * np.arange(len(faded)))
    return turned + faded.std() * (dc + gaussian(random, len(faded)) * 10 ** (-snr_db / 20))


def test_the_frames_are_of_the_version_under_test(modem):
    packets = declip.receive_packets(modem.profile(), modem.transmit(DATA[:5000]))
    assert {packet.mode.frame_version for packet in packets} == {modem.version}


def test_the_rate_and_the_spectrum(modem):
    samples, unclipped = modem.samples, modem.transmit(DATA, modem.profile("unclipped"))
    assert 8 * len(DATA) / len(samples) >= 1.6
    assert out_of_band_db(samples) < min(out_of_band_db(unclipped) + 1, -27)


@pytest.mark.parametrize("fft_len", [64, 100, 256, 1024, 4096])
@pytest.mark.parametrize(
    "payload", [DATA[:60000], bytes(60000), b"\xff" * 999, b"\0"], ids=["random", "zeros", "ones", "one byte"]
)
def test_any_payload_at_any_size_has_a_low_peak_and_arrives(modem, fft_len, payload):
    link = modem.profile(fft_len=fft_len)
    sent = modem.transmit(payload, link)
    peak = true_peak(sent)
    assert peak < 1 and 20 * np.log10(peak / sent.std()) <= 6.5
    assert receive(sent, link)[0] == payload
    assert receive(impair(sent, 28, 2, 3.3, 0.3, fft_len, min(fft_len // 16, 8)), link)[0] == payload


@pytest.mark.parametrize("name", ["paper", "unclipped"])
@pytest.mark.parametrize(
    "constellation, coded", [("bpsk", True), ("8psk", False), ("32qam", True), ("64qam", False)]
)
def test_the_other_profiles_work(modem, name, constellation, coded):
    link = modem.profile(name, constellation=constellation)
    sent = modem.transmit(DATA[:20000], link, coded=coded)
    assert true_peak(sent, 8) < 1
    assert receive(impair(sent, 40, 3, -5.5, taps=2), link)[0] == DATA[:20000]


@pytest.mark.parametrize(
    "seed, offset, ppm, dc, gain",
    [
        (1, 16, 50, 0.5, 1e-5),
        (2, -16, -50, 2j, 3e4),
        (3, 7.5, 50, -0.1, 1),
        (4, -0.01, -50, 10, 0.01),
        (5, -12.37, 0, 0, 1),
    ],
)
def test_a_file_arrives_through_every_impairment(modem, seed, offset, ppm, dc, gain):
    samples = modem.samples
    data, status = receive(gain * impair(modem.resampled(ppm), 27, seed, offset, dc), threads=2)
    assert data == DATA and (status.frames_failed, status.frames_lost) == (0, 0)
    assert (status.carrier_offset, status.snr_db) == (
        pytest.approx(offset, abs=0.01),
        pytest.approx(27, abs=1.5),
    )
    assert status.drift_ppm == pytest.approx(ppm, abs=5)
    assert status.level_db == pytest.approx(20 * np.log10(gain * samples.std()), abs=1)


def test_a_file_arrives_through_gr_channels(modem):
    samples, impulse = modem.samples, gaussian(np.random.default_rng(6), 8)
    model = channels.channel_model(
        samples.std() * 10 ** (-27 / 20), 15.6 / 256, 1 + 50e-6, list(impulse / np.linalg.norm(impulse)), 7
    )
    assert (
        receive(
            np.pad(samples, 500), before=[model, blocks.add_const_cc(0.2), blocks.multiply_const_cc(0.003)]
        )[0]
        == DATA
    )


def test_gain_and_phase_are_tracked_through_a_frame(modem):
    random, count = np.random.default_rng(7), len(modem.samples)
    wander = np.exp(1j * np.cumsum(random.standard_normal(count)) * 1.5e-3) * (
        1 + 0.1 * np.sin(np.arange(count) / 3000)
    )
    assert receive(impair(modem.samples * wander, 27, 7))[0] == DATA


def test_the_longest_frame_follows_a_drifting_clock(modem):
    sent = modem.transmit(DATA[:65535], frame_bytes=65535)
    assert receive(impair(resample(sent, -80), 30, 8, 2.2))[0] == DATA[:65535]


def test_ten_thousand_frames_back_to_back_all_arrive(modem):
    data = np.random.default_rng(2).bytes(960_000)
    arrived, status = receive(modem.transmit(data, frame_bytes=96), threads=2)
    assert arrived == data and (status.frames_seen, status.frames_failed, status.frames_lost) == (10000, 0, 0)


@pytest.mark.parametrize("chunk", [1, 97])
def test_chunk_sizes_change_nothing(modem, chunk):
    sent = blocks.vector_sink_c()
    run([blocks.vector_source_b(list(DATA[:5000])), modem.transmitter(), sent], chunk=chunk)
    assert np.array_equal(sent.data(), modem.transmit(DATA[:5000]))
    assert receive(np.array(sent.data()), chunk=chunk)[0] == DATA[:5000]


@pytest.mark.parametrize("damage", [0, np.nan, np.inf, 1e20, "cut"])
def test_damage_costs_its_own_frame_alone(modem, damage):
    sent = modem.transmit(DATA[:5000], frame_bytes=1000)
    spoiled = slice(len(sent) * 9 // 20, len(sent) * 11 // 20)
    if damage == "cut":
        sent = np.delete(sent, spoiled)
    else:
        sent[spoiled] = damage
    data, status = receive(sent)
    assert data == DATA[:2000] + DATA[3000:5000] and (status.frames_seen, status.frames_failed) == (5, 1)


def test_a_frame_that_was_never_seen_is_counted_as_lost(modem):
    frames = modem.transmit(DATA[:5000], frame_bytes=1000).reshape(5, -1)
    assert receive(frames[[0, 3, 4]].ravel())[1].frames_lost == 2


@pytest.mark.parametrize("fft_len", [64, 256])
def test_dc_noise_and_a_tone_give_no_frames(fft_len):
    noise = 1e-3 * gaussian(np.random.default_rng(3), 1_000_000)
    for idle in (
        noise + 0.5,
        np.full(100_000, 0.5),
        np.zeros(100_000),
        noise[:100_000] + np.exp(0.3j * np.arange(100_000)),
    ):
        assert receive(idle, declip.profile(fft_len=fft_len))[1].frames_seen == 0
    assert str(receive(noise + 0.5)[1]) in (
        "level -60.0 dBFS, no frames seen",
        "level -60.1 dBFS, no frames seen",
    )


def test_pdus_bursts_and_a_live_clip_level(modem):
    sender, receiver = modem.transmitter(source="pdus", gap=2000, bursts=True), declip.receiver(modem.plan)
    graph, air, store, statuses = (
        gr.top_block(),
        blocks.vector_sink_c(),
        blocks.message_debug(),
        blocks.message_debug(),
    )
    graph.connect(sender, receiver)
    graph.connect(sender, air)
    graph.msg_connect(receiver, "pdus", store, "store")
    graph.msg_connect(receiver, "status", statuses, "store")
    with running(graph):
        for count, (length, clip_db) in enumerate([(1, -0.5), (65535, 2.25), (300, 100)], 1):
            sender.set_clip_db(clip_db)
            for message in (
                pmt.intern("no PDU"),
                pmt.cons(pmt.PMT_NIL, pmt.make_u8vector(65536, 0)),
                pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(length, list(DATA[:length]))),
            ):
                sender.to_basic_block()._post(pmt.intern("pdus"), message)
            wait_until(lambda: store.num_messages() == count)
            metadata, payload = pmt.to_python(store.get_message(count - 1))
            assert (payload.tobytes(), metadata["counter"], metadata["clip_db"]) == (
                DATA[:length],
                count - 1,
                clip_db,
            )
        wait_until(lambda: len(tags_of(air, "tx_eob")) == 3)
    bursts = tags_of(air, "packet_len")
    assert tags_of(air, "tx_sob") == [(start, True) for start, _ in bursts]
    assert tags_of(air, "tx_eob") == [(start + length - 1, True) for start, length in bursts]
    assert [start for start, _ in bursts[1:]] == [start + length for start, length in bursts[:-1]]
    assert pmt.to_python(statuses.get_message(0))["frames_failed"] == 0


def test_the_pattern_is_measured_at_the_far_end(modem):
    air, probe = blocks.vector_sink_c(), declip.ser_probe(modem.plan, seed=3)
    length = len(declip.PacketSender(modem.plan, frame_version=modem.version).send_pattern())
    run([modem.transmitter(source="pattern", seed=3), blocks.head(8, 20 * length), air])
    frames = np.array(air.data()).reshape(20, -1)[[5, 6, 7, 12, 13]]
    run(
        [
            blocks.vector_source_c(impair(frames.ravel(), 19, 9, taps=1).tolist()),
            declip.receiver(modem.plan, symbols=True),
            probe,
        ]
    )
    reading = probe.reading()
    assert (reading.symbols, reading.lost_symbols) == (5 * 24, 4 * 24) and 0 < reading.ser < 0.02


@pytest.mark.parametrize("name", ["default", "paper"])
def test_the_three_blocks_work_behind_the_front_end(modem, name):
    link = modem.profile(name)
    heard = impair(modem.transmit(DATA[:9000], link, frame_bytes=1500), 27, 10, 4.4, 0.3)
    assert receive_by_the_three_blocks(heard, link) == DATA[:9000]


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: declip.transmitter(PLAN, frame_bytes=65536), "65536"),
        (lambda: declip.receiver(PLAN, 200), "cp_len is 200"),
        (lambda: declip.transmitter(PLAN, source="radio"), "radio"),
        (lambda: declip.receiver(declip.plan(), 32, "phase_oracle"), "oracle"),
        (
            lambda: declip.transmitter(declip.spread_plan(4096, 12, 0), frame_bytes=60000),
            "the limit is 4194304",
        ),
        (lambda: declip.receiver(declip.plan(constellation=[1, 2, 3])), "power of two"),
        (lambda: declip.profile("best"), "best"),
    ],
)
def test_limits_are_refused_at_once(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize("threads", [1, 2])
def test_a_receiver_that_is_behind_does_not_pile_its_symbols_up(threads):
    class SlowReader(gr.sync_block):
        def __init__(self):
            super().__init__("slow_reader", [(np.complex64, 256)], None)

        def work(self, inputs, _):
            time.sleep(0.02)
            waiting.append(modem.status().frames_seen * FRAME_SYMBOLS - self.nitems_read(0))
            return len(inputs[0])

    sender = declip.PacketSender(PLAN)
    stream = np.concatenate([sender.send_pattern(FRAME_SYMBOLS) for _ in range(200)])
    modem, reader, waiting = (
        declip.receiver(PLAN, threads=threads, bytes=False, symbols=True),
        SlowReader(),
        [],
    )
    run([ChunkSource(iter([stream]), stream.dtype), modem, reader])
    assert modem.status().frames_seen == 200
    # The output's buffer holds 512 symbols, and as many may wait behind it, with the frames at either end.
    assert max(waiting) <= 2 * (512 + FRAME_SYMBOLS)


def growth_in_megabytes(graph, count_symbols):
    """Over a long run, after restarts. DECLIP_SOAK_SECONDS=600 makes it ten minutes long."""

    def see_more(symbols):
        wanted = count_symbols() + symbols
        wait_until(lambda: count_symbols() > wanted)

    with running(graph):
        see_more(1000)
    with running(graph):
        graph.lock()
        graph.unlock()
        see_more(20000)
        before, end = resident_megabytes(), time.monotonic() + float(os.getenv("DECLIP_SOAK_SECONDS", 0))
        see_more(60000)
        while time.monotonic() < end:
            see_more(20000)
        after = resident_megabytes()
    print(f"{before:.1f} MB, then {after:.1f} MB after {count_symbols()} symbols")
    return after - before


def test_memory_stays_flat_while_every_frame_needs_the_decoders_loop():
    class RoundCounter(gr.basic_block):
        def __init__(self):
            super().__init__("round_counter", None, None)
            self.message_port_register_in(pmt.intern("pdus"))
            self.set_msg_handler(pmt.intern("pdus"), self.count)

        def count(self, pdu):
            frames_by_rounds[pmt.to_python(pmt.car(pdu))["rounds"]] += 1

    frames_by_rounds, graph, counter = collections.Counter(), gr.top_block(), RoundCounter()
    receiver, air = declip.receiver(PLAN, threads=2), blocks.add_cc()
    noise = (
        Modem(2).transmit(DATA[:9000]).std() * 10 ** (-12 / 20) * gaussian(np.random.default_rng(4), 99991)
    )
    graph.connect(blocks.vector_source_b(list(DATA), True), Modem(2).transmitter(), air, receiver)
    graph.connect(blocks.vector_source_c(noise, True), (air, 1))
    graph.msg_connect(receiver, "pdus", counter, "pdus")
    assert growth_in_megabytes(graph, lambda: 39 * receiver.status().frames_seen) < 8
    assert not frames_by_rounds[0] and sum(frames_by_rounds.values()) > 0.95 * receiver.status().frames_seen


def test_memory_stays_flat_on_the_pattern_of_version_1():
    modem = Modem(1)
    graph, sender, probe = gr.top_block(), modem.transmitter(source="pattern"), declip.ser_probe(modem.plan)
    graph.connect(
        sender,
        declip.amplifier(-6),
        channels.channel_model(0.005, 0.01, 1 + 20e-6, [1, 0.4j], 1),
        declip.receiver(modem.plan, threads=2, symbols=True),
        probe,
    )
    graph.connect(sender, declip.papr_probe())
    assert growth_in_megabytes(graph, lambda: probe.reading().symbols) < 8
    assert probe.reading().ser < 1e-3
