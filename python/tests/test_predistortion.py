# SPDX-License-Identifier: GPL-3.0-or-later
"""Measuring an amplifier and pre-distorting for it, against amplifiers and meters made of NumPy and SciPy."""
import re
import struct

import numpy as np
import pytest
from gnuradio import blocks, declip
from gnuradio.declip import impairments
from gnuradio.declip.amplifiers.predistortion import predistorted
from gnuradio.declip.cli.amplifier import MAX_RECORDED_SAMPLES
from gnuradio.declip.studies import learning
from scipy import signal

import stand_in
from support import DATA, gaussian, run, tag, tags_of

LINK = declip.profile(frame_version=2)
LOW_PASS = signal.firwin(257, 0.25, window=("kaiser", 9))
GAIN = 2 / 0.9  # puts the modem's peak 6 dB over the saturation
STORED = DATA / "amplifier-v1.txt"


def widen(samples):
    return signal.resample_poly(samples, 4, 1, window=LOW_PASS)


def narrow(samples):
    return signal.resample_poly(samples, 1, 4, window=LOW_PASS)


FRAMES = widen(declip.send_packets(LINK, np.random.default_rng(21).bytes(10 * 2696)))
OTHER = widen(declip.send_packets(LINK, np.random.default_rng(22).bytes(2696)))


def rapp(smoothness=2, degrees=20, gain=GAIN):
    def amplifier(samples):
        power = abs(gain * samples) ** 2
        turn = np.exp(1j * np.radians(degrees) * power / (1 + power))
        return gain * samples * turn / (1 + power**smoothness) ** (0.5 / smoothness)

    return amplifier


def saleh(samples):
    power = abs(GAIN * samples) ** 2 / 4
    return GAIN * samples / (1 + power) * np.exp(1j * np.pi / 6 * power / (1 + power))


def with_memory(samples):
    curved = rapp()(samples)
    return curved + 0.1 * np.roll(curved, 1) + 0.08j * np.roll(curved, 1) * abs(np.roll(curved, 2)) ** 2


def aclr_db(wide):
    frequencies, density = signal.welch(wide, 4, "blackmanharris", 2048, return_onesided=False, detrend=False)
    own, *beside = (density[abs(frequencies - centre) < 209 / 512].sum() for centre in (0, -1, 1))
    return 10 * np.log10(own / max(beside))


def power_db(samples):
    return 10 * np.log10(np.mean(abs(samples) ** 2))


def error_db(found, expected):
    """At the best gain."""
    return power_db(found * np.vdot(found, expected) / np.vdot(found, found) - expected) - power_db(expected)


def heard(wide, snr_db=20):
    return impairments.air(impairments.echoes(narrow(wide), 23), snr_db, seed=24).astype(np.complex64)


def recorded(samples, delay=0.0, frequency=0.0, snr_db=50):
    padded = np.pad(samples, 2000)
    late = np.fft.ifft(
        np.fft.fft(padded) * np.exp(-2j * np.pi * (delay - 2000) * np.fft.fftfreq(len(padded)))
    )
    noise = samples.std() * 10 ** (-snr_db / 20) * gaussian(np.random.default_rng(25), len(late))
    return 0.1j * (late * np.exp(2j * np.pi * frequency * np.arange(len(late))) + noise)


@pytest.mark.parametrize("amplifier", [rapp(1.2, 10), rapp(5, 30), saleh], ids=["soft", "hard", "saleh"])
def test_ten_frames_through_echoes_linearise_an_amplifier_at_full_power(amplifier):
    model = declip.amplifier_from_frames(LINK, heard(amplifier(FRAMES)))
    sent = declip.predistort(OTHER, model)
    assert model.is_saturated and abs(sent).max() <= model.drive_limit <= model.peak < 0.91
    assert aclr_db(amplifier(OTHER)) < 25 and aclr_db(amplifier(sent)) > 52
    assert power_db(amplifier(sent)) > -4.2 and error_db(amplifier(sent), OTHER) < -42


def test_an_amplifier_below_saturation_is_linearised_only_as_far_as_it_was_measured():
    amplifier = rapp(gain=1.3)
    model = declip.amplifier_from_frames(LINK, heard(amplifier(FRAMES[:200_000])))
    assert not model.is_saturated and model.compression_db == pytest.approx(
        5 * np.log10(1 + 1.16**4), abs=0.2
    )
    assert abs(declip.predistort(OTHER, model, peak=1e-3)).max() <= 0.9


@pytest.mark.parametrize(
    "make, cause",
    [
        (lambda part: heard(part), "not driven far enough"),
        (lambda part: heard(np.r_[rapp()(part), rapp(gain=1.2)(part)]), "too uncertain"),
        (lambda part: impairments.converter(heard(rapp()(part), 25), -1), "overloaded"),
        (lambda part: heard(part, -10), "no frame"),
    ],
)
def test_frames_that_do_not_show_the_amplifier_are_refused(make, cause):
    with pytest.raises(ValueError, match=cause):
        declip.amplifier_from_frames(LINK, make(FRAMES[:134_880]))


@pytest.mark.parametrize("delay, frequency", [(1234.37, 0.013), (-700.6, -0.31)])
def test_recordings_are_aligned_and_give_the_curve(delay, frequency):
    output = recorded(rapp()(FRAMES[:20000]), delay, frequency)[:19000] + 0.002
    model, report = declip.amplifier_from_recordings(FRAMES[:20000], output)
    assert report.delay == pytest.approx(delay, abs=0.02)
    assert report.frequency_offset == pytest.approx(frequency, abs=1e-7)
    assert not model.has_memory and report.error_db == pytest.approx(-50, abs=1)
    sizes = np.linspace(0, model.peak, 50)
    assert error_db(model.curve(sizes), rapp()(sizes)) < -55


def test_a_recorder_whose_clock_drifts_is_followed():
    sent = FRAMES[:50000]
    model, report = declip.amplifier_from_recordings(sent, signal.resample(rapp()(sent), 50003), memory=False)
    assert report.drift_ppm == pytest.approx(60, abs=0.5) and model.error_db < -55


def test_memory_is_modelled_and_undone():
    output = recorded(with_memory(FRAMES[:30000]), 7.3, 0.002)
    model, report = declip.amplifier_from_recordings(FRAMES[:30000], output, 4e6)
    curve, _ = declip.amplifier_from_recordings(FRAMES[:30000], output, memory=False)
    assert model.has_memory and report.error_db < -46 < -35 < report.curve_error_db
    with_it, without = (aclr_db(with_memory(declip.predistort(OTHER, each))) for each in (model, curve))
    assert with_it > 48 and with_it > without + 6
    with pytest.raises(ValueError, match="measured at 4 MS/s"):
        declip.predistort(OTHER, model, sample_rate=8e6)


@pytest.mark.parametrize(
    "make, cause",
    [
        (lambda x: (x, recorded(rapp()(x), snr_db=8)), "too poor"),
        (lambda x: (x, rapp()(x).conj()), "too poor"),
        (lambda x: (rapp(gain=1.5)(x), x), "its input first"),
        (lambda x: (x, x[:1000]), "in common"),
        (lambda x: (x, 0 * x), "output is silent"),
        (lambda x: (np.r_[x, np.nan], x), "not finite"),
        (lambda x: (x / abs(x), x / abs(x)), "most amplitudes|does not follow|in common"),
    ],
)
def test_recordings_that_give_no_model_are_refused(make, cause):
    with pytest.raises(ValueError, match=cause):
        declip.amplifier_from_recordings(*make(FRAMES[1000:7000]), memory=False)


def test_a_recording_beyond_full_scale_never_takes_the_predistorter_there():
    model, report = declip.amplifier_from_recordings(3 * OTHER[:8000], rapp()(OTHER[:8000]), memory=False)
    assert report.inverse_error_db < -50 and 0.95 < abs(declip.predistort(OTHER, model)).max() <= 1


def by_the_format(text, samples):
    """The amplifier that a file describes, as docs/frames.md defines it."""
    lines = [line.split() for line in text.splitlines()]
    points, terms = (
        np.array([row[1:] for row in lines if row[0] == key], float) for key in ("point", "memory")
    )
    outputs = points[:, 1] * np.exp(1j * np.radians(points[:, 2]))
    curved = np.interp(abs(samples), np.r_[0, points[:, 0]], np.r_[0, outputs]) * np.exp(
        1j * np.angle(samples)
    )
    return curved + sum(
        complex(real, imaginary) * np.roll(curved, int(delay)) * abs(np.roll(curved, int(lag))) ** order
        for delay, lag, order, real, imaginary in terms
    )


def test_the_stored_file_of_version_1_means_what_the_format_says():
    model, samples = declip.load_amplifier(STORED), np.pad(OTHER[:8000], 100)
    assert (model.has_memory, model.sample_rate) == (True, 4e6)
    sink = blocks.vector_sink_c()
    run([blocks.vector_source_c(samples), declip.amplifier(file=str(STORED)), sink])
    assert np.allclose(sink.data(), by_the_format(STORED.read_text(), samples), atol=1e-5)
    assert aclr_db(with_memory(declip.predistort(OTHER, STORED))) > 48
    again = declip.AmplifierModel(model.text().replace("\n", "\r\n"))
    assert np.allclose(declip.predistort(samples, again), declip.predistort(samples, model), atol=1e-4)


def edited(old, new):
    return lambda text: re.sub(old, new, re.sub(r"end \w+", "end", text), count=1)


@pytest.mark.parametrize(
    "damage, cause",
    [
        (lambda text: "", "no amplifier file"),
        (lambda text: "\xff\0" * 999, "no amplifier file"),
        (lambda text: text[: text.index("inverse -3")], "cut short"),
        (lambda text: text + text, "line"),
        (lambda text: text.replace(" 0.9", " 0.8", 1), "checksum|line"),
        (lambda text: text.replace("headroom_db ", "headroom_db 1"), "checksum"),
        (edited("amplifier 1", "amplifier 2"), "version 2"),
        (edited(r"point (\S+) \S+", r"point \1 nan"), "line 6"),
        (edited(r"point .*\n", ""), "line 7"),
        (edited("memory -24", "memory -25"), "line"),
        (edited(r"error_db \S+", "error_db -9"), "too poor"),
    ],
)
def test_a_damaged_or_poor_file_is_named_and_not_used(tmp_path, damage, cause):
    path = tmp_path / "mine.txt"
    path.write_text(damage(STORED.read_text()), encoding="latin-1")
    with pytest.raises(ValueError, match=f"mine.txt: .*({cause})"):
        declip.load_amplifier(path)
    with pytest.raises(ValueError, match=cause):
        declip.predistorter(str(path))


@pytest.mark.parametrize("file, factor", [(declip.EXAMPLE_AMPLIFIER, 4), (str(STORED), 4), (str(STORED), 1)])
def test_the_block_keeps_time_and_tags_and_agrees_with_the_array(file, factor):
    wide = np.pad(OTHER[:12000], 400)
    samples, marks = narrow(wide) if factor == 4 else wide, [0, 777, 3199]
    for is_enabled, expected in (True, declip.predistort(wide, file, 0.9)), (False, wide):
        source = blocks.vector_source_c(samples, tags=[tag(place, "mark", place) for place in marks])
        block, sink = (
            declip.predistorter(file, 0.9, factor, factor / 4, 0, is_enabled),
            blocks.vector_sink_c(),
        )
        run([source, block, sink], chunk=500)
        assert np.allclose(sink.data()[800:-800], expected[800:-800], atol=0.01) and len(sink.data()) == len(
            wide
        )
        assert tags_of(sink, "mark") == [(place * factor, place) for place in marks]


def test_no_input_takes_it_past_the_limit_and_pieces_change_nothing():
    model, wild = declip.load_amplifier(STORED), OTHER[:3000].astype(np.complex64)
    wild[::100] = np.resize([np.nan, np.inf, 3e38, 1e18j, 50], 30)
    whole = declip.predistort(wild, model, 0.9, 0.25)
    assert len(whole) == len(wild) and abs(whole).max() <= model.drive_limit
    pieces = predistorted(np.split(wild, [0, 5, 11, 2000]), model, 0.9, 0.25)
    assert np.allclose(np.concatenate(list(pieces)), whole, atol=1e-6)


def test_a_rate_that_is_too_low_is_refused():
    with pytest.raises(ValueError, match="too low"):
        declip.predistort(narrow(OTHER), STORED)
    with pytest.raises(ValueError, match="too low"):
        declip.predistorter(str(STORED), interpolation=2)


def test_the_command_fits_recordings_and_plots_them(command, tmp_path):
    OTHER[:10000].astype(np.complex64).tofile(tmp_path / "in.cf32")
    recorded(with_memory(OTHER[:10000]), 30, 1e-3).astype(np.complex64).tofile(tmp_path / "out.cf32")
    printed = command("amplifier", "in.cf32", "out.cf32", "-o", "pa.txt", "--sample-rate", 4e6).stdout
    assert re.search(r"Frequency offset +(4000\.|3999\.)", printed) and "with memory" in printed
    assert (
        float(re.search(r"The model +(\S+)", printed)[1])
        == declip.load_amplifier(tmp_path / "pa.txt").error_db
        < -45
    )
    assert (tmp_path / "pa-curve.png").read_bytes().startswith(b"\x89PNG")
    assert (
        "also the input"
        in command("amplifier", "in.cf32", "out.cf32", "-o", "in.cf32", status=1, cold=True).stderr
    )


def test_a_pipe_that_is_too_long_for_an_amplifiers_fit_is_cut_with_a_word(command, tmp_path):
    np.ones(8, np.complex64).tofile(tmp_path / "out.cf32")
    piped = bytes(2 * MAX_RECORDED_SAMPLES + 2)
    done = command("amplifier", "-", "out.cf32", "--format=ci8", "-o", "a.amplifier", input=piped, status=1)
    assert "-: only its first" in done.stderr


def test_the_table_shows_what_a_curve_from_the_air_gives_back(monkeypatch):
    monkeypatch.setattr(learning, "PREDISTORTED", {"Saleh": learning.PREDISTORTED["Saleh"]})
    monkeypatch.setattr(learning, "MEASUREMENTS", 1)
    row = learning.predistortion_table(10, seed=26).splitlines()[2]
    _, backed_off, _, _, need, _, aclr, _ = map(float, re.findall(r"-?[\d.]+", row))
    assert need < 13.4 and backed_off > 20 and aclr > 52


@pytest.fixture
def link(command, tmp_path):
    """Sends a file through an amplifier to an 8-bit radio at another rate. Gives the amplifier's output."""
    (tmp_path / "in").write_bytes(np.random.default_rng(27).bytes(26000))

    def send(amplifier, *flags):
        command("tx", "in", "sent.cf32", "--radio-rate", 4e6, *flags)
        wide = amplifier(np.fromfile(tmp_path / "sent.cf32", np.complex64))
        air = impairments.converter(impairments.other_rate(heard(wide), 12, 5), -15)
        (air.view(float) * 128 + 127.5).astype(np.uint8).tofile(tmp_path / "air.cu8")
        return wide

    return send


RECEIVE = "rx", "air.cu8", "out", "--radio-rate", 2.4e6, "--save-amplifier", "pa"


def test_rx_measures_what_tx_then_undoes_and_a_second_measurement_spoils_nothing(link, command, tmp_path):
    assert aclr_db(link(rapp(3, 25))) < 25
    assert "driven far enough to show its saturation" in command(*RECEIVE).stderr
    saved, wide = (tmp_path / "pa").read_text(), link(rapp(3, 25), "--predistort", "pa")
    assert aclr_db(wide) > 52 and power_db(wide) > -3.7
    assert "is left as it was" in command(*RECEIVE, status=1).stderr
    link(rapp(3, 25, 1.3 * GAIN), "--predistort", "pa")
    (tmp_path / "out").unlink()
    assert "seem to be pre-distorted" in command(*RECEIVE, status=1).stderr
    assert (tmp_path / "pa").read_text() == saved
    assert (tmp_path / "out").read_bytes() == (tmp_path / "in").read_bytes()


@pytest.mark.parametrize(
    "flags, cause",
    [
        (("--predistort", declip.EXAMPLE_AMPLIFIER, "--radio-rate", 2e6), "raise --radio-rate"),
        (("--predistort", STORED, "--radio-rate", 5e6), "measured at 4 MS/s"),
        (("--predistort", "in"), "no amplifier file"),
    ],
)
def test_tx_sends_nothing_that_it_cannot_predistort(link, command, tmp_path, flags, cause):
    assert cause in command("tx", "in", "sent.cf32", *flags, status=1).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["in"]


def amplify_the_air(path, amplifier):
    """In place, in the stand-in radios' file. Gives the samples that were amplified."""
    data, header, place, parts = bytearray(path.read_bytes()), struct.Struct("ddQ?7x"), 0, []
    while place < len(data):
        *_, count, is_silent = header.unpack_from(data, place)
        parts.append(np.frombuffer(data, np.complex64, count * (not is_silent), place + header.size))
        place += header.size + parts[-1].nbytes
        parts[-1][:] = amplifier(parts[-1]) / 2
    path.write_bytes(data)
    return 2 * np.concatenate(parts)


def test_two_radios_measure_and_predistort(command, tmp_path):
    (tmp_path / "in").write_bytes(np.random.default_rng(28).bytes(12000))
    tuned = "--frequency=433.92e6", "--sample-rate=2e5"

    def send(*flags):
        done = command(
            "tx",
            "in",
            stand_in.address("pluto"),
            *tuned,
            "--radio-rate=8e5",
            "--gain=80",
            *flags,
            status=None,
        )
        assert done.returncode == 0 or "went out whole" in done.stderr, done.stderr
        return amplify_the_air(tmp_path / "air", rapp())

    assert aclr_db(send()) < 25
    command(
        "rx",
        stand_in.address("pluto"),
        "out",
        *tuned,
        "--tune-offset=2e5",
        "--gain=36",
        "--save-amplifier=pa",
    )
    assert aclr_db(send("--predistort=pa")[20000:]) > 50
