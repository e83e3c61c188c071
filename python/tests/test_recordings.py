# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings in every format, from files and from pipes."""
import os
import subprocess

import numpy as np
import pytest
from gnuradio import declip
from gnuradio.declip.recordings import RecordingError, open_recording

from recording_files import (
    CI16,
    FILES,
    PAIRS,
    SAMPLES,
    iq_tar_bytes,
    load,
    mat_bytes,
    read,
    wav_bytes,
    write_with_the_file_meta_sink,
)


@pytest.mark.parametrize("name", FILES)
def test_each_format_gives_the_same_samples(name):
    samples, warnings = load(name, FILES[name])
    assert np.array_equal(samples, SAMPLES + (0.5 + 0.5j) / 128 * (name == "a.cu8")) and not warnings


@pytest.mark.parametrize(
    "name, rate, frequency",
    [
        ("a.cf32", None, None),
        ("16.wav", 48000, None),
        ("gqrx_20260101_120000_433920000_1800000_fc.raw", 1.8e6, 433.92e6),
        ("a.iq.tar", 32e6, 2.4e9),
        ("a.mat", 1e6, None),
        ("struct.mat", 2e6, None),
        ("24.sdriq", 2e6, 433.92e6),
        ("HackRF-20260101_120000-433_92MHz-2_5MSps-2MHz.complex16s", 2.5e6, 433.92e6),
    ],
)
def test_a_recording_tells_its_rate(tmp_path, name, rate, frequency):
    (tmp_path / name).write_bytes(FILES[name])
    recording = open_recording(tmp_path / name)
    assert (recording.sample_rate, recording.frequency) == (rate, frequency)


def test_a_portapack_states_its_tuning_beside_the_samples(tmp_path):
    (tmp_path / "BBD_0001.C16").write_bytes(CI16)
    (tmp_path / "BBD_0001.TXT").write_bytes(b"center_frequency=433920000\r\nsample_rate=500000\r\n")
    recording = open_recording(tmp_path / "BBD_0001.C16")
    assert (recording.sample_rate, recording.frequency) == (5e5, 433.92e6)


def test_the_user_settles_what_a_file_leaves_open():
    signed = wav_bytes((PAIRS * 128).astype("i1").view("u1"))
    assert np.array_equal(load("a.wav", signed, "ci8")[0], SAMPLES)
    assert np.array_equal(load("a.mat", mat_bytes({"tx": SAMPLES, "Rx": -SAMPLES}), "mat:Rx")[0], -SAMPLES)


def test_polar_samples_and_complex_numbers_with_a_part_left_out():
    polar = iq_tar_bytes(np.c_[abs(SAMPLES) * 4, np.angle(SAMPLES)], Format="polar", ScalingFactor=0.25)
    assert np.allclose(load("a.iq.tar", polar)[0], SAMPLES, atol=1e-6)
    samples, _ = load("a.txt", b"Signal\n0\n-2\n1e-3j\n1-i\n3\n-i\n1E+2-2E-1i\n")
    assert np.allclose(samples, [0, -2, 1e-3j, 1 - 1j, 3, -1j, 100 - 0.2j])


def test_complex_numbers_beside_a_column_of_words():
    samples, _ = load("a.csv", b"Gain,2+1i\nn,value,note\n0,3,first\n1,(1+2j),ok\n2,(3-4j),ok\n")
    assert np.array_equal(samples, [3, 1 + 2j, 3 - 4j])


@pytest.mark.parametrize("name", ["inline.cf32", "detached.dat", "detached.dat.hdr"])
def test_the_file_meta_sink_is_read(tmp_path, name):
    write_with_the_file_meta_sink(tmp_path / name.removesuffix(".hdr"), name.startswith("detached"))
    recording = open_recording(tmp_path / name)
    assert np.array_equal(np.concatenate(list(recording.chunks())), SAMPLES)
    assert (recording.sample_rate, recording.frequency, recording.cut_off) == (2e6, 915e6, None)


@pytest.mark.parametrize(
    "name, format",
    [("a.ci16", "ci16"), ("numpy.txt", "text"), ("unicode.txt", "text")]
    + [(name, None) for name in ("kiwi.wav", "unfinished.wav", "a.npy", "rows.npy", "a.mat", "a.sigmf.gz")],
)
def test_a_pipe_gives_the_same_samples(tmp_path, name, format):
    (tmp_path / name).write_bytes(FILES[name])
    os.mkfifo(tmp_path / "pipe")
    with subprocess.Popen(["dd", f"if={name}", "of=pipe", "bs=333", "status=none"], cwd=tmp_path):
        assert np.array_equal(read(tmp_path / "pipe", format), SAMPLES)


def test_a_live_pipe_gives_what_has_arrived_and_does_not_block():
    reader, writer = os.pipe()
    os.write(writer, CI16[:42])
    recording = open_recording(f"/dev/fd/{reader}", "ci16")
    chunks = recording.chunks()
    assert recording.is_stream and np.array_equal(next(chunks), SAMPLES[:10])
    assert len(next(chunks)) == 0
    os.write(writer, CI16[42:81])
    assert np.array_equal(next(chunks), SAMPLES[10:20]) and not recording.warnings()
    os.close(writer)
    assert list(chunks) == [] and "cut off" in recording.cut_off
    os.close(reader)


def test_a_silent_pipe_is_given_up(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(RecordingError, match="nothing arrived for 0.05 s"):
        open_recording(tmp_path / "pipe", timeout=0.05)
    with open(tmp_path / "pipe", "r+b", 0) as writer, pytest.raises(RecordingError, match="nothing arrived"):
        writer.write(FILES["a.sigmf"][:2000])
        open_recording(tmp_path / "pipe", timeout=0.05)


def test_a_curve_comes_from_two_recordings(tmp_path):
    before = np.linspace(0, 2, 5000) * np.exp(1j * np.arange(5000))
    for name, values in (("in.cf32", before), ("out.cf32", 7j * before / (1 + abs(before) ** 2 / 8))):
        values.astype(np.complex64).tofile(tmp_path / name)
    sizes = np.linspace(0, 2, 33)
    assert np.allclose(
        declip.measured_curve(tmp_path / "in.cf32", tmp_path / "out.cf32"),
        sizes / (1 + sizes**2 / 8) * 0.75,
        atol=0.01,
    )
