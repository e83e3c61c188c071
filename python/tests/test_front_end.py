# SPDX-License-Identifier: GPL-3.0-or-later
"""Saturation and impulses on each way into the receiver, and the hints that say why frames fail."""
import numpy as np
import pmt
import pytest
from gnuradio import blocks, declip
from gnuradio import filter as filters
from gnuradio.declip import impairments as spoil
from gnuradio.declip.windows.status import Mailbox
from scipy import signal

from support import through

LINK = declip.profile(frame_version=2)
FRAMES = 4
DATA = np.random.default_rng(31).bytes(FRAMES * declip.PacketSender(LINK.plan).usual_length)
SENT = declip.send_packets(LINK, DATA)
ECHOED = spoil.echoes(SENT, 32)


def heard(up=1, down=1, sent=ECHOED, snr_db=30, hz=12.9e3):
    sampled = spoil.other_rate(sent, up, down) if up != down else sent
    return spoil.air(sampled, snr_db, hz, rate=spoil.RATE * up / down)


def receive(samples, **options):
    modem = declip.PacketReceiver(LINK.plan, **options)
    return b"".join(packet.payload or b"" for packet in modem.receive(samples)), modem.status()


STOCK_CHAINS = {
    "none": (12, 5, 9, lambda: [], 2.4),
    "a DC blocker": (1, 1, 2, lambda: [filters.dc_blocker_cc(32, True)], 1),
    "a DC blocker at the radio's rate": (12, 5, 6, lambda: [filters.dc_blocker_cc(1024, True)], 2.4),
    "a rotator": (12, 5, 6, lambda: [blocks.rotator_cc(0.7), blocks.rotator_cc(-0.43)], 2.4),
    "a low-pass filter": (12, 5, 2, lambda: [filters.fir_filter_ccf(1, signal.firwin(101, 0.42))], 2.4),
    "a resampler": (12, 5, 2, lambda: [filters.rational_resampler_ccf(5, 12, fractional_bw=0.45)], 1),
    "a fraction of a sample's delay": (
        1,
        1,
        2,
        lambda: [filters.fir_filter_ccf(1, signal.firwin(64, 0.95))],
        1,
    ),
}


@pytest.mark.parametrize("name", STOCK_CHAINS)
def test_saturation_is_restored_behind_stock_blocks(name):
    up, down, dbfs, chain, rate_ratio = STOCK_CHAINS[name]
    samples = np.pad(spoil.converter(heard(up, down), dbfs), (0, 4000)).astype(np.complex64)
    modem = declip.receiver(LINK.plan, bytes=True, rate_ratio=rate_ratio)
    assert through(samples, *chain(), modem, dtype=np.uint8).tobytes() == DATA


def test_rx_restores_a_recording_that_was_tuned_off_centre(command, tmp_path):
    (tmp_path / "sent").write_bytes(DATA)
    command("tx", "sent", "sent.cf32")
    samples = heard(12, 5, spoil.echoes(np.fromfile(tmp_path / "sent.cf32", np.complex64), 32), hz=-7e5)
    (spoil.converter(samples, 6).view(float) * 128 + 127.5).astype(np.uint8).tofile(tmp_path / "heard.cu8")
    done = command("rx", "heard.cu8", "received", "--radio-rate", 2.4e6, "--tune-offset", 7e5)
    assert (tmp_path / "received").read_bytes() == DATA and "samples are saturated" in done.stderr


def test_the_rails_may_be_anywhere_and_a_neighbour_may_drive_the_converter():
    samples = spoil.interferer(heard(12, 5), 3, 7e5, 5e4, 2.4e6)
    assert receive(0.03 * spoil.converter(samples, 4) + (0.004 - 0.002j), rate_ratio=2.4)[0] == DATA


@pytest.mark.parametrize("hz, dbc", [(-4.6e5, 20), (6e5, 6), (6e5, 25), (1.2e6, 10), (8e5, 10)])
def test_a_strong_tone_is_not_taken_for_saturation(hz, dbc):
    samples = spoil.interferer(heard(12, 5, SENT), dbc, hz, rate=2.4e6) * np.exp(0.25j * np.pi)
    payloads, status = receive(samples, rate_ratio=2.4)
    assert payloads == DATA and status.saturated == 0 and status.snr_db > 28


@pytest.mark.parametrize("up, down", [(1, 1), (12, 5)])
def test_the_output_does_not_depend_on_how_the_stream_is_cut(up, down):
    samples = spoil.converter(heard(up, down), 3)
    samples[::1777] = 60
    pieces = np.split(samples, np.sort(np.random.default_rng(33).integers(len(samples), size=300)))
    whole, cut = (declip.PacketReceiver(LINK.plan, rate_ratio=up / down, keep="symbols") for _ in range(2))
    expected = whole.receive(samples)
    packets = [packet for piece in pieces for packet in cut.receive(piece, flush=False)] + cut.receive([])
    assert b"".join(packet.payload for packet in packets) == DATA
    assert all(np.array_equal(a.kept, b.kept) for a, b in zip(packets, expected))


@pytest.mark.parametrize("place", [100, 400, 700])
@pytest.mark.parametrize("length, db", [(1, 30), (1, 90), (12, 25)])
def test_an_impulse_in_each_preamble_or_header_loses_nothing(place, length, db):
    samples = heard(sent=SENT)
    for start in range(1000 + place, 1000 + len(SENT), len(SENT) // FRAMES):
        samples[start : start + length] += SENT.std() * 10 ** (db / 20)
    assert receive(samples)[0] == DATA


def test_the_edges_of_a_burst_are_no_impulses():
    """With no code and 256 points, one sample that was blanked would cost the frame."""
    link = declip.profile("unclipped", constellation="256qam", frame_version=2)
    frame = declip.send_packets(link, DATA[:600], code_rate="none")
    bursts = np.concatenate([np.pad(frame, (0, 500 + gap)) for gap in range(0, 64, 3)])
    assert [packet.payload for packet in declip.receive_packets(link, spoil.air(bursts, 70))] == [
        DATA[:600]
    ] * 22


def without_a_byte(samples):
    return spoil.converter(samples, -12).view(float)[1:-1].copy().view(complex)


FAULTS = {
    "a late Q": (lambda: spoil.late_q(heard(hz=0)), {}, "a sample apart"),
    "an early Q": (lambda: spoil.late_q(heard(sent=SENT), -1), {}, "a sample apart"),
    "a lost byte": (lambda: without_a_byte(heard(256, 125, hz=0)), {"rate_ratio": 2.048}, "lost a byte"),
    "a long echo": (lambda: heard(sent=SENT + 0.8 * np.roll(SENT, 70)), {}, "echoes"),
    "noise": (lambda: heard(snr_db=9), {}, "SNR is too low"),
    "saturation": (lambda: spoil.converter(heard(), 14), {}, "converter saturates"),
    "saturation in a radio": (lambda: spoil.converter(heard(12, 5), 16), {"rate_ratio": 2.4}, "saturates"),
    "impulses": (lambda: spoil.impulses(heard(), 40, 400, width=0.4), {}, "impulses"),
    "no effort": (lambda: heard(snr_db=17), {"effort": 0}, "raise the effort"),
    "no recovery": (lambda: heard(snr_db=17), {"method": "none"}, "profile's own method"),
    "dropped samples": (lambda: heard()[(np.arange(len(heard())) + 2500) % 5000 > 36], {}, "dropped"),
}


@pytest.mark.parametrize("name", FAULTS)
def test_the_hint_names_why_frames_fail(name):
    samples, options, words = FAULTS[name]
    status = receive(samples(), **options)[1]
    assert words in status.diagnosis and status.diagnosis in status.advice


def test_there_is_no_hint_for_one_frame_that_fails_or_once_the_fault_has_passed():
    modem, damaged = declip.PacketReceiver(LINK.plan), heard(sent=SENT)
    damaged[3000:6000] = 0
    modem.receive(damaged)
    assert modem.frames_failed == 1 and not modem.status().advice
    modem.receive(spoil.late_q(heard(hz=0)))
    assert modem.status().diagnosis
    modem.receive(np.tile(heard(sent=SENT), 4))
    assert not modem.status().diagnosis


def test_the_status_window_raises_no_alarm_until_a_stream_stops():
    def shown(frames_seen, advice):
        text = pmt.init_u8vector(len(advice), list(advice.encode()))
        mailbox.take(pmt.dict_add(pmt.to_pmt({"frames_seen": frames_seen}), pmt.intern("advice"), text))
        return mailbox.latest[1]["advice"], mailbox.latest[1].get("is_waiting", False)

    mailbox = Mailbox()
    assert shown(0, "No signal: check the frequency.") == ("", True)
    assert shown(0, "No signal: check the frequency.\nA spur.") == ("A spur.", True)
    assert [shown(seen, "No signal now.") for seen in (1, 2, 3)] == [("", True)] * 3
    assert [shown(40, "No signal now.") for _ in range(2)] == [("No signal now.", False)] * 2
