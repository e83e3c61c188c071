# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames of version 2, through the modem on arrays."""
import numpy as np
import pytest
from gnuradio import declip
from gnuradio.declip import impairments

from signals import out_of_band_db, true_peak
from support import gaussian

LINK = declip.profile(frame_version=2)
DATA = np.random.default_rng(11).bytes(120_000)
RATES = ["none", "1/2", "2/3", "3/4", "5/6"]


def payloads_of(samples, link=LINK, **options):
    return [packet.payload for packet in declip.receive_packets(link, samples, **options) if packet.payload]


def send(constellation, rate, frames):
    """Frames of the usual length, and their payloads."""
    sender = declip.PacketSender(LINK.plan)
    sender.mode = declip.Mode.tuned(constellation, rate)
    payloads = [np.random.default_rng([12, i]).bytes(sender.usual_length) for i in range(frames)]
    return np.concatenate([sender.send(payload) for payload in payloads]), payloads


def under_noise(samples, peak_over_noise_db, seed=13):
    return impairments.air(samples, peak_over_noise_db - 20 * np.log10(0.9 / samples.std()), seed=seed)


def test_the_default_mode_has_its_rate_its_peak_and_its_spectrum():
    samples = declip.send_packets(LINK, DATA)
    unclipped = declip.send_packets(declip.profile("unclipped"), DATA, frame_version=1)
    assert 8 * len(DATA) / len(samples) > 1.9
    assert true_peak(samples) <= 0.9 and 20 * np.log10(true_peak(samples) / samples.std()) < 3.6
    assert out_of_band_db(samples) < out_of_band_db(unclipped) + 0.1


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("fft_len", [16, 32, 64, 100, 1024, 4096])
def test_every_size_keeps_the_peak_and_arrives(fft_len, version):
    link = declip.profile(fft_len=fft_len, constellation="qpsk", frame_version=version)
    payloads = [DATA[:3000], bytes(3000), b"\xff" * 999, b"\0"]
    samples = declip.send_packets(link, payloads, frame_version=version)
    assert true_peak(samples) <= 0.9
    assert payloads_of(impairments.air(samples, 30, 1e3), link) == payloads


def test_short_frames_keep_the_peak_where_they_meet():
    link = declip.profile(fft_len=30, frame_version=2)
    for seed in range(6):
        random = np.random.default_rng(seed)
        payloads = [random.bytes(int(random.integers(1, 60))) for _ in range(200)]
        assert true_peak(declip.send_packets(link, payloads)) <= 0.9


def test_the_mode_may_change_in_every_frame_and_the_receiver_is_told_nothing():
    sender = declip.PacketSender(LINK.plan)
    sent, frames = [], []
    for constellation in declip.constellations():
        for rate in RATES:
            sender.mode = declip.Mode.tuned(constellation, rate)
            sent.append((DATA[len(sent) :][: [20, 700, 7000][len(sent) % 3]], repr(sender.mode)))
            frames.append(sender.send(sent[-1][0]))
    sent.append((b"the first version", "version 1, plan at rate 3/4, clip_db -0.5, peak_db 0"))
    frames.append(declip.send_packets(declip.profile(), [sent[-1][0]], frame_version=1))
    packets = declip.receive_packets(declip.profile(), impairments.air(np.concatenate(frames), 42))
    assert [(packet.payload, repr(packet.mode)) for packet in packets] == sent


@pytest.mark.parametrize(
    "constellation, rate, peak_over_noise_db",
    [
        ("bpsk", "1/2", 2),
        ("qpsk", "1/2", 4.5),
        ("16qam", "3/4", 13.5),
        ("64qam", "3/4", 20),
        ("256qam", "3/4", 26),
    ],
)
def test_each_mode_reaches_its_threshold(constellation, rate, peak_over_noise_db):
    samples, payloads = send(constellation, rate, 20)
    arrived = payloads_of(under_noise(samples, peak_over_noise_db))
    assert len(arrived) >= 18 and set(arrived) <= set(payloads)


def test_effort_rises_only_as_frames_need_it_and_keeps_its_cap():
    samples, payloads = send("16qam", "3/4", 8)
    easy, hard, hopeless = (under_noise(samples, level) for level in (30, 13.6, 9))
    assert {packet.rounds for packet in declip.receive_packets(LINK, easy)} == {0}
    assert payloads_of(easy, effort=0) == payloads_of(hard) == payloads
    assert [(packet.payload, packet.rounds) for packet in declip.receive_packets(LINK, hard, effort=1)] == [
        (None, 1)
    ] * 8
    assert payloads_of(hard, method="bussgang") == []
    assert 0 < max(packet.rounds for packet in declip.receive_packets(LINK, hopeless, effort=1000)) < 12


def test_threads_and_chunks_change_nothing():
    def summary(packets):
        return [(p.payload, p.offset, p.rounds, p.snr_db, p.kept.tobytes()) for p in packets]

    samples = impairments.interferer(under_noise(send("16qam", "3/4", 12)[0], 14.5), 3, 2e5)
    whole = summary(declip.receive_packets(LINK, samples, keep="symbols"))
    assert (
        len(whole) == 12
        and summary(declip.receive_packets(LINK, samples, keep="symbols", threads=3)) == whole
    )
    receiver = declip.PacketReceiver(LINK.plan, keep="symbols")
    pieces = [
        packet for piece in np.array_split(samples, 701) for packet in receiver.receive(piece, flush=False)
    ]
    assert summary(pieces + receiver.receive(samples[:0])) == whole


def test_the_longest_frame_follows_a_moving_channel():
    samples = declip.send_packets(LINK, [DATA[:65535]])
    assert payloads_of(impairments.air(impairments.moving(samples, 10, seed=14), 35)) == [DATA[:65535]]


@pytest.mark.parametrize("name", ["paper", "unclipped"])
def test_the_other_profiles_have_version_2_too(name):
    link = declip.profile(name, constellation="64qam", frame_version=2)
    samples = declip.send_packets(link, DATA[:9000], code_rate="5/6")
    assert true_peak(samples) <= 0.9
    assert b"".join(payloads_of(impairments.air(impairments.echoes(samples, 15), 27), link)) == DATA[:9000]


def test_a_constellation_of_the_users_own_at_any_scale():
    points = 40 * gaussian(np.random.default_rng(16), 8)
    link = declip.profile(constellation=points, frame_version=2, code_rate="1/2")
    (packet,) = declip.receive_packets(
        link, impairments.air(declip.send_packets(link, [DATA[:500]], code_rate="1/2"))
    )
    assert (packet.payload, packet.mode.constellation) == (DATA[:500], "plan")


def test_the_rounds_can_be_watched():
    samples, _ = send("16qam", "3/4", 1)
    receiver = declip.PacketReceiver(LINK.plan, watch_rounds=True)
    (packet,) = receiver.receive(under_noise(samples, 14))
    (clean,) = declip.receive_packets(LINK, samples, keep="symbols")
    errors = [np.mean(abs(soft - clean.kept) ** 2) for soft in receiver.rounds]
    assert len(errors) == packet.rounds + 1 > 2 and errors == sorted(errors, reverse=True)
    assert abs(declip.map_labels(LINK.plan, declip.decide(LINK.plan, clean.kept)) - clean.kept).max() < 0.1


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: declip.Mode.tuned("16qam", "7/8"), "7/8.*choose from none, 1/2"),
        (lambda: declip.PacketSender(LINK.plan, frame_version=1), "version 1 has no second stage"),
        (lambda: declip.PacketSender(LINK.plan, frame_version=3), "frame_version is 3"),
        (lambda: declip.transmitter(declip.profile().plan, frame_version=1, code_rate="1/2"), "only 3/4"),
        (lambda: declip.send_packets(LINK, [b""]), "length is 0"),
        (lambda: declip.send_packets(LINK, [bytes(65536)]), "length is 65536"),
        (lambda: declip.PacketReceiver(LINK.plan, effort=-1), "effort is -1"),
        (lambda: declip.receiver(LINK.plan, rate_ratio=0), "rate_ratio is 0"),
    ],
)
def test_what_cannot_be_done_is_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()
