# SPDX-License-Identifier: GPL-3.0-or-later
import io
import json
import signal
import subprocess
import sys
from unittest import mock

import numpy as np
import pytest
from gnuradio import soapy, uhd
from gnuradio.declip.modem import radios, transfer

from support import DATA, GR_DECLIP, free_port

CONTENT = np.random.default_rng(1).bytes(30000)
FIRST_RELEASE_TEXT = b"Clipped OFDM, frame version 1. " * 8


@pytest.fixture(autouse=True)
def original(tmp_path):
    (tmp_path / "in").write_bytes(CONTENT)


@pytest.mark.parametrize(
    "name, both, sender",
    [
        ("a.cf32", [], []),
        ("a.ci16", ["--profile", "paper"], ["--no-code"]),
        ("a.ci8", ["--fft-len", 64], ["--repeat", 2]),
        ("a.cu8", ["--profile", "unclipped"], []),
        ("a.bin", ["--format", "cf32"], ["--clip-db", 2, "--frame-bytes", 17]),
        ("a.sigmf-data", [], ["--fft-len", 4096, "--constellation", "64qam", "--profile", "paper"]),
        ("a.sigmf", [], []),
    ],
)
def test_a_file_goes_through_a_recording(command, tmp_path, name, both, sender):
    command("tx", "in", name, *both, *sender)
    command("rx", name, "out", *both)
    assert (tmp_path / "out").read_bytes() == CONTENT


def test_an_empty_file_goes_through_and_sigmf_describes_it(command, tmp_path):
    (tmp_path / "in").write_bytes(b"")
    command("tx", "in", "a.sigmf-meta", "--frequency", 433.92e6, "--sample-rate", 2e6)
    command("rx", "a.sigmf-meta", "out")
    meta = json.loads((tmp_path / "a.sigmf-meta").read_text())
    assert (tmp_path / "out").read_bytes() == b""
    assert (meta["global"]["core:datatype"], meta["global"]["core:sample_rate"]) == ("cf32_le", 2e6)
    assert meta["captures"] == [{"core:sample_start": 0, "core:frequency": 433.92e6}]


def test_frames_of_version_1_are_read_and_written_as_ever(command, tmp_path):
    command("rx", DATA / "frames-v1.ci8", "out")
    command("tx", "out", "again.ci8", "--frame-bytes", 200)
    assert (tmp_path / "out").read_bytes() == FIRST_RELEASE_TEXT
    assert (
        abs(
            np.fromfile(tmp_path / "again.ci8", "i1").astype(int) - np.fromfile(DATA / "frames-v1.ci8", "i1")
        ).max()
        <= 1
    )


@pytest.mark.parametrize("lost, missing", [(0, "0-999"), (7, "7000-7999"), (29, "29000-29999")])
def test_a_missing_frame_is_named_and_the_rest_kept(command, tmp_path, lost, missing):
    command("tx", "in", "a.cf32", "--frame-bytes", 1016)
    np.delete(np.fromfile(tmp_path / "a.cf32", np.complex64).reshape(30, -1), lost, 0).tofile(
        tmp_path / "a.cf32"
    )
    assert f"1000 bytes are missing: {missing}" in command("rx", "a.cf32", "out", status=1).stderr
    assert not (tmp_path / "out").exists() and (tmp_path / "out.missing").read_text() == missing + "\n"
    assert (tmp_path / "out.partial").read_bytes() == CONTENT[: 1000 * lost] + bytes(1000) + CONTENT[
        1000 * lost + 1000 :
    ]


def test_a_cut_off_recording_and_wrong_settings_say_so(command, tmp_path):
    command("tx", "in", "a.cf32")
    assert "--constellation" in command("rx", "a.cf32", "out", "--constellation", "qpsk", status=1).stderr
    assert "--fft-len" in command("rx", "a.cf32", "out", "--fft-len", 1024, status=1).stderr
    assert not list(tmp_path.glob("out*"))
    (tmp_path / "a.cf32").write_bytes((tmp_path / "a.cf32").read_bytes()[:500_001])
    message = command("rx", "a.cf32", "out", status=1).stderr
    assert "a.cf32: it is cut off" in message and "-29999" in message


def test_a_full_disk_names_the_file(command):
    assert "/dev/full: No space" in command("tx", "in", "/dev/full", "--format=cf32", status=1).stderr


def test_no_command_overwrites_its_input(command, tmp_path):
    command("tx", "in", "a.sigmf-data")
    (tmp_path / "link.png").symlink_to("a.sigmf-data")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for arguments in (
        ("tx", "in", "in", "--format=cf32"),
        ("tx", "a.sigmf-meta", "a.sigmf-data"),
        ("rx", "a.sigmf-data", "a.sigmf-meta"),
        ("papr", "a.sigmf-meta", "--plot", "link.png"),
    ):
        assert "is also the input" in command(*arguments, status=1).stderr
    assert (
        "frame_bytes is 70000" in command("tx", "in", "a.sigmf-data", "--frame-bytes", 70000, status=1).stderr
    )
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_an_interrupted_sender_leaves_nothing(tmp_path, wait_until):
    with subprocess.Popen([GR_DECLIP, "tx", "in", "a.ci8", "--repeat", "100000"], cwd=tmp_path) as sender:
        wait_until(lambda: any(path.stat().st_size for path in tmp_path.glob(".a.ci8*")))
        sender.send_signal(signal.SIGTERM)
    assert sender.returncode == 130 and [path.name for path in tmp_path.iterdir()] == ["in"]


def test_pieces_assemble_in_any_order_and_strangers_are_left_out():
    pieces = list(transfer.payloads(io.BytesIO(CONTENT), 716, repeats=2, spares=1))
    assembly, covered = transfer.Assembly(io.BytesIO()), np.zeros(len(CONTENT), bool)
    for index in np.random.default_rng(1).permutation(len(pieces)):
        assembly.add(pieces[index])
        assembly.add(next(transfer.payloads(io.BytesIO(b"another file"), 100)))
        covered[int.from_bytes(pieces[index][6:11], "big") :][:700] = True
        assert sum(end - start for start, end in assembly.missing()) == np.sum(~covered)
    assert assembly.is_intact() and assembly.strays == len(pieces)
    assembly.add(pieces[3][:-1] + b"?")
    assert assembly.is_complete() and not assembly.is_intact()


def test_two_processes_talk_over_zeromq(command, tmp_path):
    address = f"tcp://127.0.0.1:{free_port()}"
    (tmp_path / "in").write_bytes(CONTENT * 7)
    with subprocess.Popen([GR_DECLIP, "tx", "in", address], cwd=tmp_path) as sender:
        try:
            command("rx", address, "out")
            assert sender.wait(60) == 0
        finally:
            sender.kill()
    assert (tmp_path / "out").read_bytes() == CONTENT * 7


@pytest.fixture
def drivers():
    """Stand-ins with the real blocks' method names, so that no driver runs."""
    fakes = {
        "gnuradio.soapy": mock.Mock(
            sink=mock.Mock(return_value=mock.Mock(soapy.sink)),
            source=mock.Mock(return_value=mock.Mock(soapy.source)),
        ),
        "gnuradio.uhd": mock.Mock(
            usrp_sink=mock.Mock(return_value=mock.Mock(uhd.usrp_sink)),
            usrp_source=mock.Mock(return_value=mock.Mock(uhd.usrp_source)),
        ),
    }
    with mock.patch.dict(sys.modules, fakes):
        yield fakes.values()


@pytest.mark.parametrize(
    "address, frequency, message",
    [
        ("soapy:driver=hackrf", None, "--frequency"),
        ("uhd:serial=1", None, "--frequency"),
        ("uhd:", 1e9, "names no device"),
        ("soapy:driver=", 1e9, "names no device"),
    ],
)
def test_nothing_is_opened_without_a_device_and_a_frequency(drivers, address, frequency, message):
    with pytest.raises(ValueError, match=message):
        radios.open_live(address, radios.Tuning(frequency), is_sending=True)
    assert not any(driver.mock_calls for driver in drivers)


@pytest.mark.parametrize("is_sending", [True, False])
def test_radios_are_tuned_as_asked(drivers, is_sending):
    tuning, call = radios.Tuning(915e6, 2e6, 12, "TX/RX"), mock.call
    assert radios.open_live("soapy:driver=hackrf", tuning, is_sending).mock_calls == [
        call.set_sample_rate(0, 2e6),
        call.set_frequency(0, 915e6),
        call.set_gain(0, 12),
        call.set_antenna(0, "TX/RX"),
    ]
    assert radios.open_live("uhd:serial=1", tuning, is_sending).mock_calls == [
        call.set_samp_rate(2e6),
        call.set_center_freq(915e6, 0),
        call.set_gain(12, 0),
        call.set_antenna("TX/RX", 0),
    ]
