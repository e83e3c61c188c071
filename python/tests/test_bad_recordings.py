# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings that are cut off, damaged, misnamed or made to fill the memory."""
import gzip
import json
import lzma
import struct
import tarfile
import tracemalloc
import zlib

import numpy as np
import pytest
from gnuradio.declip.recordings import RecordingError, open_recording, wav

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
    load,
    mat_bytes,
    named,
    npy_bytes,
    read,
    riff,
    sigmf_bytes,
    tar_bytes,
    wav_bytes,
    write_with_the_file_meta_sink,
    zip_bytes,
)


TRAPS = [b"\xff" * 4, b"RIFF", b'"', b"-", b"9" * 30, b"[", b"\n", b"1e99"]
ROWS = np.random.default_rng(1).normal(size=(40, 2))
TEXTS = {
    "real": [f"{value:.4f}" for value, _ in ROWS],
    "timed": [f"{index / 1000},{value:.4f}" for index, (value, _) in enumerate(ROWS)],
    "pairs": [f"{i:.4f},{q:.4f}" for i, q in ROWS],
    "complex": [f"{i:.4f}{q:+.4f}i" for i, q in ROWS],
}


@pytest.mark.parametrize("name", ["16.wav", "a.npy", "a.mat", "a.iq.tar", "instrument.iq.tar", "a.sigmf.gz"])
def test_a_header_never_passes_for_samples(name):
    for misnamed, format in ((name, "cf32"), ("a.ci16", None), ("a.csv", None)):
        samples, warnings = load(misnamed, FILES[name], format)
        assert np.array_equal(samples, SAMPLES) and "is read as that" in warnings
    assert np.array_equal(load("unnamed", FILES[name])[0], SAMPLES)
    with pytest.raises(RecordingError, match="HDF5"):
        load("a.h5", b"\x89HDF\r\n\x1a\n" + FILES["a.cf32"], "cf32")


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
def test_a_recording_that_is_cut_off_is_read_with_a_warning(name, content, count):
    samples, warnings = load(name, content)
    assert np.array_equal(samples, SAMPLES[:count]) and f"{name}: it is cut off" in warnings


def test_a_compressed_archive_that_is_cut_off_gives_what_is_there():
    samples, warnings = load("a.sigmf.gz", FILES["a.sigmf.gz"][:-1000])
    assert 2000 < len(samples) < 3000 and np.array_equal(samples, SAMPLES[: len(samples)])
    assert "cut off" in warnings


def test_a_wav_header_that_states_too_little_loses_nothing(monkeypatch):
    samples, warnings = load("stale.wav", riff(chunk(b"data", CI16, 4000)))
    assert np.array_equal(samples, SAMPLES) and "too few" in warnings
    monkeypatch.setattr(wav, "SIZE_LIMIT", 4096)  # stands for 4 GiB
    samples, warnings = load(
        "long.wav", riff(chunk(b"data", CI16, len(CI16) % 4096), chunk(b"LIST", b"tail"))
    )
    assert np.array_equal(samples, SAMPLES) and "over 4 GiB" in warnings


def test_a_file_meta_sink_that_was_killed_or_cut_off(tmp_path):
    write_with_the_file_meta_sink(tmp_path / "a.dat", False)
    content = (tmp_path / "a.dat").read_bytes()
    samples, warnings = load("cut.dat", content[:-800])
    assert np.array_equal(samples, SAMPLES[:2900]) and "cut off" in warnings
    size = content.rindex(b"bytes\x0b") + 6
    assert np.array_equal(load("killed.dat", content[:size] + bytes(8) + content[size + 8 :])[0], SAMPLES)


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
def test_a_small_archive_is_refused_in_little_memory(make):
    content = make()
    tracemalloc.start()
    with pytest.raises(RecordingError):
        load("a.sigmf.gz", content)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10e6


def test_a_small_matlab_file_is_not_given_what_it_claims():
    cell = struct.pack("<6I2i2H4s", 6, 8, 1, 0, 5, 8, 9000, 9000, 1, 1, b"x")
    with pytest.raises(RecordingError, match="claims far more"):
        load("a.mat", FILES["a.mat"][:128] + struct.pack("<II", 14, len(cell)) + cell)


def test_a_matlab_file_that_crashes_scipy_gets_a_message():
    content = bytearray(mat_bytes({"x": SAMPLES}))
    assert content[176] == 9  # the type of the real part's values
    content[176:178] = b"\xff\x7f"
    with pytest.raises(RecordingError, match="damaged"):
        load("a.mat", content)


@pytest.mark.parametrize("kind", TEXTS)
def test_a_damaged_first_row_is_named_and_a_title_is_not(kind):
    first, *rest = TEXTS[kind]
    stem = first[: first.rfind(",") + 1]
    for damaged in (first + "x", first + ".3", stem + "#N/A", stem + "n/a"):
        samples, warnings = load("a.csv", "\n".join([damaged, *rest, ""]).encode(), allow_real=True)
        assert len(samples) == 39 and f"line 1 is {damaged!r}" in warnings
    for title in ("Volts", "V1", "2026-01-31 12:00", "Capture 7 at 2.4 GHz"):
        samples, warnings = load("a.csv", "\n".join([title, first, *rest, ""]).encode(), allow_real=True)
        assert (len(samples), warnings) == (40, "")


def test_a_failed_cell_alone_on_its_line_is_no_comment():
    with pytest.raises(RecordingError, match="line 21 is '#DIV/0!'"):
        load(
            "a.csv",
            "\n".join([*TEXTS["real"][:20], "#DIV/0!", *TEXTS["real"][20:]]).encode(),
            allow_real=True,
        )


def claiming_a_dictionary(packed, code):
    """In the header of the first block. A code of 28 is 64 MiB, as `xz -9` has, and 36 is 1 GiB."""
    header = packed[12:16] + bytes([code]) + packed[17:20]
    return packed[:12] + header + zlib.crc32(header).to_bytes(4, "little") + packed[24:]


def test_an_xz_archive_may_have_several_streams_but_no_huge_dictionary():
    whole = tar_bytes(ARCHIVED)
    first, second = lzma.compress(whole[:3000], preset=0), lzma.compress(whole[3000:], preset=0)
    assert np.array_equal(load("a.sigmf.xz", claiming_a_dictionary(first, 28) + second)[0], SAMPLES)
    for content in (claiming_a_dictionary(first, 36) + second, first + claiming_a_dictionary(second, 36)):
        with pytest.raises(RecordingError, match="over 100 MiB of memory"):
            load("a.sigmf.xz", content)


def test_huge_metadata_is_refused_at_once(tmp_path):
    with open(tmp_path / "a.sigmf-meta", "wb") as file:
        file.truncate(1 << 30)
    with pytest.raises(RecordingError, match="the limit is"):
        open_recording(tmp_path / "a.sigmf-meta")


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
def test_a_bad_recording_gets_a_message_that_names_it(command, tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    message = command("papr", name, status=1).stderr
    assert name in message and cause in message
    assert [path.name for path in tmp_path.iterdir()] == [name]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "name", [*(name for name in FILES if ".mat" not in name), "a.sigmf-meta", "meta.dat"]
)
def test_the_readers_survive_any_damage(tmp_path, name):
    random, outcomes, path = np.random.default_rng(2), set(), tmp_path / name
    meta = {
        "global": {**META["global"], "core:trailing_bytes": 12, "core:dataset": "a.sigmf-data"},
        "captures": [{"core:sample_start": 10, "core:header_bytes": 40}],
    }
    original = FILES.get(name, json.dumps(meta).encode())
    if name == "meta.dat":
        write_with_the_file_meta_sink(path, False)
        original = path.read_bytes()
    is_text = name.endswith((".csv", ".txt"))
    original = original[:1000] if is_text else original
    (tmp_path / "a.sigmf-data").write_bytes(BIG_ENDIAN)
    contents = set()
    for _ in range(200):
        content = bytearray(original[: random.integers(len(original))] if random.random() < 0.3 else original)
        for _ in range(random.integers(4)):
            place = random.integers(200 if is_text or random.random() < 0.5 else 1000)
            traps = [random.bytes(random.integers(5)), *TRAPS]
            content[place : place + random.integers(4)] = traps[random.integers(len(traps))]
        contents.add(bytes(content))
    for content in sorted(contents):
        path.unlink(missing_ok=True)  # a file that is overwritten is flushed to the disk
        path.write_bytes(content)
        try:
            outcomes.add(read(path).dtype.name)
        except RecordingError as error:
            assert str(tmp_path) in str(error)
    assert outcomes == {"complex64"}
