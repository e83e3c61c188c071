# SPDX-License-Identifier: GPL-3.0-or-later
"""The modes that `gr_declip tx` and the Transmitter block send, and the effort and advice of `rx`."""
import io
import itertools
import json
from unittest import mock

import numpy as np
import pytest
from gnuradio import blocks, declip
from gnuradio.declip import companion, impairments
from gnuradio.declip.cli.reception import Reception
from gnuradio.declip.radio import sessions
from gnuradio.declip.radio.pacing import PacedPipe
from gnuradio.declip.radio.radios import End
from gnuradio.declip.radio.streams import ChunkSource
from gnuradio.declip.modem.transfer import Assembly

from support import run, tag

pytestmark = pytest.mark.usefixtures("original")
CONTENT = np.random.default_rng(1).bytes(30000)


def modes_in(path):
    packets = declip.receive_packets(declip.profile(), np.fromfile(path, np.complex64))
    return {repr(packet.mode) for packet in packets}


def impair(path, change):
    change(np.fromfile(path, np.complex64)).astype(np.complex64).tofile(path)


@pytest.mark.parametrize(
    "flags, mode",
    [
        ([], declip.Mode.tuned("16qam", "3/4")),
        (["--constellation", "qpsk", "--code-rate", "1/2"], declip.Mode.tuned("qpsk", "1/2")),
        (["--constellation", "64qam", "--no-code"], declip.Mode.tuned("64qam", "none")),
        (["--clip-db", 2, "--peak-db", 4.5], "version 2, 16qam at rate 3/4, clip_db 2, peak_db 4.5"),
    ],
)
def test_the_flags_pick_the_mode_and_the_receiver_is_not_told(command, tmp_path, flags, mode):
    command("tx", "in", "a.cf32", *flags)
    assert command("rx", "a.cf32", "out").stderr.count("\n") == 2  # the status and the result, and no advice
    assert modes_in(tmp_path / "a.cf32") == {str(mode)} and (tmp_path / "out").read_bytes() == CONTENT


def test_a_resampled_recording_keeps_its_peak_and_describes_itself(command, tmp_path):
    command("tx", "in", "a.sigmf-data", "--radio-rate", 2.4e6, "--code-rate", "5/6")
    command("rx", "a.sigmf-data", "out")
    fields = json.loads((tmp_path / "a.sigmf-meta").read_text())["global"]
    stated = [fields[key] for key in ("core:sample_rate", "declip:frame_version", "declip:code_rate")]
    assert stated == [2.4e6, 2, "5/6"] and (tmp_path / "out").read_bytes() == CONTENT
    fine = impairments.other_rate(np.fromfile(tmp_path / "a.sigmf-data", np.complex64), 4, 1)
    assert 0.89 < abs(fine).max() < 0.9 * 10 ** (0.2 / 20)


def test_what_version_1_lacks_is_refused(command, tmp_path):
    message = command("tx", "in", "a.cf32", "--frame-version=1", "--code-rate=1/2", status=1).stderr
    assert "version 1 has only 3/4" in message and not (tmp_path / "a.cf32").exists()


def test_only_the_default_profiles_plan_is_retuned_for_a_mode():
    first, second = (declip.profile(constellation="qpsk", frame_version=n).plan for n in (1, 2))
    slower = declip.profile(frame_version=2, code_rate="1/2").plan
    assert (
        companion.tuned(first) == companion.tuned(first, coded=False) == companion.tuned(second, 1) == first
    )
    assert companion.tuned(first, 2) == companion.tuned(second) == second != first
    assert companion.tuned(declip.profile().plan, code_rate="1/2") == slower
    for own in (declip.replace(first, clip_db=1), declip.profile("paper").plan, declip.plan(16)):
        assert companion.tuned(own, 2, "1/2") == own


def test_the_receiver_names_what_is_wrong(command, tmp_path):
    def spoil(x):
        return impairments.converter(impairments.swapped(impairments.interferer(x, -8, 1e5)), -1)

    command("tx", "in", "a.cf32", "--constellation", "qpsk")
    impair(tmp_path / "a.cf32", lambda x: spoil(impairments.air(x)))
    message = command("rx", "a.cf32", "out").stderr
    assert [message.count(words) for words in ("saturated: lower", "A spur of", "are swapped")] == [1, 1, 1]
    assert (tmp_path / "out").read_bytes() == CONTENT


def test_the_block_counts_a_radios_gaps_and_not_its_retuning():
    marks = [(0, 1e8), (20_000, 2e8), (200_000, 2e8)]
    tags = [tag(at, key, value) for at, hz in marks for key, value in (("rx_rate", 1e6), ("rx_freq", hz))]
    modem = declip.receiver(declip.profile().plan)
    run([blocks.vector_source_c([0] * 201_000, False, 1, tags), modem])
    assert modem.status().overflows == 1 and "dropped samples 1 time" in modem.status().advice[-1]


def test_effort_has_a_cap_and_a_piped_recording_gets_all_of_it(command, tmp_path):
    command("tx", "in", "a.cf32")
    impair(tmp_path / "a.cf32", lambda x: impairments.air(x, 11.5))
    assert "every frame failed" in command("rx", "a.cf32", "out", "--effort", 0, status=1).stderr
    samples = (tmp_path / "a.cf32").read_bytes()
    done = command("rx", "-", "-", "--format=cf32", input=samples)
    assert done.stdout == CONTENT and "effort" not in done.stderr


@pytest.mark.parametrize("keeps_time", [True, False])
def test_a_receiver_that_falls_behind_a_radio_lowers_its_effort_and_says_so(capsys, keeps_time):
    link, said = declip.profile(frame_version=2), []
    hard = impairments.air(declip.send_packets(link, CONTENT * 4), 11.5).astype(np.complex64)
    flood = ChunkSource(itertools.repeat(hard), np.complex64)
    end = End([flood], is_live=True, pipe=mock.Mock(is_radio=keeps_time))
    modem = sessions.receiver_for(end, link, "ep", 1, 30)
    reception = Reception(modem, end, 1000, lambda: 0)

    def is_over():
        reception.has_timed_out()
        said.append(capsys.readouterr().err)
        return any(said) if keeps_time else modem.status().frames_seen > 100

    sessions.receive(end, modem, Assembly(io.BytesIO()), is_over)
    assert ("fell behind and lowered its effort" in "".join(said)) == keeps_time
    assert keeps_time or modem.status().frames_failed == 0


@pytest.mark.parametrize(
    "rate, backlog, is_radio",
    [(2e6, 0, True), (2e6, 15, True), (2e8, 0, False), (4e6, 0, False), (1e6, 0, False)],
)
def test_a_pipe_is_a_radios_if_it_keeps_the_radios_time(rate, backlog, is_radio):
    now, chunks = [0.0], [np.full(131072, n, np.uint8) for n in range(80)]

    def writer():
        yield chunks[0][:0]
        for number, chunk in enumerate(chunks):
            now[0] = 5 + max(number - backlog, 0) * len(chunk) / rate
            yield chunk

    pipe = PacedPipe(writer(), 2e6, lambda: now[0])
    assert [chunk[0] for chunk in pipe if len(chunk)] == list(range(80)) and pipe.is_radio == is_radio
