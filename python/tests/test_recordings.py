# SPDX-License-Identifier: GPL-3.0-or-later
import io
import json
import os
import subprocess
import tarfile
import wave

import numpy as np
import pytest
from gnuradio import declip
from gnuradio.declip.recordings import RecordingError, open_recording
from scipy.io import wavfile

from support import GR_DECLIP, gaussian

SAMPLES = np.round(gaussian(np.random.default_rng(1), 3000) * 24) / 128
PAIRS = np.c_[SAMPLES.real, SAMPLES.imag]
META = {"global": {"core:datatype": "ci16_be", "core:version": "1.0.0"}, "captures": []}
BIG_ENDIAN = (PAIRS * 32768).astype(">i2").tobytes()


def read(path, format=None):
    return np.concatenate(list(open_recording(path, format).chunks()))


def wav_bytes(values):
    file = io.BytesIO()
    wavfile.write(file, 48000, values)
    return file.getvalue()


def wav24_bytes():
    file = io.BytesIO()
    with wave.open(file, "wb") as writer:
        writer.setparams((2, 3, 48000, 0, "NONE", ""))
        writer.writeframes((PAIRS * 2**23).astype("<i4").view(np.uint8).reshape(-1, 4)[:, :3].tobytes())
    return file.getvalue()


def archive_bytes():
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode="w") as archive:
        for name, content in (("a/a.sigmf-meta", json.dumps(META).encode()), ("a/a.sigmf-data", BIG_ENDIAN)):
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return file.getvalue()


def text(row="{},{}", top="I,Q\n", end="\n"):
    return top + "".join(row.format(*pair) + end for pair in PAIRS)


FILES = {
    "a.cf32": PAIRS.astype("<f4").tobytes(),
    "a.ci16": (PAIRS * 32768).astype("<i2").tobytes(),
    "a.CS8": (PAIRS * 128).astype("i1").tobytes(),
    "a.cu8": (PAIRS * 128 + 128).astype("u1").tobytes(),
    "16.wav": wav_bytes((PAIRS * 32768).astype("i2")),
    "8.wav": wav_bytes((PAIRS * 128 + 128).astype("u1")),
    "float.wav": wav_bytes(PAIRS.astype("f4")),
    "24.wav": wav24_bytes(),
    "a.sigmf": archive_bytes(),
    "a.csv": text().encode(),
    "bare.txt": text(" {:.7e}   {:.7e} ", "").encode(),
    "excel.csv": text(
        '"{}","{}",', "\ufeffsep=,\r\nCapture 7, 20 MS/s\r\n\r\nI (V),Q (V),\r\n", "\r\n,,\r\n"
    ).encode(),
    "german.csv": text("{};{}", "Messung für 2,4 GHz\nRe;Im\n").replace(".", ",").encode("cp1252"),
    "unicode.txt": text("{}\t{}", "I\tQ\r", "\r").replace("-", "\u2212").encode("utf-16"),
    "scope.csv": text("0.5,{1},{0}", "# scope\nRate,1e6\nTime,Q,I\ns,V,V\n").encode(),
}


@pytest.mark.parametrize("name", FILES)
def test_each_format_gives_the_same_samples(tmp_path, name):
    (tmp_path / name).write_bytes(FILES[name])
    assert np.array_equal(read(tmp_path / name), SAMPLES + (0.5 + 0.5j) / 128 * (name == "a.cu8"))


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
        ("a.cf32", FILES["a.cf32"][:-3], "cut off"),
        ("a.wav", FILES["16.wav"][:-400], "cut off"),
        ("a.wav", FILES["16.wav"][:30], "cut off"),
        ("a.sigmf", FILES["a.sigmf"][:5000], "cut off"),
        ("a.cf32", FILES["a.ci16"], "looks like integers"),
        ("a.ci16", (PAIRS * 0.987).astype("f4").tobytes(), "looks like cf32"),
        ("a.ci16", FILES["a.cf32"], "looks like cf32"),
        ("a.ci8", FILES["a.cu8"], "looks like cu8"),
        ("a.cu8", FILES["a.CS8"], "looks like ci8"),
        ("a.cf32", FILES["a.csv"], "looks like text"),
        ("a.ci16", FILES["16.wav"], "looks like a WAV"),
        ("a.wav", FILES["a.cf32"], "not a WAV"),
        ("a.csv", FILES["a.cf32"], "binary"),
        ("a.dat", FILES["a.cf32"], "--format"),
        ("a.wav", wav_bytes(np.ones(99, "i2")), "1 channel"),
        ("a.cf32", bytes(800), "no signal"),
        ("a.sigmf-data", BIG_ENDIAN, "metadata"),
        ("a.sigmf-meta", b"{", "JSON"),
        ("a.sigmf-meta", json.dumps(META).encode(), "missing"),
        ("a.sigmf-meta", b'{"global": {"core:datatype": "rf32_le"}}', "rf32_le"),
        ("a.csv", b"I,Q\n", "no samples"),
        ("a.csv", b"I,Q\n1,2\n3,\n", "line 3"),
        ("a.csv", b"1,2\n# a note,4\n3,oops\n", "line 3"),
        ("a.csv", b"I,Q\n#DIV/0!,-2\n3,4\n", "line 2"),
        ("a.csv", b"1;2\n#NV;#NV\n3;4\n", "line 2"),
        ("a.csv", b"0,1,2\n", "header"),
        ("a.csv", b"I,Q\n0,5,0,25\n", "line 2"),
        ("a.csv", b"I;Q\n1,234;2.5\n", "thousands"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_recording_gets_a_message_that_names_it(command, tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    message = command("papr", name, status=1).stderr
    assert name in message and cause in message
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_huge_metadata_is_refused_at_once(tmp_path):
    with open(tmp_path / "a.sigmf-meta", "wb") as file:
        file.truncate(1 << 30)
    with pytest.raises(RecordingError, match="the limit is"):
        open_recording(tmp_path / "a.sigmf-meta")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", [*FILES, "a.sigmf-meta"])
def test_the_readers_survive_any_damage(tmp_path, name):
    random, outcomes = np.random.default_rng(2), set()
    meta = {
        "global": {**META["global"], "core:trailing_bytes": 12, "core:dataset": "a.sigmf-data"},
        "captures": [{"core:sample_start": 10, "core:header_bytes": 40}],
    }
    original = FILES.get(name, json.dumps(meta).encode())[: 16000 if name == "a.sigmf" else 2000]
    (tmp_path / "a.sigmf-data").write_bytes(BIG_ENDIAN)
    for _ in range(400):
        content = bytearray(original[: random.integers(len(original))] if random.random() < 0.3 else original)
        for _ in range(random.integers(4)):
            place = random.integers(200)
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

    assert peak_kilobytes(1 << 30) - peak_kilobytes(1 << 22) < 20_000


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
