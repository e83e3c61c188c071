# SPDX-License-Identifier: GPL-3.0-or-later
import gzip
import hashlib
import itertools
import json
import os
import struct
import subprocess
import tarfile
import tracemalloc

import numpy as np
import pmt
import pytest
from gnuradio import blocks, declip, gr
from gnuradio.declip import cli
from gnuradio.declip.recordings import RecordingError, open_recording, sigmf, wav

from recording_files import (
    ARCHIVED,
    BIG_ENDIAN,
    CI16,
    FILES,
    META,
    PAIRS,
    SAMPLES,
    chunk,
    iq_tar_bytes,
    mat_bytes,
    npy_bytes,
    read,
    riff,
    sigmf_bytes,
    tar_bytes,
    wav_bytes,
    zip_bytes,
)
from support import DATA, GR_DECLIP, ROOT


@pytest.fixture
def load(tmp_path):
    """Writes a file, and gives its samples and its warnings."""

    def load_file(name, content, format=None):
        (tmp_path / name).write_bytes(content)
        recording = open_recording(tmp_path / name, format)
        return np.concatenate(list(recording.chunks())), "\n".join(recording.warnings())

    return load_file


def named(value):
    return value if isinstance(value, str) else ""


@pytest.mark.parametrize("name", FILES)
def test_each_format_gives_the_same_samples(load, name):
    samples, warnings = load(name, FILES[name])
    assert np.array_equal(samples, SAMPLES + (0.5 + 0.5j) / 128 * (name == "a.cu8")) and not warnings


@pytest.mark.parametrize("name", ["16.wav", "a.npy", "a.mat", "a.iq.tar", "instrument.iq.tar", "a.sigmf.gz"])
def test_a_header_never_passes_for_samples(load, name):
    for misnamed, format in ((name, "cf32"), ("a.ci16", None), ("a.csv", None)):
        samples, warnings = load(misnamed, FILES[name], format)
        assert np.array_equal(samples, SAMPLES) and "is read as that" in warnings
    assert np.array_equal(load("unnamed", FILES[name])[0], SAMPLES)
    with pytest.raises(RecordingError, match="HDF5"):
        load("a.h5", b"\x89HDF\r\n\x1a\n" + FILES["a.cf32"], "cf32")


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


@pytest.mark.parametrize(
    "name, content, count",
    [
        ("a.cf32", FILES["a.cf32"][:-3], 2999),
        ("a.wav", FILES["16.wav"][:-401], 2899),
        ("too_large.wav", riff(chunk(b"data", CI16, len(CI16) + 16)), 3000),
        ("piped.wav", riff(chunk(b"data", CI16, 0x7FFFF000)), 3000),
        ("kiwi.wav", FILES["kiwi.wav"][:-400], 2900),
        ("a.npy", FILES["a.npy"][:-800], 2900),
        ("rows.npy", FILES["rows.npy"][:-800], 2900),
        ("a.sigmf", FILES["a.sigmf"][: 3 * 512 + 4000], 1000),
        ("a.iq.tar", FILES["a.iq.tar"][: 3 * 512 + 8000], 1000),
        ("a.csv", FILES["a.csv"].rpartition(b",")[0], 2999),
    ],
    ids=named,
)
def test_a_recording_that_is_cut_off_is_read_with_a_warning(load, name, content, count):
    samples, warnings = load(name, content)
    assert np.array_equal(samples, SAMPLES[:count]) and f"{name}: it is cut off" in warnings


def test_a_portapack_states_its_tuning_beside_the_samples(tmp_path):
    (tmp_path / "BBD_0001.C16").write_bytes(CI16)
    (tmp_path / "BBD_0001.TXT").write_bytes(b"center_frequency=433920000\r\nsample_rate=500000\r\n")
    recording = open_recording(tmp_path / "BBD_0001.C16")
    assert (recording.sample_rate, recording.frequency) == (5e5, 433.92e6)


@pytest.mark.parametrize("part", ["f4", "f8", "i1", "u1", "i2", "u2", "i4", "u4"])
def test_the_format_may_be_any_sigmf_datatype(tmp_path, part):
    bits = 8 * int(part[1])
    scale = 1 if part[0] == "f" else 2 ** (bits - 1)
    for kind, (order, suffix) in itertools.product("cr", ["<l", ">b"]):
        values = (PAIRS if kind == "c" else SAMPLES.real) * scale + scale * (part[0] == "u")
        values.astype(order + part).tofile(tmp_path / "a")
        recording = open_recording(tmp_path / "a", f"{kind}{part[0]}{bits}_{suffix}e", allow_real=True)
        wanted = SAMPLES if kind == "c" else SAMPLES.real
        assert np.allclose(next(recording.chunks()), wanted, 0, 0.006 if bits == 8 else 3e-5)
        assert recording.is_real == (kind == "r") and not recording.warnings()


def test_what_comes_before_the_first_capture_is_left_out(load, tmp_path):
    (tmp_path / "a.sigmf-data").write_bytes(BIG_ENDIAN)
    samples, warnings = load("a.sigmf-meta", sigmf_bytes(captures=[{"core:sample_start": 700}]))
    assert np.array_equal(samples, SAMPLES[700:]) and not warnings


def claiming_much(kind):
    header = tarfile.TarInfo("name")
    header.size, header.type = 1 << 26, kind
    return gzip.compress(header.tobuf(tarfile.GNU_FORMAT)) + gzip.compress(bytes(1 << 20)) * 64


@pytest.mark.parametrize(
    "make",
    [
        lambda: claiming_much(tarfile.GNUTYPE_LONGNAME),
        lambda: claiming_much(tarfile.XHDTYPE),
        lambda: zip_bytes({"a.sigmf-meta": b"[" + b"{}," * 1_000_000 + b"{}]"}),
        lambda: zip_bytes({"a.sigmf-meta": b" " * (12 << 20)}),
    ],
)
def test_a_small_archive_is_refused_in_little_memory(load, make):
    content = make()
    tracemalloc.start()
    with pytest.raises(RecordingError):
        load("a.sigmf.gz", content)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10e6


def test_a_small_matlab_file_is_not_given_what_it_claims(load):
    cell = struct.pack("<6I2i2H4s", 6, 8, 1, 0, 5, 8, 9000, 9000, 1, 1, b"x")
    with pytest.raises(RecordingError, match="claims far more"):
        load("a.mat", FILES["a.mat"][:128] + struct.pack("<II", 14, len(cell)) + cell)


def test_a_compressed_archive_that_is_cut_off_gives_what_is_there(load):
    samples, warnings = load("a.sigmf.gz", FILES["a.sigmf.gz"][:-1000])
    assert 2000 < len(samples) < 3000 and np.array_equal(samples, SAMPLES[: len(samples)])
    assert "cut off" in warnings


def test_a_wav_header_that_states_too_little_loses_nothing(load, monkeypatch):
    samples, warnings = load("stale.wav", riff(chunk(b"data", CI16, 4000)))
    assert np.array_equal(samples, SAMPLES) and "too few" in warnings
    monkeypatch.setattr(wav, "SIZE_LIMIT", 4096)  # stands for 4 GiB
    samples, warnings = load(
        "long.wav", riff(chunk(b"data", CI16, len(CI16) % 4096), chunk(b"LIST", b"tail"))
    )
    assert np.array_equal(samples, SAMPLES) and "over 4 GiB" in warnings


def test_a_matlab_file_that_crashes_scipy_gets_a_message(load):
    content = bytearray(mat_bytes({"x": SAMPLES}))
    assert content[176] == 9  # the type of the real part's values
    content[176:178] = b"\xff\x7f"
    with pytest.raises(RecordingError, match="damaged"):
        load("a.mat", content)


def test_the_user_settles_what_a_file_leaves_open(load):
    signed = wav_bytes((PAIRS * 128).astype("i1").view("u1"))
    assert np.array_equal(load("a.wav", signed, "ci8")[0], SAMPLES)
    assert np.array_equal(load("a.mat", mat_bytes({"tx": SAMPLES, "Rx": -SAMPLES}), "mat:Rx")[0], -SAMPLES)


def test_polar_samples_and_complex_numbers_with_a_part_left_out(load):
    polar = iq_tar_bytes(np.c_[abs(SAMPLES) * 4, np.angle(SAMPLES)], Format="polar", ScalingFactor=0.25)
    assert np.allclose(load("a.iq.tar", polar)[0], SAMPLES, atol=1e-6)
    samples, _ = load("a.txt", b"Signal\n0\n-2\n1e-3j\n1-i\n3\n-i\n1E+2-2E-1i\n")
    assert np.allclose(samples, [0, -2, 1e-3j, 1 - 1j, 3, -1j, 100 - 0.2j])


def test_complex_numbers_beside_a_column_of_words(load):
    samples, _ = load("a.csv", b"Gain,2+1i\nn,value,note\n0,3,first\n1,(1+2j),ok\n2,(3-4j),ok\n")
    assert np.array_equal(samples, [3, 1 + 2j, 3 - 4j])


def write_with_the_file_meta_sink(path, is_detached):
    tag = gr.python_to_tag({"offset": 1234, "key": pmt.intern("burst"), "value": pmt.PMT_T})
    extras = pmt.to_pmt({"rx_freq": 915e6})
    sink = blocks.file_meta_sink(8, str(path), 2e6, 1, blocks.GR_FILE_FLOAT, True, 700, extras, is_detached)
    graph = gr.top_block()
    graph.connect(blocks.vector_source_c(SAMPLES, tags=[tag]), sink)
    graph.run()
    sink.close()


@pytest.mark.parametrize("name", ["inline.cf32", "detached.dat", "detached.dat.hdr"])
def test_the_file_meta_sink_is_read(tmp_path, name):
    write_with_the_file_meta_sink(tmp_path / name.removesuffix(".hdr"), name.startswith("detached"))
    recording = open_recording(tmp_path / name)
    assert np.array_equal(np.concatenate(list(recording.chunks())), SAMPLES)
    assert (recording.sample_rate, recording.frequency, recording.cut_off) == (2e6, 915e6, None)


def test_a_file_meta_sink_that_was_killed_or_cut_off(load, tmp_path):
    write_with_the_file_meta_sink(tmp_path / "a.dat", False)
    content = (tmp_path / "a.dat").read_bytes()
    samples, warnings = load("cut.dat", content[:-800])
    assert np.array_equal(samples, SAMPLES[:2900]) and "cut off" in warnings
    size = content.rindex(b"bytes\x0b") + 6
    assert np.array_equal(load("killed.dat", content[:size] + bytes(8) + content[size + 8 :])[0], SAMPLES)


@pytest.mark.parametrize("starts", [(0, 100), (5000, 5100)], ids=["from 0", "from the offset"])
def test_sigmf_counts_from_its_offset(load, tmp_path, starts):
    (tmp_path / "x.bin").write_bytes(b"first" + BIG_ENDIAN[:400] + b"---" + BIG_ENDIAN[400:])
    captures = [
        {"core:sample_start": start, "core:header_bytes": size} for start, size in zip(starts, (5, 3))
    ]
    meta = sigmf_bytes({"core:dataset": "x.bin", "core:offset": 5000}, captures=captures)
    samples, warnings = load("a.sigmf-meta", meta)
    assert np.array_equal(samples, SAMPLES) and not warnings


@pytest.mark.parametrize(
    "meta, cause",
    [
        (sigmf_bytes({"core:sha512": hashlib.sha512(BIG_ENDIAN).hexdigest().upper()}), "core:sha512"),
        (sigmf_bytes(annotations=[{"core:sample_start": 1000, "core:sample_count": 2000}]), "tells of 3000"),
        (sigmf_bytes(captures=[{"core:sample_start": 0}, {"core:sample_start": 2000}]), "tells of 2000"),
        (sigmf_bytes({"declip:samples": 3000}), "tells of 3000"),
    ],
    ids=named,
)
def test_sigmf_notices_missing_data(load, tmp_path, meta, cause):
    (tmp_path / "a.sigmf-data").write_bytes(BIG_ENDIAN)
    assert load("a.sigmf-meta", meta)[1] == ""
    (tmp_path / "a.sigmf-data").write_bytes(BIG_ENDIAN[:6000])
    samples, warnings = load("a.sigmf-meta", meta)
    assert np.array_equal(samples, SAMPLES[:1500]) and cause in warnings


def test_our_sigmf_fields_come_back_and_are_all_documented(load, tmp_path):
    settings = dict(
        profile="paper", fft_len=64, constellation="qpsk", frame_version=2, code_rate="1/2", modem_rate=1e6
    )
    settings["tune_offset"] = -7e5
    content = sigmf.describe(3000, 8e6, 433e6, settings)
    (tmp_path / "a.sigmf-data").write_bytes(FILES["a.cf32"])
    assert load("a.sigmf-meta", content.encode())[1] == ""
    recording = open_recording(tmp_path / "a")
    assert (recording.settings, recording.sample_rate, recording.frequency) == (settings, 8e6, 433e6)
    fields, document = json.loads(content)["global"], (ROOT / "docs/declip.sigmf-ext.md").read_text()
    assert f"v{fields['core:extensions'][0]['version']}" in document.splitlines()[0]
    assert all(f"| `{key[7:]}` |" in document for key in fields if key.startswith("declip:"))


def test_sigmf_fields_of_version_1_0_0_still_open(command, tmp_path):
    recording = open_recording(DATA / "fields-1.0.0")
    assert recording.settings == dict(profile="default", fft_len=256, constellation="16qam", frame_version=1)
    assert (recording.sample_rate, recording.frequency, recording.warnings()) == (2e6, 433.92e6, [])
    command("rx", DATA / "fields-1.0.0.sigmf-meta", "out.txt")
    assert (tmp_path / "out.txt").read_text() == "A sample.\n"


def test_sigmf_fields_of_version_1_2_0_still_open():
    recording = open_recording(DATA / "fields-1.2.0")
    assert (recording.settings["tune_offset"], recording.settings["modem_rate"]) == (4e5, 1e6)
    assert (recording.sample_rate, recording.warnings()) == (2e6, [])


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


def test_papr_measures_standard_input_and_warns_if_it_is_cut_off():
    arguments = [GR_DECLIP, "papr", "-", "--format=ci16", "--json", "--oversampling=1"]
    done = subprocess.run(arguments, input=CI16 + b"?", capture_output=True, check=True)
    power = abs(SAMPLES) ** 2
    assert json.loads(done.stdout)["papr_db"] == pytest.approx(
        10 * np.log10(power.max() / power.mean()), abs=1e-3
    )
    assert b"standard input: it is cut off" in done.stderr


def test_sigmf_pairs_with_headers_and_trailers(tmp_path):
    fields = {**META["global"], "core:dataset": "x.bin", "core:trailing_bytes": 3}
    captures = [
        {"core:sample_start": 0, "core:header_bytes": 5},
        {"core:sample_start": 100, "core:header_bytes": 2},
    ]
    (tmp_path / "a.sigmf-meta").write_text(json.dumps({"global": fields, "captures": captures}))
    (tmp_path / "x.bin").write_bytes(b"first" + BIG_ENDIAN[:400] + b"--" + BIG_ENDIAN[400:] + b"end")
    for name in ("a.sigmf-meta", "a.sigmf-data", "a"):
        assert np.array_equal(read(tmp_path / name), SAMPLES)


@pytest.mark.parametrize(
    "name, content, cause",
    [
        ("a.cf32", b"", "empty"),
        ("a.wav", FILES["16.wav"][:30], "cut off"),
        ("a.wav", wav_bytes((PAIRS * 128).astype("i1").view("u1")), "look signed"),
        ("a.sigmf", FILES["a.sigmf"][:600], "cut off"),
        ("a.sigmf", tar_bytes({**ARCHIVED, "b.sigmf-meta": b""}), "2 recordings"),
        ("a.xlsx", zip_bytes({"sheet.xml": b""}), "save it as CSV"),
        ("a.npy", npy_bytes(SAMPLES.real.reshape(30, 100)), "I + 1j * Q"),
        ("a.npy", npy_bytes(SAMPLES.reshape(30, 100)), "(30, 100)"),
        ("a.npy", npy_bytes(np.array([{}, {}])), "object"),
        ("a.mat", mat_bytes({"tx": SAMPLES, "rx": SAMPLES}), "tx, rx: choose"),
        ("a.mat", mat_bytes({"x": SAMPLES.reshape(30, 100)}), "x (30×100)"),
        ("a.mat", FILES["a.mat"][:9000], "cut off"),
        ("a.mat", b"MATLAB 7.3 MAT-file" + bytes(999), "-v7"),
        ("a.iq.tar", iq_tar_bytes(PAIRS, NumberOfChannels=2), "2 channels"),
        ("a.iq.tar", iq_tar_bytes(PAIRS, Format="phase"), "phase"),
        (
            "a.sigmf-meta",
            sigmf_bytes({"core:extensions": [{"name": "packed", "optional": False}]}),
            "'packed'",
        ),
        ("a.sigmf-meta", sigmf_bytes({"core:metadata_only": True}), "without its samples"),
        ("a.sigmf-meta", sigmf_bytes({"core:dataset": "../a"}), "same folder"),
        ("a.sigmf-collection", b"{}", "name one of its"),
        ("a.csv", b"1+2i,3+4i\n", "one sample on each line"),
        ("a.csv", b"1+2i\noops\n3+4i\n", "line 2"),
        ("a.csv", b"Magnitude,Phase (deg)\n1,90\n", "needs I and Q"),
        ("a.cf32", FILES["a.ci16"], "looks like integers"),
        ("a.ci16", (PAIRS * 0.987).astype("f4").tobytes(), "looks like cf32"),
        ("a.ci16", FILES["a.cf32"], "looks like cf32"),
        ("a.ci8", FILES["a.cu8"], "looks like cu8"),
        ("a.cu8", FILES["a.CS8"], "looks like ci8"),
        ("a.cf32", FILES["a.csv"], "looks like text"),
        ("a.wav", FILES["a.cf32"], "not a WAV"),
        ("a.csv", FILES["a.cf32"], "binary"),
        ("a.dat", FILES["a.cf32"], "--format"),
        ("a.wav", wav_bytes(np.ones((99, 3), "i2")), "3 channels"),
        ("a.wav", wav_bytes(np.full(99, 77, "i2")), "no signal"),
        ("a.cs16", (PAIRS * 3001).astype(">i2").tobytes(), "looks like ci16_be"),
        ("a.cs16", (np.tile(PAIRS, (6, 1)) * 45001).astype(">i2").tobytes(), "looks like ci16_be"),
        ("a.cs16", (PAIRS * 3001 + 32768).astype("<u2").tobytes(), "looks like cu16"),
        ("a.cf32", (PAIRS * 0.987).tobytes(), "looks like cf64_le"),
        ("a.cf32", PAIRS.tobytes(), "looks like cf64_le"),
        ("a.cf32", (PAIRS * 0.987).astype(">f4").tobytes(), "looks like cf32_be"),
        ("a.sdriq", b"?" + FILES["16.sdriq"][1:], "checksum"),
        ("a.csv", b"time,V\n" + b"".join(b"%d,1\n" % n**2 for n in range(30)), "not evenly spaced"),
        ("a.cf32", bytes(800), "no signal"),
        ("a.sigmf-data", BIG_ENDIAN, "metadata"),
        ("a.sigmf-meta", b"{", "JSON"),
        ("a.sigmf-meta", json.dumps(META).encode(), "missing"),
        ("a.sigmf-meta", b'{"global": {"core:datatype": "cf16_le"}}', "cf16_le"),
        ("a.csv", b"I,Q\n", "no samples"),
        ("a.csv", b"I,Q\n" + b"0.5,\n" * 20, "lacks the Q"),
        ("a.csv", b"V\n" + b"0.5\n(0.2)\n" * 20, "line 3"),
        ("a.csv", b"I,Q\n1,2\n3,\n", "line 3"),
        ("a.csv", b"1,2\n# a note,4\n3,oops\n", "line 3"),
        ("a.csv", b"I,Q\n#DIV/0!,-2\n3,4\n", "line 2"),
        ("a.csv", b"1;2\n#NV;#NV\n3;4\n", "line 2"),
        ("a.csv", b"0,1,2\n", "header"),
        ("a.csv", b"I,Q\n0,5,0,25\n", "line 2"),
        ("a.csv", b"I;Q\n1,234;2.5\n", "thousands"),
    ],
    ids=named,
)
def test_a_bad_recording_gets_a_message_that_names_it(capsys, monkeypatch, tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    assert cli.main(["papr", name]) == 1
    message = capsys.readouterr().err
    assert name in message and cause in message
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_huge_metadata_is_refused_at_once(tmp_path):
    with open(tmp_path / "a.sigmf-meta", "wb") as file:
        file.truncate(1 << 30)
    with pytest.raises(RecordingError, match="the limit is"):
        open_recording(tmp_path / "a.sigmf-meta")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "name", [*(name for name in FILES if ".mat" not in name), "a.sigmf-meta", "meta.dat"]
)
def test_the_readers_survive_any_damage(tmp_path, name):
    random, outcomes = np.random.default_rng(2), set()
    meta = {
        "global": {**META["global"], "core:trailing_bytes": 12, "core:dataset": "a.sigmf-data"},
        "captures": [{"core:sample_start": 10, "core:header_bytes": 40}],
    }
    original = FILES.get(name, json.dumps(meta).encode())
    if name == "meta.dat":
        write_with_the_file_meta_sink(tmp_path / name, False)
        original = (tmp_path / name).read_bytes()
    is_text = name.endswith((".csv", ".txt"))
    original = original[:1000] if is_text else original
    (tmp_path / "a.sigmf-data").write_bytes(BIG_ENDIAN)
    for _ in range(200):
        content = bytearray(original[: random.integers(len(original))] if random.random() < 0.3 else original)
        for _ in range(random.integers(4)):
            place = random.integers(200 if is_text or random.random() < 0.5 else 1000)
            content[place : place + random.integers(4)] = random.choice(
                [
                    random.bytes(random.integers(5)),
                    b"\xff" * 4,
                    b"RIFF",
                    b'"',
                    b"-",
                    b"9" * 30,
                    b"[",
                    b"\n",
                    b"1e99",
                ]
            )
        (tmp_path / name).write_bytes(content)
        try:
            outcomes.add(read(tmp_path / name).dtype.name)
        except RecordingError as error:
            assert str(tmp_path) in str(error)
    assert outcomes == {"complex64"}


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


def test_papr_takes_constant_memory(tmp_path):
    def peak_kilobytes(size):
        with open(tmp_path / "a.ci16", "wb") as file:
            file.write(FILES["a.ci16"])
            file.truncate(size)
        child = subprocess.Popen(
            [GR_DECLIP, "papr", tmp_path / "a.ci16", "--json", "--oversampling=1"], stdout=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(child.pid, 0)
        assert status == 0
        return usage.ru_maxrss

    assert peak_kilobytes(1 << 27) - peak_kilobytes(1 << 22) < 20_000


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
