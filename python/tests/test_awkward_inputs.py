# SPDX-License-Identifier: GPL-3.0-or-later
"""Files and pipes that once gave a wrong result in silence, or a traceback."""
import lzma
import subprocess
import zlib

import numpy as np
import pytest
from gnuradio.declip.cli import amplifier
from gnuradio.declip.recordings import RecordingError, open_recording

from recording_files import ARCHIVED, SAMPLES, tar_bytes
from support import GR_DECLIP

ROWS = np.random.default_rng(1).normal(size=(40, 2))
TEXTS = {
    "real": [f"{value:.4f}" for value, _ in ROWS],
    "timed": [f"{index / 1000},{value:.4f}" for index, (value, _) in enumerate(ROWS)],
    "pairs": [f"{i:.4f},{q:.4f}" for i, q in ROWS],
    "complex": [f"{i:.4f}{q:+.4f}i" for i, q in ROWS],
}


@pytest.fixture
def read(tmp_path):
    def samples_and_warnings(name, content):
        (tmp_path / name).write_bytes(content)
        recording = open_recording(tmp_path / name, allow_real=True)
        return np.concatenate(list(recording.chunks())), " ".join(recording.warnings())

    return samples_and_warnings


@pytest.mark.parametrize("kind", TEXTS)
def test_a_damaged_first_row_is_named_and_a_title_is_not(read, kind):
    first, *rest = TEXTS[kind]
    for damaged in (first + "x", first + ".3", first[: first.rfind(",") + 1] + "#N/A"):
        samples, warnings = read("a.csv", "\n".join([damaged, *rest, ""]).encode())
        assert len(samples) == 39 and f"line 1 is {damaged!r}" in warnings
    for title in ("Volts", "V1", "2026-01-31 12:00", "Capture 7 at 2.4 GHz"):
        samples, warnings = read("a.csv", "\n".join([title, first, *rest, ""]).encode())
        assert (len(samples), warnings) == (40, "")


def test_a_failed_cell_alone_on_its_line_is_no_comment(read):
    with pytest.raises(RecordingError, match="line 21 is '#DIV/0!'"):
        read("a.csv", "\n".join([*TEXTS["real"][:20], "#DIV/0!", *TEXTS["real"][20:]]).encode())


def claiming_a_dictionary(packed, code):
    """In the header of the first block. A code of 28 is 64 MiB, as `xz -9` has, and 36 is 1 GiB."""
    header = packed[12:16] + bytes([code]) + packed[17:20]
    return packed[:12] + header + zlib.crc32(header).to_bytes(4, "little") + packed[24:]


def test_an_xz_archive_may_have_several_streams_but_no_huge_dictionary(read):
    whole = tar_bytes(ARCHIVED)
    first, second = lzma.compress(whole[:3000], preset=0), lzma.compress(whole[3000:], preset=0)
    assert np.array_equal(read("a.sigmf.xz", claiming_a_dictionary(first, 28) + second)[0], SAMPLES)
    for content in (claiming_a_dictionary(first, 36) + second, first + claiming_a_dictionary(second, 36)):
        with pytest.raises(RecordingError, match="over 100 MiB of memory"):
            read("a.sigmf.xz", content)


def test_a_pipe_that_is_too_long_for_an_amplifiers_fit_is_cut_with_a_word(command, tmp_path):
    np.ones(8, np.complex64).tofile(tmp_path / "out.cf32")
    piped = bytes(2 * amplifier.MAX_RECORDED_SAMPLES + 2)
    done = command("amplifier", "-", "out.cf32", "--format=ci8", "-o", "a.amplifier", input=piped, status=1)
    assert "-: only its first" in str(done.stderr)


def test_a_wav_header_is_written_once_when_standard_output_appends(tmp_path):
    (tmp_path / "in").write_bytes(b"x")
    for name, mode in (("new.wav", "wb"), ("appended.wav", "ab")):
        with open(tmp_path / name, mode) as file:
            flags = "--profile=hf-2400", "--format=wav", "--audio-rate=8000"
            subprocess.run([GR_DECLIP, "tx", tmp_path / "in", "-", *flags], stdout=file, check=True)
    new, appended = ((tmp_path / name).read_bytes() for name in ("new.wav", "appended.wav"))
    assert appended[44:] == new[44:] and int.from_bytes(new[40:44], "little") == len(new) - 44
