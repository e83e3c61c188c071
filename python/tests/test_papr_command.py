# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_declip papr` on recordings, real signals and standard channels, against closed forms and SciPy."""
import json

import numpy as np
import pytest
from gnuradio import blocks, declip
from gnuradio.declip.recordings import RecordingError, open_recording, real
from scipy import signal

from processes import peak_kilobytes
from recording_files import CI16, FILES, SAMPLES, mat_bytes, npy_bytes, wav_bytes
from support import gaussian, run

TIME = np.arange(4000)
TWO_TONES = 0.4 * (np.cos(2 * np.pi * 0.0213 * TIME + 1) + np.cos(2 * np.pi * 0.0313 * TIME))
AUDIO = np.rint(TWO_TONES * 32767).astype("<i2")
DITHER = np.random.default_rng(1).integers(-1, 2, len(AUDIO)).astype("<i2")


def table(row, top):
    return top + "".join(row.format(n, n * 1e-6 - 2e-3, n * 1e-3, value) for n, value in enumerate(TWO_TONES))


REAL_FILES = {
    "mono.wav": (wav_bytes(AUDIO), 48000),
    "doubled.wav": (wav_bytes(np.c_[AUDIO, AUDIO]), 48000),
    "inverted.wav": (wav_bytes(np.c_[AUDIO, -AUDIO // 2]), 48000),
    "right.wav": (wav_bytes(np.c_[DITHER, AUDIO]), 48000),
    "offset.npy": (npy_bytes(TWO_TONES + 2.5), None),
    "a.rf32": (TWO_TONES.astype("<f4").tobytes(), None),
    "a.mat": (mat_bytes({"t": TIME / 8e3, "v": TWO_TONES, "fs": 8e3}), 8e3),
    "scope.csv": (table("{1:.6e},{3}\n", "Time (s),Channel 1 (V)\n").encode(), 1e6),
    "units.csv": (table("{2:.3f};{3}\n", "Zeit;Kanal A\n(ms);(V)\n").replace(".", ",").encode(), 1e6),
    "indexed.csv": (
        table("{0},{3},\n", "X,CH1,Start,Increment,\nSequence,Volt,-2e-3,1e-6,\n").encode(),
        None,
    ),
    "swapped.csv": (table("{3},{1:.6e},ok\n", "CH1,TIME,note\n").encode(), 1e6),
    "bare.txt": (table("{1} {3}\n", "").encode(), None),
    "column.csv": (table("{3}\n", "Rate,1e6\nVolts\n").encode(), None),
    "commas.csv": (table("{3:.5f}\n", "").replace(".", ",").encode(), None),
}


@pytest.fixture
def papr(command, tmp_path):
    """Runs the command on these bytes, and gives its JSON and its warnings."""

    def measure(name, content, *options):
        (tmp_path / name).write_bytes(content)
        done = command("papr", name, "--json", *options)
        return json.loads(done.stdout), done.stderr

    return measure


@pytest.mark.parametrize("name", REAL_FILES)
def test_a_real_signal_is_measured_by_its_envelope(papr, tmp_path, name):
    content, rate = REAL_FILES[name]
    reading, warnings = papr(name, content)
    assert (reading["signal"], reading["samples"], warnings) == ("real", len(TIME), "")
    assert reading["papr_db"] == pytest.approx(3.01, abs=0.02)
    assert reading["mean_power_db"] == pytest.approx(10 * np.log10(0.32), abs=0.02)
    assert open_recording(tmp_path / name, allow_real=True).sample_rate == rate


def test_complex_samples_on_one_axis_stay_complex_unless_the_user_says_so(papr, tmp_path):
    content = TWO_TONES.astype("<c8").tobytes()
    reading, warnings = papr("a.cf32", content)
    assert reading["papr_db"] == pytest.approx(6.02, abs=0.1) and "--signal real" in warnings
    assert papr("a.cf32", content, "--signal", "real")[0]["papr_db"] == pytest.approx(3.01, abs=0.02)
    assert papr("a.wav", REAL_FILES["doubled.wav"][0], "--signal", "complex")[0]["signal"] == "complex"
    (tmp_path / "a.wav").write_bytes(REAL_FILES["mono.wav"][0])
    with pytest.raises(RecordingError, match="real signal"):
        open_recording(tmp_path / "a.wav")


def test_the_envelope_is_scipys_in_chunks_of_any_size():
    count = 120_000
    bins = gaussian(np.random.default_rng(2), count) * (abs(np.fft.fftfreq(count) - 0.25) < 0.249)
    voltage = np.fft.ifft(bins, norm="ortho").real
    whole, split = (np.concatenate(list(real.envelopes(np.array_split(voltage, n)))) for n in (1, 37))
    assert np.array_equal(whole, split) and abs(whole.real - voltage)[17_000:-17_000].max() < 1e-3
    assert abs(whole - signal.hilbert(voltage))[17_000:-17_000].max() < 1e-3


def leaking(share, aclr_db, count, seed=3):
    """Noise in a channel with sheer edges, over a flat floor. Fixed magnitudes make its ACLR exact."""
    phases = np.exp(2j * np.pi * np.random.default_rng(seed).random(count))
    sizes = np.where(abs(np.fft.fftfreq(count)) <= share / 2, 1, 10 ** (-aclr_db / 20))
    return np.fft.ifft(phases * sizes, norm="ortho").astype("<c8")


@pytest.mark.parametrize(
    "rate, bandwidth, spacing",
    [
        (7.68e6, 1.08e6, 1.4e6),
        (122.88e6, 18e6, 20e6),
        (491.52e6, 19.08e6, 20e6),
        (491.52e6, 19.08e6, 19.08e6),
        (491.52e6, 98.28e6, 100e6),
        (1.92e6, 180e3, 200e3),
        (2e6, 11e3, 12.5e3),
        (2e6, 12.5e3, 12.5e3),
    ],
)
def test_the_aclr_of_standard_channels_holds_up_to_65_db(papr, rate, bandwidth, spacing):
    content = leaking(bandwidth / rate, 65, 1 << (18 if rate == 2e6 else 16)).tobytes()
    options = "--sample-rate", rate, "--bandwidth", bandwidth, "--spacing", spacing, "--oversampling", 1
    reading, warnings = papr("a.cf32", content, *options)
    assert reading["aclr_db"] == pytest.approx(65, abs=0.5) and not warnings


def test_a_narrow_channel_is_found_unaided_and_by_the_live_meter(papr):
    samples = leaking(0.00625, 60, 1 << 18)
    reading, _ = papr("a.cf32", samples.tobytes(), "--oversampling", 1)
    assert reading["channel"]["bandwidth"] == pytest.approx(0.00625, rel=0.03)
    probe = declip.papr_probe(0, 1, bandwidth=0.00625)
    run([blocks.vector_source_c(samples), probe])
    assert [reading["aclr_db"], probe.leakage().aclr_db] == pytest.approx([60, 60], abs=0.5)


@pytest.mark.parametrize("count", [8192, 65536])
def test_a_recording_that_is_too_short_for_its_aclr_says_so(papr, count):
    reading, warnings = papr("a.cf32", leaking(0.00625, 60, count).tobytes(), "--bandwidth", 0.00625)
    assert "too short" in warnings and (not reading["channel"] or reading["channel"]["is_too_short"])


def test_papr_prints_and_plots(command, tmp_path):
    name = "a $\\frac{$ <b>.bin"
    np.r_[np.zeros(3200), SAMPLES].astype(np.complex64).tofile(tmp_path / name)
    expected = 10 * np.log10(np.max(abs(SAMPLES) ** 2) / np.mean(abs(SAMPLES) ** 2))

    def papr_db(*options):
        return json.loads(command("papr", name, "--format", "cf32", "--json", *options).stdout)["papr_db"]

    assert papr_db("--oversampling", 1) == pytest.approx(expected, abs=1e-3)
    assert papr_db("--oversampling", 1, "--no-gate") == pytest.approx(
        expected + 10 * np.log10(6200 / 3000), abs=1e-3
    )
    assert f"{papr_db():.2f} dB" in command("papr", name, "--format", "cf32").stdout and papr_db() > expected
    assert (tmp_path / "a $\\frac{$ <b>-papr.png").read_bytes().startswith(b"\x89PNG")


def test_papr_measures_standard_input_and_warns_if_it_is_cut_off(command):
    done = command("papr", "-", "--format=ci16", "--json", "--oversampling=1", input=CI16 + b"?")
    power = abs(SAMPLES) ** 2
    expected = 10 * np.log10(power.max() / power.mean())
    assert json.loads(done.stdout)["papr_db"] == pytest.approx(expected, abs=1e-3)
    assert "standard input: it is cut off" in done.stderr


def test_papr_takes_constant_memory(tmp_path):
    def peak_for(size):
        with open(tmp_path / "a.ci16", "wb") as file:
            file.write(FILES["a.ci16"])
            file.truncate(size)
        return peak_kilobytes(tmp_path, "papr", "a.ci16", "--json", "--oversampling=1")

    assert peak_for(1 << 27) - peak_for(1 << 22) < 20_000
