# SPDX-License-Identifier: GPL-3.0-or-later
"""The audio profiles, from bytes through real audio and models of HF channels and rooms to bytes."""
import functools

import numpy as np
import pytest
from gnuradio import declip
from gnuradio.declip import impairments
from gnuradio.declip._native import Downconverter, Upconverter
from gnuradio.declip.modem.packets import from_audio, to_audio
from gnuradio.declip.studies import codec2, sound
from gnuradio.declip.studies.timing import MissingPeer
from scipy import signal

from support import gaussian

RATES = {"hf-500": 8000, "hf-1700": 8000, "hf-2400": 8000, "room": 16000}
every_profile = pytest.mark.parametrize("name", RATES)


@functools.cache
def sent(name, frames=10):
    modem = sound.OurModem(name, RATES[name])
    return modem, *sound.transmission(modem, RATES[name], 1, frames)


def listen(name, audio, **options):
    link = declip.profile(name)
    receiver = declip.PacketReceiver(link.plan, link.cp_len, **options)
    return receiver.receive(from_audio(link, audio, RATES[name])), receiver.status()


@pytest.mark.parametrize("audio_rate", [8000, 11025, 44100, 192000])
def test_the_converters_move_a_tone_there_and_back_however_it_is_cut(audio_rate):
    tone = 0.5 * np.exp(2j * np.pi * -300 * np.arange(2400) / 2400)
    up, down = Upconverter(2400, 1500, audio_rate), Downconverter(2400, 1500, audio_rate)
    audio = np.concatenate([*map(up.push, np.split(tone, [1, 2, 1000])), up.flush()])
    assert np.array_equal(audio, to_audio(declip.profile("hf-1700"), tone, audio_rate))
    middle = np.arange(audio_rate // 4, audio_rate // 2)
    wave = np.exp(2j * np.pi * 1200 * middle / audio_rate)
    fit = np.linalg.lstsq(np.c_[wave.real, wave.imag], audio[middle], rcond=None)
    assert np.hypot(*fit[0]) == pytest.approx(0.5, rel=2e-3) and fit[1] < 1e-7 * len(middle)
    back = np.concatenate([*map(down.push, np.split(audio, [3, 5000])), down.flush()])[600:1800]
    assert abs(np.mean(back / tone[600:1800])) == pytest.approx(1, rel=4e-3)
    assert np.std(back / tone[600:1800]) < 1e-3


@pytest.mark.parametrize(
    "arguments, message",
    [
        ((8000, 3500, 8000), "cannot hold a band that reaches 6225 Hz"),
        ((8000, 1000, 48000), "must lie above 0 Hz"),
        ((800, 1500, float("nan")), "cannot hold"),
        ((800, 1500, 1e9), "ratio"),
    ],
)
@pytest.mark.parametrize("converter", [Upconverter, Downconverter])
def test_a_band_that_does_not_fit_the_audio_is_refused(converter, arguments, message):
    with pytest.raises(ValueError, match=message):
        converter(*arguments)


def test_a_wrong_size_or_length_names_the_profile():
    with pytest.raises(ValueError, match="room has 2048"):
        declip.profile("room", 256)
    with pytest.raises(ValueError, match="hf-500 holds 209"):
        declip.send_packets(declip.profile("hf-500"), [bytes(210)])
    with pytest.raises(ValueError, match="not one for audio"):
        to_audio(declip.profile(), np.zeros(9))


@pytest.mark.parametrize(
    "name, speed", [("hf-500", 255), ("hf-1700", 890), ("hf-2400", 4500), ("room", 3000)]
)
def test_each_profile_keeps_its_width_its_speed_and_its_peak(name, speed):
    modem = sound.OurModem(name, RATES[name])
    width, papr_db, seconds, bit_rate = map(float, sound.describe_signal(modem, RATES[name]))
    assert width <= modem.link.audio.width_hz and bit_rate >= speed and seconds <= 4.51
    assert papr_db < modem.link.plan.peak_db + 0.5 and 0.85 < abs(modem.send(b"peak")).max() <= 0.9


@pytest.mark.parametrize(
    "name, spread_hz, level_db, hz",
    [
        ("hf-500", 0, -3, 50),
        ("hf-500", 1, 2, -50),
        ("hf-1700", 0, 0.3, -50),
        ("hf-1700", 1, 5, 31),
        ("hf-2400", 0, 12.3, 50),
        ("hf-2400", 1, 17, -17),
    ],
)
def test_nine_frames_in_ten_cross_the_hf_channels(name, spread_hz, level_db, hz):
    modem, payloads, audio = sent(name)
    heard = modem.receive(impairments.sideband(audio, 8000, level_db, spread_hz, hz=hz))
    assert heard <= payloads and len(heard) >= 9


@pytest.mark.parametrize("name, level_db", [("hf-500", 0), ("hf-1700", 4)])
@pytest.mark.parametrize("part", [slice(None, 12000), slice(-12000, None)], ids=["start", "end"])
def test_a_frame_is_found_without_a_third_of_it(name, level_db, part):
    """Whether that is in a fade, or beyond the recording."""
    modem = sound.OurModem(name, 8000)
    payload = bytes(range(100)).ljust(modem.frame_bytes)
    audio = modem.send(payload)
    audio[part] = 0
    heard = impairments.sideband(audio, 8000, level_db, 0)
    assert modem.receive(heard) == {payload}
    assert modem.receive(heard[28000:] if part.start is None else heard[: 4000 + len(audio)]) == {payload}


def test_an_inverted_sideband_and_a_slow_clock_are_undone_and_reported():
    _, payloads, audio = sent("hf-2400", 2)
    inverted = (signal.hilbert(audio).conj() * np.exp(2j * np.pi * 3000 / 8000 * np.arange(len(audio)))).real
    stretched = signal.resample(inverted, round(len(audio) * (1 + 300e-6)))
    packets, status = listen("hf-2400", impairments.sideband(stretched, 8000, 20, 0, hz=40))
    assert {packet.payload for packet in packets} == payloads and status.is_swapped
    for packet in packets:
        assert packet.drift_ppm == pytest.approx(-300, abs=25)
        assert packet.carrier_offset * 25 == pytest.approx(-40, abs=1)


@pytest.mark.parametrize("level_db", [1, 10, 25])
def test_the_stated_snr_is_that_in_the_modems_own_rate(level_db):
    packets, _ = listen("hf-1700", impairments.sideband(sent("hf-1700", 4)[2], 8000, level_db, 0))
    papr_db, band_db = 2.4, 10 * np.log10(2400 / 3000)
    assert np.mean([p.snr_db for p in packets]) == pytest.approx(level_db - papr_db - band_db, abs=0.7)


def morse(seconds, rate, seed):
    random = np.random.default_rng(seed)
    keys = np.repeat(random.integers(2, size=int(seconds / 0.06) + 1), round(0.06 * rate))[
        : int(seconds * rate)
    ]
    hz = np.repeat(random.uniform(1250, 1750, int(seconds / 10) + 1), 10 * rate)[: len(keys)]
    return signal.lfilter([0.03], [1, -0.97], keys) * np.sin(2 * np.pi * np.cumsum(hz) / rate)


def speech(seconds, rate, seed):
    """Syllables of a gliding buzz or a hiss, through three formants each."""
    random, syllables, length = np.random.default_rng(seed), [], rate // 4
    for _ in range(int(4 * seconds)):
        pitch = np.cumsum(np.linspace(*random.uniform(90, 220, 2), length)) / rate
        voice = (
            np.diff(np.floor(pitch), prepend=0) if random.random() < 0.8 else random.normal(0, 0.1, length)
        )
        poles = 0.97 * np.exp(2j * np.pi * random.uniform([300, 900, 2200], [800, 2200, 3200]) / rate)
        voice = signal.lfilter([1], np.poly([*poles, *poles.conj()]).real, voice) * np.hanning(length)
        syllables.append(voice / voice.std() * (random.random() < 0.8))
    return 0.1 * np.concatenate(syllables)


def noise(seconds, rate, seed):
    return np.random.default_rng(seed).normal(0, 0.1, int(seconds * rate))


@every_profile
def test_noise_speech_and_morse_are_not_taken_for_frames(name):
    packets, status = listen(
        name, np.concatenate([kind(30, RATES[name], 5) for kind in (noise, speech, morse)])
    )
    assert packets == [] and status.frames_seen == 0


@pytest.mark.parametrize("name, level_db", [("hf-500", -1.5), ("hf-1700", 2.5), ("hf-2400", 15)])
def test_static_crashes_and_morse_cost_only_what_they_hit(name, level_db):
    modem, payloads, audio = sent(name, 4)
    heard = impairments.sideband(audio, 8000, level_db, 0)
    crashes = 300 * heard.std() * noise(len(heard) / 8000 + 1, 8000, 3)[: len(heard)]
    assert modem.receive(heard + crashes * (np.arange(len(heard)) % 11000 < 400)) == payloads
    assert (
        modem.receive(heard + heard.std() * morse(len(heard) / 8000 + 1, 8000, 4)[: len(heard)]) == payloads
    )


@pytest.mark.parametrize("room", sound.ROOMS)
def test_frames_cross_each_room(room):
    assert sound.lost_in_room(room, "1/4" if "all sides" in room else "1/2", seed=3, frames=2) == 0


@every_profile
def test_the_packets_do_not_depend_on_threads_or_pushes_and_can_be_watched(name):
    link = declip.profile(name)
    frames = declip.send_packets(link, [b"one", b"two", b"three"])
    samples = np.pad(frames, 777) + 0.05 * gaussian(np.random.default_rng(6), len(frames) + 1554)
    whole = declip.receive_packets(link, samples, threads=2, keep="symbols")
    receiver = declip.PacketReceiver(link.plan, link.cp_len, keep="symbols", watch_rounds=True)
    tail = np.zeros(2 * len(frames) // 3)
    pieces = [
        p for piece in np.array_split(np.r_[samples, tail], 301) for p in receiver.receive(piece, False)
    ]
    assert [packet.payload for packet in whole] == [b"one", b"two", b"three"] and len(pieces) == 3
    for index, (one, other) in enumerate(zip(whole, pieces)):
        assert np.array_equal(one.kept, other.kept) and one.kept.shape == (
            link.audio.symbols,
            link.plan.fft_len,
        )
        assert one.offset == other.offset == pytest.approx(777 + index * len(frames) / 3, abs=link.cp_len)
    receiver.receive(samples[: 777 + len(frames) // 3])
    assert receiver.rounds[0].shape == whole[0].kept.shape


def test_frames_that_are_missing_are_counted_across_the_counters_wrap():
    link = declip.profile("hf-500")
    sender, frames = declip.PacketSender(link.plan, link.cp_len, code_rate="2/5"), []
    for sender.counter in (253, 254, 257, 258):
        frames.append(sender.send(b"count"))
    receiver = declip.PacketReceiver(link.plan, link.cp_len)
    assert [packet.counter for packet in receiver.receive(np.concatenate(frames))] == [253, 254, 1, 2]
    assert receiver.status().frames_lost == 2


@every_profile
def test_wild_samples_and_cut_frames_leave_the_next_frame_whole(name):
    link, random = declip.profile(name), np.random.default_rng(7)
    frame = declip.send_packets(link, [b"after"])
    wild = frame * random.choice([1, 1e14, np.nan, 1e-30], len(frame) // 97 + 1).repeat(97)[: len(frame)]
    parts = [wild, frame[: len(frame) // 7], 1e-25 * frame, np.ones(999), frame[-len(frame) // 9 :]]
    packets = declip.receive_packets(link, np.concatenate([*parts, declip.send_packets(link, [b"last"])]))
    assert packets[-1].payload == b"last" and {packet.payload for packet in packets} <= {
        b"last",
        b"after",
        None,
    }


def test_the_pattern_keeps_its_preamble():
    link = declip.profile("hf-1700")
    samples = declip.PacketSender(link.plan, link.cp_len).send_pattern(5)
    (packet,) = declip.receive_packets(link, samples, keep="symbols")
    assert (packet.is_pattern, packet.mode.frame_version, len(packet.kept)) == (True, 2, 5)


@pytest.mark.parametrize("mode, papr_db, level_db", [("DATAC1", 4.7, 8), ("DATAC3", 4, 2.5)])
def test_codec2_is_clipped_and_reaches_as_far_as_it_should(mode, papr_db, level_db):
    try:
        modem = codec2.Codec2Modem(mode)
    except MissingPeer as package:
        pytest.skip(f"{package} is not installed")
    payloads, audio = sound.transmission(modem, 8000, 1, 1)
    assert float(sound.describe_signal(modem, 8000)[1]) == pytest.approx(papr_db, abs=0.4)
    assert modem.receive(impairments.sideband(audio, 8000, level_db, 0)[12000:-24000]) == payloads
