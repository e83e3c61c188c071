# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens a radio or a ZeroMQ address. Nothing here searches for devices."""
from __future__ import annotations

import importlib
from dataclasses import dataclass
from typing import Any

from gnuradio import gr

ZEROMQ_TIMEOUT_MS = 100
DRIVERS = ("soapy", "uhd")


@dataclass(frozen=True)
class Tuning:
    frequency: float | None = None
    sample_rate: float = 1e6
    gain: float | None = None
    antenna: str | None = None


def is_zeromq(address: str) -> bool:
    return address.startswith(("tcp://", "ipc://"))


def is_live(address: str) -> bool:
    return is_zeromq(address) or address.startswith(tuple(f"{driver}:" for driver in DRIVERS))


def _open_zeromq(address: str, is_sending: bool) -> Any:
    # With request and reply the sender waits for its listener, so nothing is dropped.
    zeromq = importlib.import_module("gnuradio.zeromq")
    return (zeromq.rep_sink if is_sending else zeromq.req_source)(
        gr.sizeof_gr_complex, 1, address, ZEROMQ_TIMEOUT_MS
    )


def _open_soapy(device: str, tuning: Tuning, is_sending: bool) -> Any:
    soapy = importlib.import_module("gnuradio.soapy")
    block = (soapy.sink if is_sending else soapy.source)(device, "fc32", 1, "", "", [""], [""])
    block.set_sample_rate(0, tuning.sample_rate)
    block.set_frequency(0, tuning.frequency)
    if tuning.gain is not None:
        block.set_gain(0, tuning.gain)
    if tuning.antenna:
        block.set_antenna(0, tuning.antenna)
    return block


def _open_uhd(device: str, tuning: Tuning, is_sending: bool) -> Any:
    uhd = importlib.import_module("gnuradio.uhd")
    stream = uhd.stream_args(cpu_format="fc32", channels=[0])
    block = uhd.usrp_sink(device, stream, "") if is_sending else uhd.usrp_source(device, stream)
    block.set_samp_rate(tuning.sample_rate)
    block.set_center_freq(tuning.frequency, 0)
    if tuning.gain is not None:
        block.set_gain(tuning.gain, 0)
    if tuning.antenna:
        block.set_antenna(tuning.antenna, 0)
    return block


def open_live(address: str, tuning: Tuning, is_sending: bool) -> Any:
    """The block for "soapy:driver=hackrf", "uhd:serial=31AB" or "tcp://127.0.0.1:5555"."""
    driver, _, device = address.partition(":")
    if not is_zeromq(address):
        # Given no device, a driver would take whichever it found first.
        if not any(
            key.strip() and value.strip() for key, _, value in (p.partition("=") for p in device.split(","))
        ):
            raise ValueError(f"{address} names no device: write it as soapy:driver=hackrf or uhd:serial=31AB")
        if tuning.frequency is None:
            raise ValueError(f"{address} needs a frequency: give --frequency in Hz, one that you may use")
    try:
        if is_zeromq(address):
            return _open_zeromq(address, is_sending)
        return (_open_soapy if driver == "soapy" else _open_uhd)(device, tuning, is_sending)
    except (ImportError, RuntimeError, ValueError, IndexError, KeyError) as error:
        raise ValueError(f"cannot open {address}: {error}") from None
