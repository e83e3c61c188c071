# SPDX-License-Identifier: GPL-3.0-or-later
"""The audio profiles on models of HF channels, beside codec2, and on models of rooms."""
from __future__ import annotations

import functools
from typing import Callable, Sequence, Union

import numpy as np
from scipy import interpolate, signal

from .. import impairments as model
from .._native import PacketSender
from ..modem.packets import from_audio, receive_packets, to_audio
from ..modem.pieces import PREFIX_BYTES
from ..modem.profiles import AUDIO_PROFILES, profile
from ..sweep.workers import Workers
from . import codec2, markdown_table
from .threshold import LOST_SHARE, find_threshold
from .timing import MissingPeer

RUNS, FRAMES = 4, 25
HF_RATE, ROOM_RATE = codec2.RATE, 16000
PAUSE_SECONDS = 0.5  # between frames, so that each must be found alone
MOST_OFFSET_HZ = 50
HAND_SPEED = 0.05 / 343  # 5 cm/s, over the speed of sound


class OurModem:
    def __init__(self, name: str, audio_rate: int, code_rate: str | None = None) -> None:
        self.link, self.audio_rate = profile(name, code_rate=code_rate), audio_rate
        self._sender = PacketSender(
            self.link.plan, self.link.cp_len, code_rate=code_rate or self.link.code_rate
        )
        self.frame_bytes = self._sender.usual_length

    def send(self, payload: bytes) -> np.ndarray:
        return to_audio(self.link, self._sender.send(payload), self.audio_rate)

    def receive(self, audio: np.ndarray) -> set[bytes]:
        packets = receive_packets(self.link, from_audio(self.link, audio, self.audio_rate))
        return {packet.payload for packet in packets if packet.payload}


Modem = Union[OurModem, codec2.Codec2Modem]


def transmission(modem: Modem, rate: int, seed: int, frames: int) -> tuple[set[bytes], np.ndarray]:
    """Random payloads, and their audio."""
    payloads = [np.random.default_rng([seed, n]).bytes(modem.frame_bytes) for n in range(frames)]
    pause = round(PAUSE_SECONDS * rate)
    return set(payloads), np.concatenate([np.pad(modem.send(payload), (0, pause)) for payload in payloads])


# Each modem, with where the search for its thresholds starts: on a steady channel, and on a poor one.
HF_MODEMS = {
    "hf-500": (-3.8, -0.5),
    "DATAC3": (0.6, 5.5),
    "hf-1700": (-0.4, 2.5),
    "DATAC1": (5.8, 10),
    "hf-2400": (11.4, 15.2),
}
SPREADS_HZ = 0, 1


def _hf_modem(name: str) -> Modem:
    return OurModem(name, HF_RATE) if name in AUDIO_PROFILES else codec2.Codec2Modem(name)


def hf_threshold(name: str, spread_hz: float, seeds: Sequence[int], frames: int) -> float:
    """The peak envelope power over the noise in 3 kHz, in dB, at which nine frames in ten arrive."""
    modem = _hf_modem(name)
    runs = [(seed, *transmission(modem, HF_RATE, seed, frames)) for seed in seeds]

    def lost_at(level_db: float) -> int:
        lost = 0
        for seed, payloads, audio in runs:
            hz = np.random.default_rng(seed).uniform(0, MOST_OFFSET_HZ) * (-1) ** seed
            heard = model.sideband(audio, HF_RATE, level_db, spread_hz, hz=hz, seed=2 * seed)
            lost += len(payloads - modem.receive(heard))
            if lost > LOST_SHARE * frames * len(runs):
                break
        return lost

    return find_threshold(lost_at, frames * len(runs), HF_MODEMS[name][bool(spread_hz)]).level_db


def describe_signal(modem: Modem, rate: int) -> list[str]:
    """The width that holds 99% of the power, the PAPR, a frame's length, and the bit rate of a file."""
    frames = [modem.send(np.random.default_rng(n).bytes(modem.frame_bytes)) for n in range(8)]
    audio, seconds = np.concatenate(frames), len(frames[0]) / rate
    below = np.cumsum(abs(np.fft.rfft(audio)) ** 2)
    width = np.ptp(np.searchsorted(below / below[-1], [0.005, 0.995])) * rate / len(audio)
    power = abs(signal.hilbert(np.pad(audio, rate))[rate:-rate]) ** 2
    papr_db = 10 * np.log10(np.quantile(power, 0.99999) / power.mean())
    file_bytes = modem.frame_bytes - (PREFIX_BYTES if isinstance(modem, OurModem) else 0)
    return [f"{width:.0f}", f"{papr_db:.1f}", f"{seconds:.2f}", f"{8 * file_bytes / seconds:.0f}"]


def hf_table(workers: Workers, seeds: Sequence[int], frames: int) -> str:
    modems, note = {}, ""
    for name in HF_MODEMS:
        try:
            modems[name] = _hf_modem(name)
        except MissingPeer as package:
            note = f"\ncodec2 is left out: install {package}\n"
    calls = [(name, spread, seeds, frames) for name in modems for spread in SPREADS_HZ]
    levels_db = iter(workers.run_all(hf_threshold, calls, "hf"))
    rows = [
        [
            name if name in AUDIO_PROFILES else f"codec2 {name}",
            *describe_signal(modem, HF_RATE),
            *(f"{round(next(levels_db), 1) + 0:.1f}".replace("-", "−") for _ in SPREADS_HZ),
        ]
        for name, modem in modems.items()
    ]
    heading = ["Modem", "Width, Hz", "PAPR, dB", "Frame, s", "File bit/s", "Steady, dB", "Poor, dB"]
    title = f"Peak envelope power over the noise in 3 kHz, for 10% errors in {frames * len(seeds)} frames\n\n"
    return title + markdown_table(heading, rows) + note


def delayed(audio: np.ndarray, delay: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """By a time that is itself a function of time, in seconds."""
    fine, seconds = signal.resample_poly(audio, 4, 1), model.seconds(audio, ROOM_RATE)
    spline = interpolate.CubicSpline(model.seconds(fine, 4 * ROOM_RATE), fine, extrapolate=False)
    return np.nan_to_num(spline(seconds - delay(seconds)))


def swaying(audio: np.ndarray, period_s: float = 4) -> np.ndarray:
    """A microphone that moves towards the loudspeaker and back at 5 cm/s, and takes every echo with it."""
    return delayed(audio, lambda seconds: HAND_SPEED * abs(seconds % period_s - period_s / 2))


def _among_echoes(audio: np.ndarray, seed: int, directions: int = 6) -> np.ndarray:
    """Echoes come from all sides, so each has a Doppler shift of its own."""
    random = np.random.default_rng(seed)
    length, middle = ROOM_RATE // 2, len(audio) / ROOM_RATE / 2
    tail = random.standard_normal(length) * 10 ** (-3 * np.arange(length) / length)
    response = np.r_[10 ** (-3 / 20), np.zeros(ROOM_RATE // 500), tail / np.linalg.norm(tail)]
    sides = np.r_[0, random.integers(directions, size=len(response) - 1)]
    heard = [
        delayed(signal.fftconvolve(audio, response * (sides == side)), lambda t: speed * (t - middle))
        for side, speed in enumerate(HAND_SPEED * np.linspace(1, -1, directions))
    ]
    return model.room(np.sum(heard, 0), ROOM_RATE, seed=seed, response=np.ones(1))


_room = functools.partial(model.room, rate=ROOM_RATE)
ROOMS: dict[str, Callable[[np.ndarray, int], np.ndarray]] = {
    "The usual room": lambda audio, seed: _room(audio, seed=seed),
    "An SNR of 6 dB": lambda audio, seed: _room(audio, snr_db=6, seed=seed),
    "0.8 s of reverberation, 10 dB over the direct path": lambda audio, seed: _room(
        audio, reverberation_s=0.8, direct_db=-10, seed=seed
    ),
    "Clocks 200 ppm apart, a compressing loudspeaker, and a swaying microphone": lambda audio, seed: swaying(
        _room(np.tanh(2 * audio), ppm=200 * (-1) ** seed, seed=seed)
    ),
    "A microphone that moves at 5 cm/s through echoes from all sides": _among_echoes,
}
ROOM_CODE_RATES = "1/2", "1/4"


def lost_in_room(room: str, code_rate: str, seed: int, frames: int) -> int:
    modem = OurModem("room", ROOM_RATE, code_rate)
    payloads, audio = transmission(modem, ROOM_RATE, seed, frames)
    return len(payloads - modem.receive(ROOMS[room](audio, seed)))


def room_table(workers: Workers, seeds: Sequence[int], frames: int) -> str:
    def lost(room: str, code_rate: str) -> str:
        calls = [(room, code_rate, seed, frames) for seed in seeds]
        return str(sum(workers.run_all(lost_in_room, calls, "room")))

    speeds = [describe_signal(OurModem("room", ROOM_RATE, rate), ROOM_RATE)[-1] for rate in ROOM_CODE_RATES]
    heading = [f"Rate {rate}, {speed} bit/s" for rate, speed in zip(ROOM_CODE_RATES, speeds)]
    rows = [[room, *(lost(room, rate) for rate in ROOM_CODE_RATES)] for room in ROOMS]
    return markdown_table([f"Frames lost of {frames * len(seeds)}", *heading], rows)


TABLES = {"hf": hf_table, "room": room_table}
