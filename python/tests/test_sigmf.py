# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF's datatypes, captures and checks, and our own fields."""
import hashlib
import itertools
import json

import numpy as np
import pytest
from gnuradio.declip.recordings import open_recording, sigmf

from recording_files import BIG_ENDIAN, FILES, META, PAIRS, SAMPLES, load, named, read, sigmf_bytes
from support import DATA, ROOT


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


def test_what_comes_before_the_first_capture_is_left_out(tmp_path):
    (tmp_path / "a.sigmf-data").write_bytes(BIG_ENDIAN)
    samples, warnings = load("a.sigmf-meta", sigmf_bytes(captures=[{"core:sample_start": 700}]))
    assert np.array_equal(samples, SAMPLES[700:]) and not warnings


@pytest.mark.parametrize("starts", [(0, 100), (5000, 5100)], ids=["from 0", "from the offset"])
def test_sigmf_counts_from_its_offset(tmp_path, starts):
    (tmp_path / "x.bin").write_bytes(b"first" + BIG_ENDIAN[:400] + b"---" + BIG_ENDIAN[400:])
    captures = [
        {"core:sample_start": start, "core:header_bytes": size} for start, size in zip(starts, (5, 3))
    ]
    meta = sigmf_bytes({"core:dataset": "x.bin", "core:offset": 5000}, captures=captures)
    samples, warnings = load("a.sigmf-meta", meta)
    assert np.array_equal(samples, SAMPLES) and not warnings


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
    "meta, cause",
    [
        (sigmf_bytes({"core:sha512": hashlib.sha512(BIG_ENDIAN).hexdigest().upper()}), "core:sha512"),
        (sigmf_bytes(annotations=[{"core:sample_start": 1000, "core:sample_count": 2000}]), "tells of 3000"),
        (sigmf_bytes(captures=[{"core:sample_start": 0}, {"core:sample_start": 2000}]), "tells of 2000"),
        (sigmf_bytes({"declip:samples": 3000}), "tells of 3000"),
    ],
    ids=named,
)
def test_sigmf_notices_missing_data(tmp_path, meta, cause):
    (tmp_path / "a.sigmf-data").write_bytes(BIG_ENDIAN)
    assert load("a.sigmf-meta", meta)[1] == ""
    (tmp_path / "a.sigmf-data").write_bytes(BIG_ENDIAN[:6000])
    samples, warnings = load("a.sigmf-meta", meta)
    assert np.array_equal(samples, SAMPLES[:1500]) and cause in warnings


def test_our_sigmf_fields_come_back_and_are_all_documented(tmp_path):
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
