# SPDX-License-Identifier: GPL-3.0-or-later
"""Audio as an end. It travels in the same complex chunks as any samples, with the left channel as I."""
from __future__ import annotations

import collections
import importlib
import math
from typing import Any, Iterator, NamedTuple

import numpy as np
import pmt
from gnuradio import blocks, gr

from .._native import Downconverter, Upconverter

PREFIX = "audio:"
USUAL_RATE = 48000
SWITCH_RATIO = 2  # a stream moves to its other channel once that has had this much more in the band
METER_SECONDS, METER_STEP_SECONDS = 1.0, 0.1
FULL_SCALE, MOST_CLIPPED = 0.98, 0.001
QUIET_DB, BAR_FLOOR_DB, BAR_CELLS = -40, -60, 10


class Band(NamedTuple):
    """Where the modem's signal lies in the audio."""

    sample_rate: float  # the modem's
    centre: float


def is_card(address: str) -> bool:
    return address.startswith(PREFIX)


def card(address: str, rate: float, is_sending: bool) -> list[Any]:
    """gr-audio's block for "audio:" or "audio:DEVICE", with its adapter for complex samples."""
    audio, device = importlib.import_module("gnuradio.audio"), address.removeprefix(PREFIX)
    if not (1 <= rate <= 1e6 and rate == int(rate)):
        raise ValueError(f"the rate is {rate:g}: a sound card takes a whole number, such as {USUAL_RATE}")
    try:
        block = (audio.sink if is_sending else audio.source)(int(rate), device, True)
    except RuntimeError:  # its text is only the block's name, and the reason is in the log
        lister = "aplay" if is_sending else "arecord"
        raise ValueError(f"there is no such sound card, or it is busy: `{lister} -L` lists them") from None
    return [blocks.complex_to_real(), block] if is_sending else [block, blocks.float_to_complex()]


class Volume:
    """A peak meter for the audio as it came, since a sound card clips on what lies outside the band too."""

    def __init__(self, rate: float) -> None:
        self._step = max(round(METER_STEP_SECONDS * rate), 1)
        self._steps: collections.deque[tuple[int, float, int]] = collections.deque()
        self._recent_samples, self._held = METER_SECONDS * rate, 0
        self.recent = self.loudest = (0.0, 0.0)  # each a peak, and the share of samples at full scale

    def take(self, audio: np.ndarray) -> None:
        for start in range(0, len(audio), self._step):
            sizes = np.nan_to_num(abs(audio[start : start + self._step]), posinf=0)
            self._steps.append((len(sizes), float(sizes.max()), int(np.sum(sizes >= FULL_SCALE))))
            self._held += len(sizes)
            while self._held - self._steps[0][0] >= self._recent_samples:
                self._held -= self._steps.popleft()[0]
            _, peaks, clipped = zip(*self._steps)
            self.recent = max(peaks), sum(clipped) / self._recent_samples
            self.loudest = max(self.loudest[0], self.recent[0]), max(self.loudest[1], self.recent[1])


def verdict(peak: float, clipped: float) -> str:
    if clipped > MOST_CLIPPED:
        return "too loud"
    return "silent" if not peak else "too quiet" if 20 * math.log10(peak) < QUIET_DB else "good"


def volume_bar(peak: float, clipped: float) -> str:
    level = 20 * math.log10(peak) if peak else -math.inf
    cells = round(BAR_CELLS * min(max(1 - level / BAR_FLOOR_DB, 0), 1))
    return f"volume [{'#' * cells:-<{BAR_CELLS}}] {level:.0f} dB {verdict(peak, clipped)}"


def demodulated(
    chunks: Iterator[np.ndarray], band: Band, rate: float, volume: Volume, channel: int | None = 0
) -> Iterator[np.ndarray]:
    """The modem's samples from one channel, or with None from the one that has more in the band.

    The two are never added, since two microphones cancel each other at some frequencies.
    """
    converters = {each: Downconverter(*band, rate) for each in ((0, 1) if channel is None else (channel,))}

    def stream() -> Iterator[np.ndarray]:
        chosen, energies = channel or 0, dict.fromkeys(converters, 0.0)
        for chunk in chunks:
            sides = chunk.real, chunk.imag
            heard = {each: converter.push(sides[each]) for each, converter in converters.items()}
            for each, samples in heard.items():
                energies[each] += np.vdot(samples, samples).real
            if energies.get(1 - chosen, 0) > SWITCH_RATIO * energies[chosen]:
                chosen = 1 - chosen
            volume.take(sides[chosen])
            yield heard[chosen]
        yield converters[chosen].flush()

    return stream()


class ConverterBlock(gr.basic_block):
    """The same conversions in a flowgraph. A burst comes out whole, with its tx_eob."""

    def __init__(self, band: Band, rate: float, is_sending: bool) -> None:
        gr.basic_block.__init__(self, "audio_converter", [np.complex64], [np.complex64])
        self._converter = (Upconverter if is_sending else Downconverter)(*band, rate)
        self._is_sending, self._burst_end = is_sending, pmt.intern("tx_eob")
        self._rest = np.empty(0, np.complex64)
        self.set_tag_propagation_policy(gr.TPP_DONT)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if len(self._rest) else 1]

    def _convert(self, samples: np.ndarray) -> None:
        ends = self.get_tags_in_window(0, 0, len(samples), self._burst_end)
        count = ends[0].offset + 1 - self.nitems_read(0) if ends else len(samples)
        self._rest = self._converter.push(samples[:count] if self._is_sending else samples[:count].real)
        if ends:
            self._rest = np.concatenate([self._rest, self._converter.flush()])
            self.add_item_tag(0, self.nitems_written(0) + len(self._rest) - 1, self._burst_end, pmt.PMT_T)
        self.consume(0, count)

    def general_work(self, input_items: Any, output_items: Any) -> int:
        if not len(self._rest):
            self._convert(input_items[0])
        count = min(len(self._rest), len(output_items[0]))
        output_items[0][:count], self._rest = self._rest[:count], self._rest[count:]
        return count
