# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens a radio, a sound card or a ZeroMQ address, and sets it up. Nothing here searches for devices."""
from __future__ import annotations

import contextlib
import importlib
import math
from dataclasses import dataclass, field
from typing import Any, Callable, Iterator

from gnuradio import blocks

from .._native import radio_feed, radio_guard
from ..support.text import printable
from . import devices, sound, zeromq
from .pacing import PacedPipe

DRIVERS = ("soapy", "uhd")
LEAST_RATE_RATIO = 0.95  # below it the resampler would cut into the outer carriers
FILTER_MARGIN = 1.25  # an analog filter is 3 dB down at its stated width
TUNING_TOLERANCE = 0.1  # of the modem's rate. The receiver finds smaller offsets by itself


@dataclass(frozen=True)
class Tuning:
    frequency: float | None = None  # of the signal's centre
    sample_rate: float = 1e6  # the modem's
    gain: float | None = None
    antenna: str | None = None
    radio_rate: float | None = None  # None leaves the choice to us
    offset: float = 0.0  # how far above `frequency` the radio is tuned
    width: float = 1.0  # of the signal, over the modem's rate. Pre-distortion widens it,
    least_ratio: float = 1.0  # and is best at this many times that rate or more

    @property
    def span(self) -> float:
        """The width, around the radio's own centre, that holds the signal."""
        return self.width * self.sample_rate + 2 * abs(self.offset)

    @property
    def rate(self) -> float:
        """The one that was asked for, or else the least that suits the signal."""
        return self.radio_rate or max(self.span, self.least_ratio * self.sample_rate)

    @property
    def audio_rate(self) -> float:
        return self.radio_rate or sound.USUAL_RATE


@dataclass
class End:
    """Where the modem's samples come from, or go to."""

    blocks: list[Any]  # in the stream's order
    rate_ratio: float = 1.0  # its rate over the modem's
    rate: float = 0.0  # its own, in Hz
    is_live: bool = False
    name: str = ""  # where a sender's samples go, for the user
    radio: Any = None  # the driver's block or its process, if there is one
    controls: SoapyControls | UsrpControls | None = None
    pipe: PacedPipe | None = None
    notes: list[str] = field(default_factory=list)  # for the user
    band: sound.Band | None = None  # of a receiver's audio,
    volume: sound.Volume | None = None  # and its meter
    slips: int = 0  # the radio's overflows or underflows so far
    gaps: int = 0  # the underflows that are known to have broken the signal,
    gap_seconds: float = 0.0  # and their length
    shape: Callable[[Iterator[Any]], Iterator[Any]] = iter  # what a sender does to its chunks at this rate
    close: Callable[[bool], None] = lambda has_ended_well: None  # raises if its radio has failed

    @property
    def kind(self) -> str:
        return "sound card" if sound.is_card(self.name) else "radio"

    def keeps_time(self) -> bool:
        """Whether its samples come at their own pace, and are lost if nobody takes them."""
        return self.radio is not None or (self.pipe is not None and self.pipe.is_radio)


def is_zeromq(address: str) -> bool:
    return address.startswith(("tcp://", "ipc://"))


def has_driver(address: str) -> bool:
    return sound.is_card(address) or address.startswith(tuple(f"{driver}:" for driver in DRIVERS))


def is_live(address: str) -> bool:
    return is_zeromq(address) or has_driver(address)


def _check_rate(rate: float, tuning: Tuning) -> None:
    if not rate >= tuning.span - (1 - LEAST_RATE_RATIO) * tuning.sample_rate:
        raise ValueError(
            f"a rate of {rate / 1e6:g} MS/s cannot hold the signal, which needs {tuning.span / 1e6:g}: "
            f"raise --radio-rate, or lower --sample-rate{' or --tune-offset' if tuning.offset else ''}"
        )


def end_at(block: Any, rate: float, tuning: Tuning, is_sending: bool) -> End:
    """For a block that runs at `rate`. With an offset, a mixer moves the signal to or from its place."""
    _check_rate(rate, tuning)
    chain = [block]
    if tuning.offset:
        step = 2 * math.pi * tuning.offset / rate
        chain = [blocks.rotator_cc(-step), block] if is_sending else [block, blocks.rotator_cc(step)]
    return End(chain, rate / tuning.sample_rate, rate)


def _driven(end: End, driver: Any, is_sending: bool) -> End:
    """A driver throws its queue away when it stops, so a sender's gets silence until the signal has aired."""
    end.radio = driver
    end.blocks[:0] = [radio_feed(radio_feed.UNTIL_AIRED)] if is_sending else []
    return end


def guard(end: End) -> Any:
    """Puts a radio_guard in the place of the driver's block, and returns it."""
    guarded = radio_guard(end.radio, end.rate)
    end.blocks = [guarded if block is end.radio else block for block in end.blocks]
    return guarded


def _check_gain(gain: float, least: float, most: float) -> None:
    # Given a gain that is out of range, gr-soapy only logs it, and UHD takes the nearest.
    if not least <= gain <= most:
        raise ValueError(f"the gain is {gain:g} dB: this radio takes {least:g} to {most:g}")


def _checked_frequency(wanted: float, tuned: float, tuning: Tuning) -> float:
    if not abs(tuned - wanted) <= TUNING_TOLERANCE * tuning.sample_rate:
        raise ValueError(f"it tuned to {tuned / 1e6:.9g} MHz, and not to {wanted / 1e6:.9g}")
    return tuned


def _describe(rate: float, tuned: float, bandwidth: float, gain: str, antenna: str) -> str:
    return (
        f"The radio is at {tuned / 1e6:.9g} MHz and {rate / 1e6:.7g} MS/s, with a filter of "
        f"{bandwidth / 1e6:.4g} MHz, {gain} and the antenna {antenna}"
    )


def _ranges(found: list[Any]) -> list[tuple[float, float]]:
    return [(each.minimum(), each.maximum()) for each in found]


class SoapyControls:
    """What may change while a radio runs. Each setter returns what it reads back, the gain's in words."""

    def __init__(self, block: Any, tuning: Tuning) -> None:
        self._block, self._tuning = block, tuning

    def set_frequency(self, frequency: float) -> float:
        centre, bands = frequency + self._tuning.offset, _ranges(self._block.get_frequency_range(0))
        if bands and not any(low <= centre <= high for low, high in bands):
            reach = " and ".join(f"{low / 1e6:.4g} to {high / 1e6:.4g}" for low, high in bands)
            raise ValueError(f"the frequency is {centre / 1e6:.9g} MHz: this radio tunes from {reach} MHz")
        self._block.set_frequency(0, centre)
        return _checked_frequency(centre, self._block.get_frequency(0), self._tuning)

    def set_gain(self, gain: float | None) -> str:
        """More is always louder. None is automatic gain, or no change where there is none."""
        block, limits = self._block, self._block.get_gain_range(0)
        device = devices.recognise(block.list_gains(0))

        def turned(value: float) -> float:
            return limits.minimum() + limits.maximum() - value if device.gain_is_reduction else value

        if gain is not None:
            _check_gain(gain, limits.minimum(), limits.maximum())
        if block.has_gain_mode(0):  # first, because an SDRplay ignores a gain while its AGC is on
            block.set_gain_mode(0, gain is None)
            if gain is None:
                return "automatic gain"
        if gain is not None and gain > device.most_shared_gain:
            self._fill_stages(gain)
        elif gain is not None:
            block.set_gain(0, turned(gain))
        text = f"gain {turned(block.get_gain(0)):g}"
        if device.stepped_stage and (state := block.get_gain(0, device.stepped_stage)):
            return f"{text} (LNA state {state:g}, where each step is several dB)"
        return f"{text} dB"

    def _fill_stages(self, gain: float) -> None:
        for stage in self._block.list_gains(0):
            share = min(gain, self._block.get_gain_range(0, stage).maximum())
            self._block.set_gain(0, stage, share)
            gain -= share


class UsrpControls:
    """The same, for UHD."""

    def __init__(self, block: Any, tuning: Tuning) -> None:
        self._block, self._tuning, self._is_automatic = block, tuning, False

    def set_frequency(self, frequency: float) -> float:
        # A USRP has a mixer of its own to undo the offset, so its samples stay centred on the signal.
        uhd, offset = importlib.import_module("gnuradio.uhd"), self._tuning.offset
        self._block.set_center_freq(uhd.tune_request(frequency, offset) if offset else frequency, 0)
        return _checked_frequency(frequency, self._block.get_center_freq(0), self._tuning)

    def set_gain(self, gain: float | None) -> str:
        """Only some models have automatic gain, and UHD does not say which. The rest get half their range."""
        block, limits = self._block, self._block.get_gain_range(0)
        is_automatic = gain is None and hasattr(block, "set_rx_agc")
        if gain is not None:
            _check_gain(gain, limits.start(), limits.stop())
        if self._is_automatic:
            self._set_automatic(False)
        if gain is not None or is_automatic:
            block.set_gain((limits.start() + limits.stop()) / 2 if gain is None else gain, 0)
        text = f"gain {block.get_gain(0):g} dB"
        if is_automatic:
            self._set_automatic(True)
        return f"{text} unless it has automatic gain," if self._is_automatic else text

    def _set_automatic(self, is_on: bool) -> None:
        with contextlib.suppress(RuntimeError):  # it has none
            self._block.set_rx_agc(is_on, 0)
            self._is_automatic = is_on


def _open_soapy(arguments: str, frequency: float, tuning: Tuning, is_sending: bool) -> End:
    soapy = importlib.import_module("gnuradio.soapy")
    try:
        block = (soapy.sink if is_sending else soapy.source)(arguments, "fc32", 1, "", "", [""], [""])
    except ValueError as error:
        if "Unsupported number of channels" not in str(error):
            raise
        raise ValueError(f"this radio cannot {'send' if is_sending else 'receive'}") from None
    device, controls = devices.recognise(block.list_gains(0)), SoapyControls(block, tuning)
    least, most = device.good_rates
    rates = _ranges(block.get_sample_rate_range(0))
    block.set_sample_rate(0, tuning.radio_rate or devices.least_from(max(least, tuning.rate), rates))
    if widths := _ranges(block.get_bandwidth_range(0)):  # after the rate, which resets some radios' filters
        block.set_bandwidth(0, devices.least_from(FILTER_MARGIN * tuning.span, widths))
    if tuning.antenna:
        block.set_antenna(0, tuning.antenna)
    tuned, gain = controls.set_frequency(frequency), controls.set_gain(tuning.gain)

    rate = block.get_sample_rate(0)
    end = _driven(end_at(block, rate, tuning, is_sending), block, is_sending)
    end.controls = controls
    end.notes.append(_describe(rate, tuned, block.get_bandwidth(0), gain, block.get_antenna(0)))
    if not 0.999 * least <= rate <= 1.001 * most:
        side = f"below {least / 1e6:g}" if rate < least else f"above {most / 1e6:g}"
        end.notes.append(f"{device.name} is not at its best {side} MS/s")
    return end


def _open_uhd(arguments: str, frequency: float, tuning: Tuning, is_sending: bool) -> End:
    uhd = importlib.import_module("gnuradio.uhd")
    stream = uhd.stream_args(cpu_format="fc32", channels=[0])
    block = uhd.usrp_sink(arguments, stream, "") if is_sending else uhd.usrp_source(arguments, stream)
    controls = UsrpControls(block, tuning)
    block.set_samp_rate(tuning.radio_rate or tuning.least_ratio * tuning.sample_rate)
    block.set_bandwidth(FILTER_MARGIN * tuning.span, 0)
    if tuning.antenna:
        block.set_antenna(tuning.antenna, 0)
    tuned, gain = controls.set_frequency(frequency), controls.set_gain(tuning.gain)

    rate = block.get_samp_rate()
    end = _driven(end_at(block, rate, Tuning(sample_rate=tuning.sample_rate), is_sending), block, is_sending)
    end.controls = controls
    end.notes.append(_describe(rate, tuned, block.get_bandwidth(0), gain, block.get_antenna(0)))
    return end


def check_address(address: str, frequency: float | None, setting: str = "Frequency") -> None:
    """Raises unless it names one device, and has a frequency if it needs one. It opens nothing."""
    if sound.is_card(address) and not frequency:
        raise ValueError(
            "a sound card needs the audio profile's band: set Frequency to profile.audio.centre_hz, "
            "and Modem Rate to profile.audio.sample_rate"
        )
    if is_zeromq(address) or sound.is_card(address):
        return
    driver, _, arguments = address.partition(":")
    # Given no device, a driver would take whichever it found first.
    pairs = (pair.partition("=") for pair in arguments.split(","))
    if driver not in DRIVERS or not any(key.strip() and value.strip() for key, _, value in pairs):
        raise ValueError("the address names no device: write it as soapy:driver=hackrf or uhd:serial=31AB")
    if not frequency:
        raise ValueError(f"a radio needs a frequency: set {setting} in Hz, to one that you may use")


def _open(address: str, tuning: Tuning, is_sending: bool) -> End:
    if sound.is_card(address):  # its samples are the audio itself
        chain = sound.card(address, tuning.audio_rate, is_sending)
        return _driven(End(chain, rate=tuning.audio_rate), chain[-1 if is_sending else 0], is_sending)
    check_address(address, tuning.frequency, "--frequency")
    if is_zeromq(address):
        return end_at(
            (zeromq.sink if is_sending else zeromq.source)(address), tuning.rate, tuning, is_sending
        )
    driver, _, arguments = address.partition(":")
    open_radio = _open_soapy if driver == "soapy" else _open_uhd
    return open_radio(arguments, tuning.frequency or 0, tuning, is_sending)


def open_live(address: str, tuning: Tuning, is_sending: bool) -> End:
    """For "soapy:driver=hackrf", "uhd:serial=31AB", "audio:" or "tcp://127.0.0.1:5555"."""
    try:
        end = _open(address, tuning, is_sending)
    except (ImportError, RuntimeError, ValueError, IndexError, KeyError) as error:
        is_unknown = "make() no match" in str(error)
        cause = "SoapySDR has no such driver: check its name, and install its module" if is_unknown else error
        raise ValueError(f"cannot open {address}: {str(cause).strip()}") from None
    end.is_live, end.name = True, printable(address)
    return end
