# SPDX-License-Identifier: GPL-3.0-or-later
"""What learning the amplifier gains and costs."""
from __future__ import annotations

import dataclasses
import math
from pathlib import Path
from typing import Any

import numpy as np

from ..link import arrays, plans
from .. import impairments
from .._native import TRANSMIT_PEAK, Mode, PacketSender
from ..amplifiers.drive import Amplifier, Signal, output_at
from ..modem.packets import receive_packets
from ..modem.profiles import profile
from ..recordings import whole_recording
from ..sweep import Link
from ..sweep.amplifier import Gain, SymbolAmplifier, rapp, spectrum
from . import drive, markdown_table
from .threshold import find_threshold
from .timing import fastest

SENDERS_PEAK_DB = 20 * math.log10(TRANSMIT_PEAK)

AMPLIFIERS: dict[str, Gain] = {
    "Rapp 2, 10°": rapp(2, 10),
    "Rapp 1.2, 15°": rapp(1.2, 15),
    "Rapp 4, 6°": rapp(4, 6),
    "Saleh": lambda r: np.exp(1j * np.pi / 3 * r**2 / (4 + r**2)) / (1 + r**2 / 4),
    "Hard limiter": lambda r: 1 / np.maximum(r, 1),
    "Linear": np.ones_like,
}


def _link(constellation: str, back_off_db: float, snr_db: float, **others: Any) -> Link:
    """On the modem's carriers. The SNR is that at the amplifier's input."""
    plain = Link(256, 208, 0, constellation=constellation, clip_db=math.inf, oversampling=2, taps=0)
    return dataclasses.replace(plain, back_off_db=back_off_db, snr_db=snr_db, **others)


LINKS = _link("16qam", 0, 20), _link("64qam", 3, 27), _link("64qam", 3, 35, taps=16), _link("256qam", 6, 34)


class Trial:
    def __init__(self, link: Link, gain: Gain, symbols: int, seed: int) -> None:
        self.plan = link.plan()
        self.labels = arrays.pattern_labels(self.plan, symbols, seed)
        amplifier = SymbolAmplifier(self.plan, gain, link.back_off_db or 0)
        sent = amplifier(arrays.clip(self.plan, arrays.map_labels(self.plan, self.labels)))
        self.mean_gain = amplifier.mean_gain
        self.received, self.channel = arrays.fade(self.plan, sent, link.snr_db, link.taps, seed)
        self.noise_power = self.plan.noise_power(link.snr_db)

    def recover(self, method: str) -> np.ndarray:
        """Any other method is told the amplifier's mean gain and phase."""
        channel = self.channel if method == "learn" else self.channel * self.mean_gain
        return arrays.recover(self.plan, self.received, channel, self.noise_power, method)

    def errors(self, method: str) -> int:
        return int(np.sum(arrays.decide(self.plan, self.recover(method)) != self.labels))


def error_table(symbols: int, seed: int) -> str:
    heading = [
        f"{link.constellation}, {link.back_off_db:g} dB, SNR {link.snr_db:g}" + ", fading" * bool(link.taps)
        for link in LINKS
    ]
    rows = []
    for name, gain in AMPLIFIERS.items():
        trials = (Trial(link, gain, symbols, seed) for link in LINKS)
        rows.append([name, *(f"{trial.errors('none'):,} → {trial.errors('learn'):,}" for trial in trials)])
    points = symbols * len(LINKS[0].plan().data_carriers)
    return (
        markdown_table(["Amplifier", *heading], rows)
        + f"Errors in {points:,} points, without and with learning.\n"
    )


def time_table(symbols: int, seed: int) -> str:
    """Behind no clipper `ep` has nothing to undo, so the last row gives it one at the saturation."""
    bent, linear = AMPLIFIERS["Rapp 2, 10°"], AMPLIFIERS["Linear"]
    clipped, plain = _link("16qam", 4, 20, clip_db=0), LINKS[1]
    shaved = clipped.at("peak_db", 4)
    cases = [
        ("Clipped at 0 dB, linear", (clipped, linear), (clipped, linear)),
        ("Clipped at 0 dB, Rapp", (clipped, bent), (clipped, bent)),
        ("Two stages, Rapp", (shaved, bent), (shaved, bent)),
        ("Unclipped, linear", (plain, linear), (plain, linear)),
        ("Unclipped, Rapp", (plain, bent), (plain, bent)),
        ("The same, with ep behind a clipper", (plain, bent), (plain.at("clip_db", 3), linear)),
    ]
    rows = []
    for name, *sides in cases:
        ours, other = (Trial(link, gain, symbols, seed) for link, gain in sides)
        best = fastest(5, lambda: ours.recover("learn"), lambda: other.recover("ep"))
        rows.append([name, f"{best[0] / symbols * 1e6:.0f}", f"{best[0] / best[1]:.1f}"])
    return markdown_table(["Link and amplifier", "µs a symbol", "Times ep's"], rows)


def modem_need(constellation: str, drive_db: float | None, frames: int, seed: int) -> tuple[float, int]:
    """The output power over the noise at which at most a tenth of the frames are lost, and how many are."""
    link, random = profile(), np.random.default_rng(seed)
    sender = PacketSender(link.plan, link.cp_len)
    sender.mode = Mode.tuned(constellation, "3/4")
    sent = np.concatenate([sender.send(random.bytes(sender.usual_length)) for _ in range(frames)])
    sent = sent if drive_db is None else impairments.overdrive(sent, drive_db)

    def lost_at(snr_db: float) -> int:
        packets = receive_packets(link, impairments.air(sent, snr_db, seed=seed))
        return frames - sum(packet.payload is not None for packet in packets)

    return find_threshold(lost_at, frames, 15)


def modem_table(frames: int, seed: int) -> str:
    rows = []
    cases = ("64qam", None), ("64qam", -SENDERS_PEAK_DB), ("64qam", 9), ("16qam", None), ("16qam", 16)
    for constellation, drive_db in cases:
        need_db, lost = modem_need(constellation, drive_db, frames, seed)
        peak = "Linear" if drive_db is None else f"{drive_db + SENDERS_PEAK_DB:.0f} dB"
        rows.append([constellation, peak, f"{need_db:.1f}", f"{lost} of {frames}"])
    return markdown_table(
        ["Mode, at rate 3/4", "Peak over saturation", "SNR needed (dB)", "Lost there"], rows
    )


PREDISTORTED = {
    "Rapp 1.2, 15°": rapp(1.2, 15),
    "Rapp 2, 0°": rapp(2, 0),
    "Rapp 3, 30°": rapp(3, 30),
    "Rapp 5, 15°": rapp(5, 15),
    "Saleh": AMPLIFIERS["Saleh"],
}
CURVE_INPUTS = np.linspace(0, 2, 1025)  # over the saturation
LEGAL_ACLR_DB, MEASUREMENTS = 45, 5


def predistortion_table(frames: int, seed: int) -> str:
    """Each amplifier is measured through several channels. The need is that of the worst measurement."""
    rows = []
    for name, gain in PREDISTORTED.items():
        plain = Amplifier(curve=(*(CURVE_INPUTS * gain(CURVE_INPUTS)),))
        chains = [drive.predistorted(plain, seed + index) for index in range(MEASUREMENTS)]
        aclrs = [output_at(Signal(), chain, drive.FULL_DRIVE_DB)[0] for chain in chains]
        backed_off = drive.measure(plain, frames, drive.Case(Signal(), LEGAL_ACLR_DB, False))
        linear = drive.measure(chains[np.argmin(aclrs)], frames, drive.Case(Signal(), None, False))
        cells = [f"{each.power_db:.1f}, {each.need_db:.1f}, {each.lost}" for each in (backed_off, linear)]
        rows.append([name, *cells, f"{min(aclrs):.1f} to {max(aclrs):.1f}"])
    heading = ["Amplifier", f"Backed off to an ACLR of {LEGAL_ACLR_DB}", "Pre-distorted", "Its ACLR"]
    return markdown_table(heading, rows) + (
        "The cells give the power over the saturation, the saturation over the noise that is needed, "
        f"both in dB, and the frames of {frames} that are lost there.\n"
    )


# The signal of OpenDPD's data set DPA_200MHz: symbols of 64-QAM with no prefix, in bands of their own levels.
CAPTURE_FFT_LEN, CAPTURE_BANDS, BAND_TONES = 2560, 10, 59
CHANNEL_DEGREE = 24
CAPTURE_NOISE = 3e-4  # roughly: the result hardly depends on it


def _capture_bins(path: Path) -> np.ndarray:
    samples = whole_recording(path)
    if not len(samples) or len(samples) % CAPTURE_FFT_LEN:
        raise ValueError(
            f"{path} has {len(samples)} samples: the capture must be whole symbols of {CAPTURE_FFT_LEN}"
        )
    return spectrum(samples.reshape(-1, CAPTURE_FFT_LEN))


def capture_evm_db(input_path: Path, output_path: Path) -> tuple[float, float]:
    """Without and with learning. The input gives the levels and a smooth channel, and scores the result."""
    sent, received = _capture_bins(input_path), _capture_bins(output_path)
    data = np.flatnonzero(abs(sent[0]) > 1e-3)
    if len(data) != CAPTURE_BANDS * BAND_TONES or sent.shape != received.shape:
        raise ValueError(
            f"{input_path} and {output_path} are not the two ends of OpenDPD's capture DPA_200MHz"
        )
    carriers = (data - CAPTURE_FFT_LEN // 2).tolist()
    plan = plans.plan(
        CAPTURE_FFT_LEN, data_carriers=carriers, reserved_carriers=[], constellation="64qam", clip_db=math.inf
    )
    loading, channel = np.ones(sent.shape), np.ones(CAPTURE_FFT_LEN, complex)
    edges = abs(sent[:, data].real).reshape(len(sent), CAPTURE_BANDS, BAND_TONES).max(-1)
    loading[:, data] = np.repeat(edges / np.real(plan.constellation).max(), BAND_TONES, -1)
    rough = np.sum(received * sent.conj(), 0)[data] / np.sum(abs(sent) ** 2, 0)[data]
    channel[data] = np.polynomial.Chebyshev.fit(data, rough, CHANNEL_DEGREE)(data)

    def evm_db(symbols: np.ndarray) -> float:
        return float(10 * np.log10(np.mean(abs(symbols - sent / loading)[:, data] ** 2)))

    learnt = arrays.recover(plan, received, channel, CAPTURE_NOISE, "learn", loading=loading)
    return evm_db(received / channel / loading), evm_db(learnt)
