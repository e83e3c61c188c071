# SPDX-License-Identifier: GPL-3.0-or-later
"""The Peak Limiter's figures: python3 -m gnuradio.declip.studies.limiter [speed] [dvbt] [targets]."""
from __future__ import annotations

import itertools
import sys
from typing import Any

import numpy as np
from gnuradio import blocks, digital, dtv, fft

from .._native import PeakLimiter
from ..link.limiting import Change
from ..support.chunks import all_through
from . import markdown_table
from .threshold import find_threshold
from .timing import fastest, run_chain

PACKET_BYTES = 188


def noise_like(count: int, bandwidth: float, seed: int) -> np.ndarray:
    """As OFDM with many carriers is. It repeats after `count` samples."""
    bins = np.random.default_rng(seed).standard_normal(2 * count).view(complex)
    return np.fft.ifft(bins * (abs(np.fft.fftfreq(count, 1)) <= bandwidth / 2), norm="ortho").astype("c8")


def _widened(bins: np.ndarray, factor: int) -> np.ndarray:
    return np.insert(bins, len(bins) // 2, np.zeros((factor - 1) * len(bins)))


def true_power(samples: np.ndarray) -> np.ndarray:
    """At eight times the rate."""
    return abs(8 * np.fft.ifft(_widened(np.fft.fft(samples), 8))) ** 2


def true_papr_db(samples: np.ndarray) -> float:
    """The first and last 64 samples are left out of the peak, since the cut would ring there."""
    power = true_power(samples)
    return 10 * np.log10(power[512:-512].max() / power.mean())


def least_change(samples: np.ndarray, bandwidth: float, papr_db: float, steps: int = 150) -> np.ndarray:
    """The least change within the band that holds this PAPR, over the whole signal at once, by ADMM."""
    wanted = _widened(np.fft.fft(samples, norm="ortho"), 4)
    is_free = abs(np.fft.fftfreq(len(wanted), 1 / 4)) <= bandwidth / 2
    bins, pressure, stiffness = wanted, 0, 6
    for _ in range(steps):
        wave = np.fft.ifft(bins, norm="ortho")
        pushed, limit = wave + pressure, np.sqrt(np.mean(abs(wave) ** 2) * 10 ** (papr_db / 10))
        clipped = pushed * limit / np.maximum(abs(pushed), limit)
        pressure = pushed - clipped
        pulled = wanted + stiffness * np.fft.fft(clipped - pressure, norm="ortho")
        bins = np.where(is_free, pulled / (1 + stiffness), wanted)
    return np.fft.ifft(bins, norm="ortho")[::4] * 2


def evm_db(before: np.ndarray, after: np.ndarray) -> float:
    change = Change()
    change.add(before, after)
    return change.evm_db()


def streamed(samples: np.ndarray, papr_db: float) -> np.ndarray:
    return all_through(PeakLimiter(papr_db), samples)


def targets() -> None:
    """The limiter is asked for the true PAPR that the optimum reached."""
    rows = []
    for bandwidth, about_db in itertools.product((0.1, 0.5, 0.85), (4, 6, 9)):
        before = noise_like(1 << 16, bandwidth, seed=11)
        best = least_change(before, bandwidth, about_db, 100)
        asked_db, least_db = true_papr_db(best), evm_db(before, best)
        after = streamed(before, asked_db)
        added = abs(np.fft.fft(after - before, norm="ortho")) ** 2
        is_outside = abs(np.fft.fftfreq(len(added), 1)) > bandwidth / 2
        outside_db = 10 * np.log10(added[is_outside].sum() / np.vdot(before, before).real)
        paprs = [f"{asked_db:.2f}", f"{true_papr_db(after):.2f}"]
        evms = [f"{evm_db(before, after):.1f}", f"{least_db:.1f}"]
        rows.append([str(bandwidth), *paprs, *evms, f"{outside_db:.0f}"])
    print(markdown_table(["Band", "Asked", "True PAPR", "EVM", "The least EVM", "Added outside, dBc"], rows))


def _output_of(*chain: Any) -> np.ndarray:
    run_chain(*chain)
    return np.array(chain[-1].data())


def dvbt_sent(packets: np.ndarray) -> np.ndarray:
    """From gr-dtv's transmitter: 2k, 16-QAM, rate 2/3."""
    mode = dtv.MOD_16QAM, dtv.NH
    return _output_of(
        blocks.vector_source_b(packets.ravel()),
        dtv.dvbt_energy_dispersal(1),
        dtv.dvbt_reed_solomon_enc(2, 8, 0x11D, 255, 239, 8, 51, 8),
        dtv.dvbt_convolutional_interleaver(136, 12, 17),
        dtv.dvbt_inner_coder(1, 1512, *mode, dtv.C2_3),
        dtv.dvbt_bit_inner_interleaver(1512, *mode, dtv.T2k),
        dtv.dvbt_symbol_inner_interleaver(1512, dtv.T2k, 1),
        dtv.dvbt_map(1512, *mode, dtv.T2k, 1),
        dtv.dvbt_reference_signals(8, 1512, 2048, *mode, dtv.C2_3, dtv.C2_3, dtv.GI_1_32, dtv.T2k, 1, 0),
        digital.ofdm_cyclic_prefixer(2048, 2112, 0, ""),
        blocks.vector_sink_c(),
    ).astype(np.complex64)


def dvbt_heard(samples: np.ndarray) -> set[bytes]:
    """The packets that gr-dtv's receiver gives, right or wrong."""
    mode = dtv.MOD_16QAM, dtv.NH
    data = _output_of(
        blocks.vector_source_c(samples),
        dtv.dvbt_ofdm_sym_acquisition(1, 2048, 1705, 64, 30),
        fft.fft_vcc(2048, True, [], True),
        dtv.dvbt_demod_reference_signals(
            8, 2048, 1512, *mode, dtv.C2_3, dtv.C2_3, dtv.GI_1_32, dtv.T2k, 1, 0
        ),
        dtv.dvbt_demap(1512, *mode, dtv.T2k, 1),
        dtv.dvbt_symbol_inner_interleaver(1512, dtv.T2k, 0),
        dtv.dvbt_bit_inner_deinterleaver(1512, *mode, dtv.T2k),
        blocks.vector_to_stream(1, 1512),
        dtv.dvbt_viterbi_decoder(*mode, dtv.C2_3, 768),
        dtv.dvbt_convolutional_deinterleaver(136, 12, 17),
        dtv.dvbt_reed_solomon_dec(2, 8, 0x11D, 255, 239, 8, 51, 8),
        dtv.dvbt_energy_descramble(8),
        blocks.vector_sink_b(),
    )
    return {row.tobytes() for row in data.astype(np.uint8).reshape(-1, PACKET_BYTES)}


def dvbt() -> None:
    """Nine in ten of the packets that arrive with no noise. The first symbols' spikes are not held against
    the untouched signal."""
    packets = np.random.default_rng(11).integers(256, size=(2000, PACKET_BYTES), dtype=np.uint8)
    packets[:, 0] = 0x47
    sent = dvbt_sent(packets)
    possible = dvbt_heard(sent) & {row.tobytes() for row in packets}
    noise = noise_like(len(sent), 1, seed=12) / np.sqrt(2)
    for papr_db in (6.5, 6, 0):
        signal = streamed(sent, papr_db)
        power = true_power(signal)[512 if papr_db else 8 * 2112 * 8 : -512]

        def lost_at(level_db: float) -> int:
            return len(possible - dvbt_heard(signal + noise * np.sqrt(power.max() / 10 ** (level_db / 10))))

        level_db, lost = find_threshold(lost_at, len(possible), 19.6 if papr_db else 24.6)
        reached = f"PAPR {10 * np.log10(power.max() / power.mean()):.2f} dB"
        arrived = f"{len(possible) - lost} of {len(possible)} packets"
        print(f"{reached}: {arrived} at a peak over noise of {level_db:.1f} dB", flush=True)


def speed() -> None:
    from .modem_speed import FRAMES, OurModem, liquid_stream

    peer, theirs = liquid_stream(OurModem(FRAMES))
    for bandwidth in (0.1, 0.5, 0.85):
        samples = noise_like(1 << 20, bandwidth, seed=11)
        ours, peers = fastest(3, lambda: streamed(samples, 6), lambda: peer.receive(theirs.samples))
        rates = len(samples) / ours / 1e6, len(theirs.samples) / peers / 1e6
        print(f"Band {bandwidth}, 6 dB: {rates[0]:.1f} MS/s, and liquid-dsp's receiver {rates[1]:.1f} MS/s")


if __name__ == "__main__":
    for study in (speed, dvbt, targets):
        if study.__name__ in (sys.argv[1:] or [study.__name__]):
            study()
