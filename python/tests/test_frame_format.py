# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem against frame_spec.py, which follows docs/frames.md."""
import hashlib

import numpy as np
import pytest
from gnuradio import declip
from gnuradio.declip import impairments
from gnuradio.declip.modem.profiles import AUDIO_PROFILES

import frame_spec
from frame_spec import RATES, AudioFormat, Format, Header
from support import DATA, gaussian

BYTES = hashlib.shake_128(b"declip").digest(20000)
OWN_POINTS = 7 * gaussian(np.random.default_rng(22), 512)


def around_dc(half):
    return [carrier for carrier in range(-half, half + 1) if carrier]


DEFAULT = Format(256, 32, around_dc(104), frame_spec.constellation(4))
FORMATS = {
    "default": DEFAULT,
    "tiny": Format(16, 2, around_dc(6), frame_spec.constellation(1)),
    "wide": Format(4096, 512, around_dc(1664), frame_spec.constellation(6)),
    "sparse": Format(2048, 100, around_dc(25), frame_spec.constellation(3), L=3),
    "no pilots": Format(32, 16, around_dc(3), OWN_POINTS, reserved=[-9, -8, -7, 7, 8, 9]),
    "every role": Format(
        90, 11, range(40, -30, -1), 3 * frame_spec.constellation(5), 1, [-45, -33, 44], {-31: 3j, 42: -4}
    ),
}


def plan_of(spec):
    reserved = set(spec.occupied.tolist()) - {*spec.data.tolist(), *spec.pilots}
    pilots = list(spec.pilots), list(spec.pilots.values())
    return declip.plan(spec.N, spec.data, sorted(reserved), *pilots, spec.points, oversampling=spec.L)


def ours(spec, header):
    sender = declip.PacketSender(plan_of(spec), spec.P, header.version, header.rate)
    if header.constellation:
        sender.mode = declip.Mode.tuned(declip.constellations()[header.constellation - 1], header.rate)
    sender.mode.clip_db, sender.mode.peak_db, sender.counter = header.clip_db, header.peak_db, header.counter
    return sender.send_pattern(header.length) if header.is_pattern else sender.send(BYTES[: header.length])


def compare(spec, header, samples=None):
    """In dB: how the preambles differ, how the rest does, and how the levels of the two do."""
    made = ours(spec, header) if samples is None else samples
    specified = spec.frame(header, BYTES[: header.length])
    assert len(made) == len(specified)
    seam, gains, errors = 2 * (spec.N + spec.P), [], []
    for part in (slice(seam), slice(seam + spec.P // 4, None)):
        gains.append(np.vdot(specified[part], made[part]).real / np.sum(abs(specified[part]) ** 2))
        errors.append(
            np.linalg.norm(made[part] / gains[-1] - specified[part]) / np.linalg.norm(specified[part])
        )
    return 20 * np.log10([*errors, max(gains) / min(gains)])


def test_the_pages_own_examples():
    assert f"`{frame_spec.draws((5, 0, 0), 1)[0]:#018x}`" in frame_spec.PAGE
    assert f"the capacity is {DEFAULT.capacity('3/4', 4)} bytes" in frame_spec.PAGE
    link = declip.profile(frame_version=2)
    assert declip.PacketSender(link.plan).usual_length == DEFAULT.capacity("3/4", 4)
    assert (link.plan.data_carriers, link.cp_len, link.plan.oversampling) == (around_dc(104), 32, 2)


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize(
    "header",
    [
        Header(1, 1, 0, 0.0),
        Header(1, 700, 2**24 - 1, -2.37),
        Header(1, 333, 77, 100, "none"),
        Header(1, 9, 70000, 1.5, is_pattern=True),
    ],
    ids=["one byte", "coded", "uncoded", "pattern"],
)
def test_version_1_is_as_specified(name, header):
    """Our sender also cancels a rare peak, which leaves this much."""
    preamble, rest, levels = compare(FORMATS[name], header)
    assert preamble < -100 and rest < -40 and levels < 0.02


def assert_the_same_with_an_idle_second_stage(spec, header):
    preamble, rest, levels = compare(spec, header._replace(peak_db=15))
    assert preamble < -100 and rest < -100 and levels < 0.15


@pytest.mark.parametrize("bits", range(1, 9))
@pytest.mark.parametrize("rate", RATES)
def test_every_mode_of_version_2_is_as_specified(bits, rate):
    length = [20, 1, 777, 3001][(bits + RATES.index(rate)) % 4]
    assert_the_same_with_an_idle_second_stage(
        DEFAULT, Header(2, length, 99 * bits, bits - 3.35, rate, 0, bits)
    )


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("content", ["20 bytes", "two segments", "the pattern"])
def test_version_2_is_as_specified_on_any_plan(name, content):
    spec = FORMATS[name]
    bits = round(np.log2(len(spec.points)))
    length = {"20 bytes": 20, "two segments": spec.capacity("2/3", bits) + 1, "the pattern": 5}[content]
    header = Header(2, length, 2**24 - 1, 1.0, "2/3", 0, bits if bits <= 8 else 0, content == "the pattern")
    assert_the_same_with_an_idle_second_stage(spec, header)


@pytest.mark.parametrize("name, rate, peak_over_noise_db", [("qpsk", "1/2", 6), ("16qam", "3/4", 15)])
def test_a_sender_with_a_second_stage_of_its_own_is_received(name, rate, peak_over_noise_db):
    mode = declip.Mode.tuned(name, rate)
    header = Header(2, 1800, 5, mode.clip_db, rate, mode.peak_db, declip.constellations().index(name) + 1)
    assert np.all(compare(DEFAULT, header) < [-100, -25, 0.2])
    frames = np.tile(DEFAULT.frame(header, BYTES[:1800]), 5)
    packets = declip.receive_packets(
        declip.profile(), impairments.air(frames, peak_over_noise_db - mode.peak_db)
    )
    assert [packet.payload for packet in packets] == [BYTES[:1800]] * 5


STORED = [
    Header(2, 20, 0, -3.0, "1/2", 2.8, 1),
    Header(2, 100, 1, -2.0, "2/3", 3.0, 3),
    Header(2, 2800, 2, -1.0, "3/4", 3.3, 4),
    Header(2, 300, 3, 2.5, "5/6", 4.5, 6),
    Header(2, 77, 4, 0.0, "none", 4.0, 2),
]


def test_the_stored_frames_of_version_2_are_read_and_follow_the_page():
    samples = np.fromfile(DATA / "frames-v2.ci8", "i1").astype(np.float32).view(np.complex64) / 127
    packets = declip.receive_packets(declip.profile(), samples)
    assert [packet.payload for packet in packets] == [BYTES[: header.length] for header in STORED]
    for header, packet in zip(STORED, packets):
        frame, samples = np.split(samples, [len(ours(DEFAULT, header))])
        assert np.all(compare(DEFAULT, header, frame) < [-40, -25, 0.2])
        assert (packet.counter, packet.mode.code_rate) == (header.counter, header.rate)
        assert (packet.mode.clip_db, packet.mode.peak_db) == (header.clip_db, header.peak_db)


def difference_db(made, specified):
    gain = np.vdot(specified, made).real / np.sum(abs(specified) ** 2)
    return 20 * np.log10(np.linalg.norm(made / gain - specified) / np.linalg.norm(specified))


@pytest.mark.parametrize("name", AUDIO_PROFILES)
@pytest.mark.parametrize(
    "header",
    [Header(3, 1, 0, -2.25, "1/4", 14.7, 2), Header(3, 333, 255, 100, "5/6", 14.7, 6)],
    ids=["short", "long"],
)
def test_version_3_is_as_specified(name, header):
    spec, link = AudioFormat(name), declip.profile(name)
    sender = declip.PacketSender(link.plan, link.cp_len)
    sender.mode = declip.Mode.tuned(declip.constellations()[header.constellation - 1], header.rate)
    sender.mode.clip_db, sender.mode.peak_db, sender.counter = (
        header.clip_db,
        header.peak_db,
        header.counter + 256,
    )
    assert (
        difference_db(sender.send(BYTES[: header.length]), spec.frame(header, BYTES[: header.length])) < -100
    )
    assert (link.audio.sample_rate, link.audio.centre_hz) == (spec.rate, spec.centre)


STORED_V3 = {
    "hf-500": Header(3, 209, 0, -4, "1/2", 2.3, 2),
    "hf-1700": Header(3, 566, 1, -4, "2/5", 2.3, 2),
    "hf-2400": Header(3, 2728, 2, -1, "2/3", 3.2, 4),
    "room": Header(3, 1892, 3, -4, "1/2", 2.3, 2),
}


@pytest.mark.parametrize("name", AUDIO_PROFILES)
def test_the_stored_frames_of_version_3_are_read_and_follow_the_page(name):
    """The difference is the second stage's."""
    header, samples = STORED_V3[name], np.load(DATA / "frames-v3.npz")[name].astype(np.float32).view(
        np.complex64
    )
    (packet,) = declip.receive_packets(declip.profile(name), samples)
    assert (packet.payload, packet.counter, packet.mode.frame_version) == (
        BYTES[: header.length],
        header.counter,
        3,
    )
    assert (packet.mode.clip_db, packet.mode.peak_db) == (header.clip_db, header.peak_db)
    assert difference_db(samples, AudioFormat(name).frame(header, packet.payload)) < -15
