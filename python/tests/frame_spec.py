# SPDX-License-Identifier: GPL-3.0-or-later
"""A sender that follows docs/frames.md, in that page's symbols. It uses nothing of the module."""
import bisect
import functools
import itertools
import math
import re
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import fft, sparse

PAGE = (Path(__file__).resolve().parents[2] / "docs/frames.md").read_text()
RATES = ["none", "1/2", "2/3", "3/4", "5/6", "1/4", "1/3", "2/5"]


def mix(v):
    v = (v ^ v >> 30) * np.uint64(0xBF58476D1CE4E5B9)
    v = (v ^ v >> 27) * np.uint64(0x94D049BB133111EB)
    return v ^ v >> 31


def draws(stream, count):
    a, b, c = np.array(stream, np.uint64)[:, None]
    state = mix(mix(mix(a) + b) + c)
    return mix(state + np.arange(1, count + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15))


def draws_below(m, stream, count):
    return (draws(stream, count) >> 32).astype(int) * m >> 32


def coprime(a, m):
    return next(n for n in itertools.count(a) if math.gcd(n, m) == 1)


def ceiling(a, b):
    return -(-a // b)


def magnitude(x):
    """As abs, which is slow on complex numbers."""
    return np.sqrt(x.real**2 + x.imag**2)


def bits_of(data):
    return np.unpackbits(np.frombuffer(data, np.uint8))


def labels_of(bits):
    """From a row of bits for each label."""
    return bits @ (1 << np.arange(bits.shape[-1]))[::-1]


def constellation(b):
    def inverse_gray(v):
        return v and v ^ inverse_gray(v >> 1)

    def point(label):
        if b == 3:
            return np.exp(1j * np.pi * inverse_gray(label) / 4)
        n, u = b // 2, 2 ** (b // 2) / 2
        real = 2 * inverse_gray(label >> n) + 1 - 2 ** (b - n)
        imaginary = 2 * inverse_gray(label % 2**n) + 1 - 2**n
        x, y = abs(real), abs(imaginary)
        if b in (5, 7) and x > 3 * u:
            x, y = (x - 2 * u, 4 * u - y) if y > u else (4 * u - x, y + 2 * u)
        return complex(np.sign(real) * x, np.sign(imaginary) * y)

    points = np.array([point(label) for label in range(2**b)])
    return points / np.sqrt(np.mean(abs(points) ** 2))


def convolve(message):
    bits, register = [], 0
    for bit in [*message.tolist(), *[0] * 6]:
        register = (2 * register + bit) % 128
        bits += [bin(register & polynomial).count("1") % 2 for polynomial in (109, 79)]
    return np.array(bits)


@functools.cache
def base_graph(rate):
    """Its number of rows, and each edge as (row, column, shift)."""
    rows = re.search(rf"Rate {rate}:\n\n((?:    .*\n)+)", PAGE)[1].splitlines()
    m, k = len(rows), 48 - len(rows)
    edges = [(row, *map(int, edge.split(":"))) for row, line in enumerate(rows) for edge in line.split()]
    edges += [(0, k, 1), (m // 2, k, 0), (m - 1, k, 1)]
    return m, edges + [(row, k + c, 0) for c in range(1, m) for row in (c - 1, c)]


class Code:
    def __init__(self, rate, K):
        self.m, self.edges = base_graph(rate) if rate != "none" else (0, [])
        self.K, self.k = K, 48 - self.m
        self.Z = max(8 * ceiling(K, 8 * self.k), 16)
        self.padding = self.k * self.Z - K if self.m else 0
        self.sent = K + self.m * self.Z

    def checks(self):
        """The parity-check matrix."""
        rows, columns, shifts = np.array(self.edges).T[..., None]
        i = np.arange(self.Z)
        places = (rows * self.Z + i).ravel(), (columns * self.Z + (i + shifts) % self.Z).ravel()
        return sparse.csr_matrix((np.ones(len(places[0]), int), places))

    def parity(self, message_and_padding):
        if not self.m:
            return np.empty(0, int)
        checks, word = self.checks(), np.pad(message_and_padding, (0, self.m * self.Z))
        columns = word.reshape(48, self.Z)
        columns[self.k] = (checks @ word).reshape(self.m, self.Z).sum(0) % 2
        columns[self.k + 1 :] = (checks @ word).reshape(self.m, self.Z).cumsum(0)[:-1] % 2
        return columns[self.k :].ravel()


class Header(NamedTuple):
    version: int
    length: int
    counter: int
    clip_db: float
    rate: str = "3/4"
    peak_db: float = 0
    constellation: int = 0
    is_pattern: bool = False

    def to_bytes(self):
        if self.version == 3:
            clip = 63 if self.clip_db == 100 else round(4 * (self.clip_db + 6))
            fields = [
                (self.constellation, 4),
                (RATES.index(self.rate), 3),
                (round(10 * (self.peak_db - 2)), 7),
            ]
            fields += [(clip, 6), (self.length, 14), (self.counter, 8), (0, 14)]
            word = int("".join(f"{value:0{width}b}" for value, width in fields), 2)
            return (word + zlib.crc32(word.to_bytes(7, "big")) % 2**14).to_bytes(7, "big")
        both = [(self.length, 16), (self.counter, 24)]
        if self.version == 1:
            fields = [(1, 4), (0, 2), (self.is_pattern, 1), (self.rate != "none", 1), *both]
            fields += [(round(100 * self.clip_db) % 2**16, 16)]
        else:
            fields = [(2, 3), (self.constellation, 4), (self.is_pattern, 1), (RATES.index(self.rate), 3)]
            fields += [(round(20 * self.peak_db), 9), (round(20 * (self.clip_db + 40)), 12), *both]
        text = "".join(f"{value:0{width}b}" for value, width in fields)
        data = int(text, 2).to_bytes(len(text) // 8, "big")
        return data + zlib.crc32(data).to_bytes(4, "big")[0 if self.version == 1 else 2 :]


def fill_slots(header, payload, i, n, slots):
    """Those of segment i, which has n bytes."""
    code = Code(header.rate, 8 * (n + 4))
    whitened = code.K + code.padding
    whitener = bits_of(
        draws((8, header.counter, i), ceiling(slots + code.padding, 64)).astype(">u8").tobytes()
    )
    check = zlib.crc32(header.to_bytes() + payload[: (i + 1) * n])
    message = bits_of(payload[i * n :][:n] + check.to_bytes(4, "little")) ^ whitener[: code.K]
    word = np.append(message, code.parity(np.append(message, whitener[code.K : whitened])))
    return np.append(word, np.resize(word, slots - code.sent) ^ whitener[whitened:][: slots - code.sent])


def interleave(slots, b):
    """The labels of a segment's tones."""
    V = len(slots) // b
    bits = np.zeros((V, b), int)
    for r, run in enumerate(slots.reshape(b, V)):
        tones = list(range(V))
        for i, d in enumerate(draws_below(np.arange(V) + 1, (10, 0, r), V).tolist()):
            tones[i], tones[d] = tones[d], tones[i]
        bits[tones, r // 2 + r % 2 * ceiling(b, 2)] = run
    return labels_of(bits)


class Format:
    """A symbol is a row of N values, with carrier k at index k mod N."""

    def __init__(self, N, P, data, points, L=2, reserved=(), pilots={}):
        self.N, self.P, self.L, self.data, self.points = N, P, L, np.array(data), np.array(points)
        self.pilots, self.occupied = pilots, np.sort([*data, *reserved, *pilots])
        self.D, self.M, self.E = len(data), len(self.occupied), np.mean(abs(self.points) ** 2)
        self.W = (self.D * self.E + sum(abs(value) ** 2 for value in pilots.values())) / N

    def symbols(self, carriers, values, pilots={}):
        rows = np.zeros((len(values), self.N), complex)
        rows[:, carriers] = values
        rows[:, list(pilots)] = list(pilots.values())
        return rows

    def to_time(self, symbols, L):
        carriers, wide = np.arange(-self.N // 2, self.N // 2), np.zeros((len(symbols), L * self.N), complex)
        wide[:, carriers] = symbols[:, carriers] / np.sqrt(self.N)
        return fft.ifft(wide, norm="forward", overwrite_x=True)

    def to_carriers(self, samples, L):
        kept = self.occupied if L > 1 else np.arange(self.N)
        return self.symbols(kept, fft.fft(samples)[:, kept] / (L * np.sqrt(self.N)))

    def clip(self, symbols, level, L):
        x = self.to_time(symbols, L)
        return self.to_carriers(x * (level / np.maximum(magnitude(x), level)), L)

    def true_peaks(self, symbols):
        return magnitude(self.to_time(symbols, 8)).max(1, keepdims=True)

    def second_stage(self, symbols, limit):
        """The page leaves the method free, so this is not ours: it clips and filters, again and again."""
        for _ in range(20):
            x = self.to_time(symbols, 4)
            sizes = magnitude(x)
            if sizes.max() < 0.9 * limit:
                return symbols
            symbols = symbols - 1.8 * self.to_carriers(x * (1 - limit / np.maximum(sizes, limit)), 4)
        return symbols / np.maximum(self.true_peaks(symbols) / limit, 1)

    @functools.cache
    def preamble(self):
        X = np.exp(2j * np.pi * draws_below(1024, (5, 0, 0), self.M) / 1024)
        wide, level = np.zeros(8 * self.N, complex), 1.2 * np.sqrt(self.M)
        for _ in range(24):
            wide[self.occupied] = X
            u = fft.ifft(wide) * len(wide)
            c = u * np.minimum(level / abs(u) - 1, 0)
            C = fft.fft(c)[self.occupied]
            X = X + C * np.sum(abs(c) ** 2) / np.sum(abs(C) ** 2) if C.any() else X
            X /= abs(X)
        return self.symbols(self.occupied, [X * np.sqrt(1.25 * self.W * self.N / self.M)])

    def header_symbols(self, header, b):
        word, count = bits_of(header.to_bytes()), ceiling(192, self.M)
        step, seed = (1, 0) if header.version == 1 else (71, 2)
        if header.version == 2:
            word, count = convolve(word), 2 * count if b == 1 or header.rate in RATES[5:] else count
        t = np.arange(2 * self.M * count)
        labels = labels_of(word[(step * t + 7 * (t // len(word))) % len(word)].reshape(count, self.M, 2))
        labels ^= [draws_below(4, (6, seed, s), self.M) for s in range(count)]
        return self.symbols(self.occupied, constellation(2)[labels] * np.sqrt(self.W * self.N / self.M))

    def pattern_labels(self, header, b):
        first = header.counter * header.length
        return [draws_below(2**b, (1, 0, (first + s) % 65536), self.D) for s in range(header.length)]

    def labels_of_version_1(self, header, payload, b):
        bits, B = bits_of(payload + zlib.crc32(payload).to_bytes(4, "little")), self.D * b
        if header.rate != "none":
            bits = convolve(bits)
            bits = bits[np.isin(np.arange(len(bits)) % 6, [0, 1, 2, 5])]
        S, t = ceiling(len(bits), B), np.arange(B)
        bits, slots = np.pad(bits, (0, S * B - len(bits))), np.zeros((S, B), int)
        for s in range(S):
            flips = (draws((7, header.counter, s), B)[t // 64].view(int) >> t % 64) & 1
            slots[s, (s + t * coprime(S, B)) * coprime(382 * B // 1000, B) % B] = bits[s + t * S] ^ flips
        return labels_of(slots.reshape(S, self.D, b))

    @property
    def Q(self):
        return max(self.D // 26, 1) if self.D >= 8 else 0

    def capacity(self, rate, b):
        slots = min(ceiling(7200, self.D - self.Q), ceiling(2**18, self.N)) * (self.D - self.Q) * b
        sizes = range(slots // 8)
        return bisect.bisect(sizes, slots, key=lambda n: Code(rate, 8 * (n + 4)).sent) - 1

    def spread_slots(self, slots, S, b):
        """The labels of a segment's S symbols."""
        labels, is_tone = np.zeros((S, self.D), int), np.ones((S, self.D), bool)
        for s in range(S if self.Q else 0):
            q = self.D // self.Q
            places = s * coprime(270 * q // 1000, q) % q + q * np.arange(self.Q)
            labels[s, places], is_tone[s, places] = draws_below(2**b, (9, 0, s), self.Q), False
        labels[is_tone] = interleave(slots, b)
        return labels

    def labels_of_version_2(self, header, payload, b):
        segments = ceiling(header.length, self.capacity(header.rate, b))
        n = ceiling(header.length, segments)
        payload, code = payload.ljust(segments * n, b"\0"), Code(header.rate, 8 * (n + 4))
        S = ceiling(code.sent, (self.D - self.Q) * b)
        slots = [fill_slots(header, payload, i, n, S * (self.D - self.Q) * b) for i in range(segments)]
        return np.vstack([self.spread_slots(each, S, b) for each in slots])

    def to_samples(self, preamble, symbols):
        R, start, parts = self.P // 4, 0, [*[(x, 2) for x in preamble], *[(x, 1) for x in symbols]]
        fade = np.sin(np.pi * np.arange(1, R + 1) / (2 * (R + 1))) ** 2
        samples = np.zeros((len(symbols) + 2 * len(preamble)) * (self.N + self.P) + R, complex)
        for bins, count in parts:
            x, T = self.to_time(bins[None], 1)[0], (self.N + self.P) * count
            window = np.concatenate([fade, np.ones(T - R), 1 - fade])
            samples[start : start + T + R] += x[(np.arange(T + R) - T) % self.N] * window
            start += T
        return samples

    def sent_power(self, points, rho, crest):
        """The limit lowers the mean power that it refers to, so both are found by trial on random labels."""
        values = np.random.default_rng(0).choice(points, (ceiling(5000, self.D), self.D))
        trial = self.symbols(self.data, values * np.sqrt(self.E / np.mean(abs(values) ** 2)), self.pilots)
        sent = trial = self.clip(trial, np.sqrt(rho * self.W), self.L)
        for _ in range(8):
            sent = self.second_stage(trial, crest * np.sqrt(np.mean(abs(sent) ** 2)))
            if sent is trial:
                break
        return np.mean(abs(sent) ** 2)

    @functools.lru_cache(1)
    def frame(self, header, payload=b""):
        points = (
            constellation(header.constellation) * np.sqrt(self.E) if header.constellation else self.points
        )
        b, carriers = round(math.log2(len(points))), self.data
        if header.is_pattern:
            labels = self.pattern_labels(header, b)
        elif header.version == 1:
            labels = self.labels_of_version_1(header, payload, b)
        else:
            labels, carriers = self.labels_of_version_2(header, payload, b), np.sort(self.data)
        rho = 10 ** (header.clip_db / 10)
        unclipped = [self.header_symbols(header, b), self.symbols(carriers, points[labels], self.pilots)]
        preamble, symbols = self.preamble(), self.clip(np.vstack(unclipped), np.sqrt(rho * self.W), self.L)
        if header.version == 1:
            gain = 1 - math.exp(-rho) + math.sqrt(math.pi * rho) / 2 * math.erfc(math.sqrt(rho))
            return self.to_samples(gain * preamble, symbols)
        crest = 10 ** (header.peak_db / 20)
        power = self.sent_power(points, rho, crest)
        symbols = self.second_stage(symbols, crest * np.sqrt(power))
        preamble = preamble / max(self.true_peaks(preamble).item() / (crest * np.sqrt(self.W)), 1)
        return self.to_samples(preamble, symbols * np.sqrt(self.W / power))


AUDIO_ROWS = re.findall(r"^\| `(\S+)`((?: \| \d+){9}) \|$", PAGE, re.MULTILINE)
AUDIO_PROFILES = {name: [int(cell) for cell in cells.split("|")[1:]] for name, cells in AUDIO_ROWS}


class AudioFormat(Format):
    """Version 3, without its second stage."""

    def __init__(self, name):
        self.rate, self.centre, N, P, D, self.S, self.q, self.a, self.H = AUDIO_PROFILES[name]
        super().__init__(N, P, np.arange(D) - D // 2, constellation(2))

    def known_tones(self, header):
        """A row of D values for each symbol, with 0 for the payload's."""
        values, places = np.zeros((self.S, self.D), complex), []
        for s, row in enumerate(values):
            comb = row[s * self.a % self.q :: self.q]
            comb[:] = 2 * draws_below(2, (9, 3, s), len(comb)) - 1
            for _ in range(ceiling(self.D, self.q) + self.H - len(comb)):
                first = len(places) * coprime(382 * self.D // 1000, self.D)
                places.append((s, next(i % self.D for i in itertools.count(first) if not row[i % self.D])))
                values[places[-1]] = 1
        word, t = convolve(bits_of(header.to_bytes())), np.arange(2 * len(places))
        labels = labels_of(word[(95 * t + 7 * (t // 124)) % 124].reshape(-1, 2))
        values[tuple(zip(*places))] = constellation(2)[labels ^ draws_below(4, (6, 3, 0), len(places))]
        return values

    def frame(self, header, payload):
        values, b = self.known_tones(header), header.constellation
        slots = fill_slots(header, payload, 0, len(payload), np.sum(values == 0) * b)
        values[values == 0] = constellation(b)[interleave(slots, b)]
        level = np.sqrt(10 ** (header.clip_db / 10) * self.W)
        return self.to_samples([], self.clip(self.symbols(self.data, values), level, self.L))
