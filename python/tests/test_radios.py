# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands on stand-in radios, through the real gr-soapy, and UHD on mocks. No real driver runs."""
import json
import os
import re
import signal
import sys
import tempfile
import time
from unittest import mock

import numpy as np
import pytest
from gnuradio import soapy, uhd
from gnuradio.declip import sweep
from gnuradio.declip.radio import radios
from gnuradio.declip.radio.driver_log import DriverLog

from processes import finished, gr_declip, started
from stand_in import MIDDLE_GAINS, PAIRS, SENDERS, address
from support import wait_until

pytestmark = pytest.mark.usefixtures("original")
CONTENT = np.random.default_rng(1).bytes(12000)
TUNED = ("--frequency", "433.92e6")
SLOW = (*TUNED, "--sample-rate=1e5", "--radio-rate=6e5")  # a pace that even a busy machine keeps
GOOD_RATES = {
    "hackrf": 8e6,
    "rtlsdr": 2.048e6,
    "pluto": 2.5e6,
    "sdrplay": 2.048e6,
    "lime": 2.5e6,
    "bladerf": 2.5e6,
}


@pytest.fixture
def send(command):
    """For air that waits. A busy machine may still miss the clock, which the sender then says."""

    def run(*arguments):
        done = command(*arguments, status=None)
        assert done.returncode == 0 or "went out whole" in done.stderr, done.stderr
        return done

    return run


@pytest.fixture(scope="module")
def aired(tmp_path_factory):
    """An air that holds the file three times."""
    folder = tmp_path_factory.mktemp("aired")
    (folder / "in").write_bytes(CONTENT)
    finished(gr_declip("tx", "in", address("pluto"), *TUNED, "--repeat=3"), folder, status=None)
    return folder / "air"


def report(tmp_path):
    return json.loads((tmp_path / "set").read_text())


@pytest.mark.parametrize("sender", SENDERS)
def test_a_file_arrives_whole_on_each_pair_of_radios(command, send, tmp_path, sender):
    sent = send("tx", "in", address(sender, buffer=65536, queue=4), *TUNED, "--gain", 20)
    assert f"433.92 MHz and {GOOD_RATES[sender] / 1e6:g} MS/s" in sent.stderr and "gain 20 dB" in sent.stderr
    for model in PAIRS[sender]:
        heard = command("rx", address(model, report="set"), model, *TUNED, "--gain", MIDDLE_GAINS[model])
        settings = report(tmp_path)
        assert (tmp_path / model).read_bytes() == CONTENT and sent.stdout == heard.stdout == ""
        assert settings["rate"] == GOOD_RATES[model] and 1e6 < settings["bandwidth"] <= 2e6
        # An SDRplay's driver takes a reduction, from 0 to 48 dB.
        assert not settings["agc"] and settings["gain"] == {**MIDDLE_GAINS, "sdrplay": 48 - 26}[model]


@pytest.mark.parametrize(
    "model, details",
    [
        ("lime", {}),
        ("hackrf", {}),
        ("pluto", {}),
        ("pluto", dict(buffer=16384, queue=640)),
        ("pluto", dict(delay=1.2)),
    ],
    ids=["lime", "hackrf", "pluto", "over a network", "slow to start"],
)
def test_the_sender_ends_only_when_the_file_has_aired(command, tmp_path, model, details):
    (tmp_path / "in").write_bytes(CONTENT[:400])
    rates = (*TUNED, "--sample-rate=2e5", "--radio-rate=1e6")
    sent = command(
        "tx",
        "in",
        address(model, patient=0, report="set", **details),
        *rates,
        "--frame-bytes=216",
        status=None,
    )
    assert bool(sent.returncode) <= bool(report(tmp_path)["empty_seconds"])  # it never cries wolf
    if not report(tmp_path)["empty_seconds"]:  # or the machine was too busy
        command("rx", address("pluto"), "out", *rates, "--timeout=3")
        assert (tmp_path / "out").read_bytes() == CONTENT[:400]


@pytest.mark.parametrize("paused", ["the command", "its radio too"])
def test_a_silent_underflow_is_measured_by_the_clock(tmp_path, paused):
    (tmp_path / "in").write_bytes(CONTENT * 2)
    radio = address("pluto", patient=0, buffer=8192, report="set")
    with started(gr_declip("tx", "in", radio, *SLOW), tmp_path) as sender:
        wait_until(lambda: (tmp_path / "air").exists() and (tmp_path / "air").stat().st_size > 500_000)
        pause = os.kill if paused == "the command" else os.killpg
        pause(sender.pid, signal.SIGSTOP)
        time.sleep(0.8)
        pause(sender.pid, signal.SIGCONT)
        said = sender.stderr.read()
        assert sender.wait() == 1 and "went out whole" in said
    seconds = float(re.search(r"ran out of samples .*, for (\S+) s in all", said)[1])
    assert seconds > 0.2 and 0.6 < seconds / report(tmp_path)["empty_seconds"] < 1.2


def test_radios_at_rates_and_offsets_of_their_own_talk_at_the_same_time(command, tmp_path):
    sending = ("--radio-rate=4e6", "--tune-offset=-7e5")
    with started(gr_declip("tx", "in", address("pluto"), *TUNED, *sending), tmp_path) as sender:
        heard = command(
            "rx", address("rtlsdr"), "out", *TUNED, "--radio-rate=2.4e6", "--tune-offset=5e5"
        ).stderr
        said = sender.stderr.read()
        assert (sender.wait() == 0 or "went out whole" in said) and "433.22 MHz and 4 MS/s" in said
    assert (tmp_path / "out").read_bytes() == CONTENT
    assert "434.42 MHz and 2.4 MS/s" in heard and "automatic gain" in heard


@pytest.mark.parametrize("offset", [0, 5e5])
def test_too_much_gain_is_named(command, aired, offset):
    # The file may still arrive, and the status is of the latest samples, so it is cut off in mid-air.
    receiver = address("rtlsdr", aired, fail="throw", after=100000)
    message = command("rx", receiver, "out", *TUNED, "--gain", 45, "--tune-offset", offset, status=1).stderr
    assert "saturated: lower the receiver's gain" in message


def test_overflows_and_underflows_are_counted_and_a_repeat_makes_up_for_them(command, send, tmp_path, aired):
    (tmp_path / "in").write_bytes(b"")
    sender = address("pluto", fail="underflow", after=50000, queue=64)
    assert "ran out of samples once" in send("tx", "in", sender, *SLOW, "--frame-bytes=100").stderr
    receiver = address("pluto", aired, fail="overflow", after=220000)
    message = command("rx", receiver, "out", *TUNED).stderr
    assert (
        "overflowed once" in message and message.count("lower --radio-rate") == 1 and "dropped" not in message
    )
    assert (tmp_path / "out").read_bytes() == CONTENT


def test_marks_are_counted_where_they_run_into_other_lines(capsys):
    log = DriverLog(tempfile.TemporaryFile(buffering=0))
    log.file.write(b"OOusrp_source :error: 2 overflows\nOsO0sOaU[INFO] OK\nUHD 4.3\nOpened\nOpened\nU")
    log.read()
    log.close()
    assert log.marks == 6
    assert capsys.readouterr().err == "usrp_source :error: 2 overflows\n[INFO] OK\nUHD 4.3\nOpened\n"


@pytest.mark.parametrize(
    "model, fault, message",
    [
        ("pluto", "error", "the radio failed: its driver reports STREAM_ERROR"),
        ("bladerf", "error", "the radio failed: its driver reports STREAM_ERROR"),
        ("pluto", "unplug", "the radio failed: the device is gone"),
        (
            "pluto",
            "abort",
            "in the USB library\ngr_declip rx: the radio failed: its driver crashed (Aborted)",
        ),
        ("pluto", "hang", "the radio failed: its driver hangs"),
    ],
)
def test_a_radio_that_dies_leaves_what_had_arrived(command, tmp_path, aired, model, fault, message):
    receiver = address(model, aired, fail=fault, after=190000)
    said = command("rx", receiver, "out", *TUNED, "--timeout", 2 if fault == "hang" else 60, status=1).stderr
    assert message in said and (tmp_path / "out.partial").read_bytes()[:1000] == CONTENT[:1000]


@pytest.mark.parametrize("fault, message", [("stop", "No such device"), ("stop_hang", "its driver hangs")])
def test_a_radio_that_fails_as_it_stops_leaves_the_whole_file(command, tmp_path, aired, fault, message):
    assert message in command("rx", address("pluto", aired, fail=fault), "out", *TUNED).stderr
    assert (tmp_path / "out").read_bytes() == CONTENT


@pytest.mark.parametrize(
    "arguments, message",
    [
        (["tx", "in", address("pluto", fail="start")], "the radio failed: Unable to create buffer!"),
        (["rx", address("pluto", fail="start"), "out"], "the radio failed: Unable to create buffer!"),
        (["tx", "in", address("hackrf", fail="unplug", after=9000)], "the radio failed: the device is gone"),
        (["tx", "in", address("pluto", fail="error", after=9000)], "its driver reports STREAM_ERROR"),
        (["tx", "in", address("pluto", fail="abort", after=9000)], "its driver crashed (Aborted)"),
        (["rx", address("rtlsdr", fail="silence"), "out"], "Is it still plugged in?"),
        (["rx", address("sdrplay"), "out", "--timeout", 0.3], "no frames were found"),
    ],
)
def test_a_drivers_failure_ends_the_command_with_its_message(command, arguments, message):
    lines = command(*arguments, *TUNED, status=1).stderr.splitlines()
    assert message in lines[-1] and len(lines) < 6


@pytest.mark.parametrize("fault", ["open_hang", "hang"])
def test_an_interrupt_ends_a_command_whose_driver_hangs_and_leaves_no_process(tmp_path, fault):
    with started(gr_declip("tx", "in", address("hackrf", fail=fault), *TUNED, cold=True), tmp_path) as sender:
        assert any("The stand-in hangs" in line for line in sender.stderr)
        sender.send_signal(signal.SIGTERM)
        assert sender.wait(120) == 130
        with pytest.raises(ProcessLookupError):
            os.killpg(sender.pid, 0)


def test_a_hackrf_gets_its_highest_gains_and_an_sdrplay_names_its_lna_state(command, tmp_path):
    brief = ("out", *TUNED, "--timeout=0.1")
    command("rx", address("hackrf", report="set"), *brief, "--gain=114", status=1)
    assert report(tmp_path)["gain"] == 114
    assert "gain 5 (LNA state 4," in command("rx", address("sdrplay"), *brief, "--gain=5", status=1).stderr


def test_the_experiment_runs_between_two_radios_and_ends_when_the_sender_does(command, send, tmp_path):
    axis = ("--against", "clip_db")
    send(
        "experiment",
        "send",
        address("pluto"),
        *TUNED,
        *axis,
        "--values=0,2",
        "--symbols",
        96,
        "--constellation=32qam",
    )
    command("experiment", "receive", address("rtlsdr"), *TUNED, *axis, "--timeout", 1000)
    rows = {(row.x, row.method): row for row in sweep.read_csv(tmp_path / "experiment.csv")}
    assert set(rows) == {(level, name) for level in (0, 2) for name in ("unclipped", "none", "wpal", "ep")}
    assert {row.symbols for row in rows.values()} == {96}
    assert rows[0, "none"].value > rows[2, "none"].value > rows[2, "wpal"].value


def test_a_setting_that_the_radio_lacks_is_named(tmp_path):
    cases = [
        ("rtlsdr", True, {}, "this radio cannot send"),
        ("hackrf", True, dict(gain=70), "the gain is 70 dB: this radio takes 0 to 61"),
        ("pluto", False, dict(frequency=7e6), "this radio tunes from 70 to 6000 MHz"),
        ("pluto", False, dict(antenna="RX"), "Available antennas are: [A_BALANCED]"),
        ("rtlsdr", False, dict(radio_rate=5e5), "Unsupported sample rate"),
        ("rtlsdr", False, dict(sample_rate=5e6), "3.2 MS/s cannot hold the signal"),
        ("hackrf", True, dict(radio_rate=2e6), "A HackRF is not at its best below 8 MS/s"),
    ]

    def open_each():
        for model, is_sending, tuning, _ in cases:
            try:
                print(
                    radios.open_live(
                        address(model), radios.Tuning(**{"frequency": 1e8, **tuning}), is_sending
                    ).notes
                )
            except ValueError as error:
                print(error)

    lines = finished(open_each, tmp_path).stdout.splitlines()
    assert [case[-1] for case, line in zip(cases, lines) if case[-1] in line] == [case[-1] for case in cases]


@pytest.fixture
def drivers():
    """Mocks with the real blocks' method names. The USRP rounds its rate, as a real one does."""

    def usrp(kind):
        answers = {"get_samp_rate": 2.381e6, "get_center_freq": 915e6, "get_bandwidth": 56e6, "get_gain": 12}
        block = mock.Mock(kind, **{f"{name}.return_value": value for name, value in answers.items()})
        block.get_gain_range.return_value = uhd.meta_range_t(0, 76, 1)
        return mock.Mock(return_value=block)

    fakes = {
        "gnuradio.soapy": mock.Mock(soapy),
        "gnuradio.uhd": mock.Mock(uhd, usrp_sink=usrp(uhd.usrp_sink), usrp_source=usrp(uhd.usrp_source)),
    }
    with mock.patch.dict(sys.modules, fakes):
        yield fakes


@pytest.mark.parametrize(
    "place, frequency, message",
    [
        ("soapy:driver=declip_stand_in", None, "--frequency"),
        ("uhd:serial=1", None, "--frequency"),
        ("uhd:", 1e9, "names no device"),
        ("soapy:driver=", 1e9, "names no device"),
    ],
)
def test_nothing_is_opened_without_a_device_and_a_frequency(drivers, place, frequency, message):
    with pytest.raises(ValueError, match=message):
        radios.open_live(place, radios.Tuning(frequency), is_sending=True)
    assert not any(driver.mock_calls for driver in drivers.values())


@pytest.mark.parametrize("is_sending", [True, False])
def test_a_usrp_is_tuned_as_asked_and_its_own_rate_is_used(drivers, is_sending):
    end = radios.open_live("uhd:serial=1", radios.Tuning(915e6, 2.4e6, 12, "TX/RX", offset=2e6), is_sending)
    drivers["gnuradio.uhd"].tune_request.assert_called_once_with(915e6, 2e6)
    assert [call for call in end.radio.mock_calls if call[0].startswith("set_")] == [
        mock.call.set_samp_rate(2.4e6),
        mock.call.set_bandwidth(8e6, 0),
        mock.call.set_antenna("TX/RX", 0),
        mock.call.set_center_freq(drivers["gnuradio.uhd"].tune_request.return_value, 0),
        mock.call.set_gain(12, 0),
    ]
    assert end.blocks[is_sending:] == [end.radio]
    assert end.rate_ratio == 2.381e6 / 2.4e6 and "2.381 MS/s" in end.notes[0]


def test_a_usrp_with_no_gain_given_is_automatic_or_in_the_middle_of_its_range(drivers):
    end = radios.open_live("uhd:serial=1", radios.Tuning(915e6), is_sending=False)
    end.controls.set_gain(10)
    assert [call for call in end.radio.mock_calls if call[0] in ("set_gain", "set_rx_agc")] == [
        mock.call.set_gain(38, 0),
        mock.call.set_rx_agc(True, 0),
        mock.call.set_rx_agc(False, 0),
        mock.call.set_gain(10, 0),
    ]


@pytest.mark.parametrize("tuning, message", [((915e6, 2e6, 80), "0 to 76"), ((7e9, 2e6), "tuned to 915 MHz")])
def test_a_usrp_that_settles_for_less_is_refused(drivers, tuning, message):
    with pytest.raises(ValueError, match=message):
        radios.open_live("uhd:serial=1", radios.Tuning(*tuning), is_sending=True)
