# SPDX-License-Identifier: GPL-3.0-or-later
import json
import signal
import struct
import subprocess
import time

import numpy as np
import pytest
import zmq
from gnuradio.declip.modem import pieces as piece_format
from gnuradio.declip.radio import zeromq

from file_pieces import pieces_of, self_checking
from processes import gr_declip, peak_kilobytes, started
from support import DATA, free_port, transmit, wait_until

pytestmark = pytest.mark.usefixtures("original")
CONTENT = np.random.default_rng(1).bytes(30000)
FIRST_RELEASE_TEXT = b"Clipped OFDM, frame version 1. " * 8


def record(path, payloads):
    """Frames that carry these payloads, of 1016 bytes each."""
    transmit(b"".join(payload.ljust(1016, b"\0") for payload in payloads), frame_bytes=1016).tofile(path)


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
    content = CONTENT[:300] if "--frame-bytes" in sender else CONTENT  # which takes a frame for each byte
    (tmp_path / "in").write_bytes(content)
    command("tx", "in", name, *both, *sender)
    command("rx", name, "out", *both)
    assert (tmp_path / "out").read_bytes() == content


def test_an_empty_file_goes_through_and_sigmf_describes_it(command, tmp_path):
    (tmp_path / "in").write_bytes(b"")
    sent = command("tx", "in", "a.sigmf-meta", "--frequency", 433.92e6, "--sample-rate", 2e6)
    assert sent.stderr.endswith("to a.sigmf-data\n")
    command("rx", "a.sigmf-meta", "out")
    meta = json.loads((tmp_path / "a.sigmf-meta").read_text())
    assert (tmp_path / "out").read_bytes() == b""
    assert (meta["global"]["core:datatype"], meta["global"]["core:sample_rate"]) == ("cf32_le", 2e6)
    assert meta["captures"] == [{"core:sample_start": 0, "core:frequency": 433.92e6}]


def test_frames_of_version_1_are_read_and_written_as_ever(command, tmp_path):
    command("rx", DATA / "frames-v1.ci8", "out")
    command("tx", "out", "again.ci8", "--frame-bytes", 200, "--frame-version", 1)
    assert (tmp_path / "out").read_bytes() == FIRST_RELEASE_TEXT
    assert (
        abs(
            np.fromfile(tmp_path / "again.ci8", "i1").astype(int) - np.fromfile(DATA / "frames-v1.ci8", "i1")
        ).max()
        <= 1
    )


@pytest.mark.parametrize("lost, missing", [(0, "0-999"), (7, "7000-7999"), (29, "29000-29999")])
def test_a_missing_frame_is_named_and_the_rest_kept(command, tmp_path, lost, missing):
    record(tmp_path / "a.cf32", [piece for n, piece in enumerate(pieces_of(CONTENT)) if n != lost])
    assert f"1000 bytes are missing: {missing}" in command("rx", "a.cf32", "out", status=1).stderr
    assert not (tmp_path / "out").exists() and (tmp_path / "out.missing").read_text() == missing + "\n"
    assert (tmp_path / "out.partial").read_bytes() == CONTENT[: 1000 * lost] + bytes(1000) + CONTENT[
        1000 * lost + 1000 :
    ]


def test_a_cut_off_recording_and_wrong_settings_say_so(command, tmp_path):
    command("tx", "in", "a.cf32", "--frame-version", 1)
    assert "--constellation" in command("rx", "a.cf32", "out", "--constellation", "qpsk", status=1).stderr
    assert "--fft-len" in command("rx", "a.cf32", "out", "--fft-len", 1024, status=1).stderr
    assert not list(tmp_path.glob("out*"))
    (tmp_path / "a.cf32").write_bytes((tmp_path / "a.cf32").read_bytes()[:500_001])
    message = command("rx", "a.cf32", "out", status=1).stderr
    assert "a.cf32: it is cut off" in message and "-29999" in message


def test_memory_does_not_grow_with_the_file(tmp_path):
    peaks = []
    for copies in (20, 160):  # 2.5 and 20 million samples
        (tmp_path / "in").write_bytes(CONTENT * copies)
        peaks.append(
            [peak_kilobytes(tmp_path, "tx", "in", "a.ci8"), peak_kilobytes(tmp_path, "rx", "a.ci8", "out")]
        )
    assert (tmp_path / "out").read_bytes() == CONTENT * 160
    assert (np.array(peaks[1]) < 1.15 * np.array(peaks[0])).all()


def test_frames_of_the_test_pattern_are_no_file(command):
    command("experiment", "send", "a.cf32", "--profile", "default", "--values", 2, "--symbols", 1)
    assert "carry the test pattern" in command("rx", "a.cf32", "out", status=1).stderr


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


def test_an_interrupted_sender_leaves_nothing(tmp_path):
    with started(gr_declip("tx", "in", "a.ci8", "--repeat", 100000), tmp_path) as sender:
        wait_until(lambda: any(path.stat().st_size for path in tmp_path.glob(".a.ci8*")))
        sender.send_signal(signal.SIGTERM)
        assert sender.wait(120) == 130 and [path.name for path in tmp_path.iterdir()] == ["in"]


@pytest.mark.parametrize("version", [1, 2])
def test_an_earlier_transfer_and_a_stray_are_mentioned_and_left_out(command, tmp_path, version):
    stale = pieces_of(CONTENT[::-1], version=version)[29]
    record(tmp_path / "a.cf32", [stale, b"stray", *pieces_of(CONTENT[:5000], version=version)])
    message = command("rx", "a.cf32", "out").stderr
    assert (tmp_path / "out").read_bytes() == CONTENT[:5000]
    assert "1000 of the 30000 bytes of another file" in message and "no piece of a file: 1" in message


@pytest.mark.parametrize("version", [1, 2])
def test_two_files_with_one_crc_give_the_whole_one(command, tmp_path, version):
    a, b = (pieces_of(self_checking(seed), version=version) for seed in (1, 2))
    record(tmp_path / "a.cf32", a[10:] + b)
    assert "another file" in command("rx", "a.cf32", "out").stderr
    assert (tmp_path / "out").read_bytes() == self_checking(2)


@pytest.mark.parametrize("version", [1, 2])
def test_one_piece_far_into_a_file_takes_little_disk(command, tmp_path, version):
    identity = piece_format.Identity(version, bytes(piece_format.LAYOUTS[version].name_bytes), 300_000_000)
    record(tmp_path / "a.cf32", [piece_format.prefix(identity, 200_000_000) + CONTENT[:1000]])
    assert "0-199999999, 200001000-299999999" in command("rx", "a.cf32", "out", status=1).stderr
    assert sum(path.stat().st_blocks * 512 for path in tmp_path.glob("out*")) < 1_000_000


def test_files_and_samples_go_through_pipes(command):
    samples = command("tx", "-", "-", "--format=cu8", input=CONTENT).stdout
    assert command("rx", "-", "-", "--format=cu8", input=samples).stdout == CONTENT


@pytest.mark.parametrize("is_interrupted", [False, True])
def test_an_idle_pipe_does_not_hold_the_receiver(tmp_path, is_interrupted):
    record(tmp_path / "a.cf32", pieces_of(CONTENT)[: 20 if is_interrupted else None])
    program = gr_declip("rx", "-", "out", "--format=cf32", "--timeout=1000", cold=True)
    with started(program, tmp_path, subprocess.PIPE, text=False) as receiver:
        # Once the pipe has taken that much silence, the frames before it have been read.
        receiver.stdin.write(
            (tmp_path / "a.cf32").read_bytes() + bytes(60_000_000 if is_interrupted else 8000)
        )
        receiver.stdin.flush()
        if is_interrupted:
            receiver.send_signal(signal.SIGTERM)
        assert receiver.wait(120) == is_interrupted
    assert (tmp_path / ("out.partial" if is_interrupted else "out")).read_bytes()[:20000] == CONTENT[:20000]


@pytest.mark.parametrize("repeats", [1, 10**6], ids=["once", "on after the receiver has left"])
def test_two_processes_talk_over_zeromq(command, tmp_path, repeats):
    address = f"tcp://127.0.0.1:{free_port()}"
    (tmp_path / "in").write_bytes(CONTENT * 7)
    with started(gr_declip("tx", "in", address, "--repeat", repeats), tmp_path) as sender:
        command("rx", address, "out")
        assert sender.wait(60) == 0
    assert (tmp_path / "out").read_bytes() == CONTENT * 7


@pytest.mark.parametrize("restarted", ["sender", "receiver"])
def test_either_end_of_a_zeromq_link_may_be_restarted(command, tmp_path, restarted):
    address = f"tcp://127.0.0.1:{free_port()}"
    lines = {
        "sender": ["tx", "in", address, "--repeat=2"],
        "receiver": ["rx", address, "out", "--timeout=100"],
    }
    survivor = lines["receiver" if restarted == "sender" else "sender"]
    with started(gr_declip(*survivor), tmp_path) as other, zmq.Context() as context:
        # The first of the two dies with a request open, or with its answer.
        with context.socket(zmq.REP if restarted == "sender" else zmq.REQ) as first:
            first.linger, first.rcvtimeo = 0, 100_000
            if restarted == "sender":
                first.bind(address)
            else:
                first.connect(address)
                first.send(struct.pack("=I", 40_000))
                first.recv()
                first.send(struct.pack("=I", 8_000))
            first.recv()
        context.term()
        command(*lines[restarted])
        assert other.wait(100) == 0
    assert (tmp_path / "out").read_bytes() == CONTENT


def test_the_last_answer_of_a_sender_that_has_left_is_kept():
    address = f"tcp://127.0.0.1:{free_port()}"
    chunks = zeromq.source(address).chunks
    with zmq.Context() as context, context.socket(zmq.REP) as sender:
        sender.bind(address)
        while not sender.poll(0):
            next(chunks)
        sender.recv()
        sender.send(bytes(800))
    time.sleep(0.1)  # for the receiver to learn that it has
    assert any(len(next(chunks)) == 100 for _ in range(100))
