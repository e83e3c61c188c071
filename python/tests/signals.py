# SPDX-License-Identifier: GPL-3.0-or-later
"""Signals that several tests make, and measures of them that owe nothing to the module."""
import numpy as np
from gnuradio import declip
from scipy import fft, signal

from support import gaussian, power_of


def pattern(plan, symbols, seed=0, first=0):
    return declip.map_labels(plan, declip.pattern_labels(plan, symbols, seed, first))


def random_frames(random, count, constellation="16qam", code_rate="3/4", clip_db=None):
    """Each is of the usual length for its mode."""
    sender = declip.PacketSender(declip.profile().plan)
    sender.mode = declip.Mode.tuned(constellation, code_rate)
    if clip_db is not None:
        sender.mode.set_clip_db(clip_db)
    return [sender.send(random.bytes(sender.usual_length)) for _ in range(count)]


def band_limited(random, count, share):
    """Gaussian, as OFDM is, on `share` of the band."""
    bins = gaussian(random, count) * (abs(np.fft.fftfreq(count)) < share / 2)
    return np.fft.ifft(bins) * np.sqrt(count / share)


SIGNALS = {
    "tone": lambda random, count: np.exp(0.3j * np.arange(count)),
    "carrier": lambda random, count: np.ones(count, complex),
    "wide": lambda random, count: band_limited(random, count, 0.8),
    "narrow": lambda random, count: band_limited(random, count, 0.1),
}


def capture(kind, snr_db, duty, dc=0, length=3000, bursts=3, seed=1):
    """Samples that start in a gap, and which of them are in bursts."""
    random = np.random.default_rng(seed)
    period = round(length / duty) + 5
    is_busy = np.arange(period * bursts) % period >= period - length
    samples = gaussian(random, len(is_busy)) * 10 ** (-snr_db / 20) + dc
    samples[is_busy] += SIGNALS[kind](random, length * bursts)
    return (0.1 * samples).astype(np.complex64), is_busy


def peak_powers(bins, factor):
    """Of each symbol, at `factor` times the rate: one fraction of a sample's delay at a time."""
    bins, peaks = fft.ifftshift(bins, -1).astype(np.complex64), 0
    delay = np.exp(-2j * np.pi * fft.fftfreq(bins.shape[-1]) / factor).astype(np.complex64)
    for _ in range(factor):
        peaks = np.maximum(peaks, power_of(fft.ifft(bins, norm="ortho")).max(-1), dtype=float)
        bins *= delay
    return peaks


def true_peak(samples, factor=16):
    """By Fourier interpolation, between silences."""
    length = fft.next_fast_len(len(samples) + 1000, real=True)
    return np.sqrt(peak_powers(fft.fftshift(fft.fft(np.complex64(samples), length, norm="ortho")), factor))


def out_of_band_db(samples):
    frequencies, density = signal.welch(samples, nperseg=2048, return_onesided=False)
    return 10 * np.log10(density[abs(frequencies) > 0.43].mean() / density[abs(frequencies) < 0.4].mean())
