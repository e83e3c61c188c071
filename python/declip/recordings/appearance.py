# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells when samples with no header are not of the type that their name says."""
from __future__ import annotations

import numpy as np

from .raw import Encoding, encoding_named
from .signatures import signature_of

LEAST_VALUES = 64


def _is_text(head: bytes) -> bool:
    plain = head[3:].replace(b"\0", b"") if head[:2] in (b"\xff\xfe", b"\xfe\xff", b"\xef\xbb") else head
    return b"\n" in plain and len(plain) >= 8 and all(32 <= byte < 127 or byte in b"\t\r\n" for byte in plain)


def _values(head: bytes, dtype: str) -> np.ndarray:
    return np.frombuffer(head[: len(head) // 8 * 8], dtype)


def _float_shares(words: np.ndarray) -> tuple[float, float]:
    """Read as float32, the shares of the non-zero values that are of a usual size and of an absurd one."""
    exponents = (words[words << 1 != 0] >> 23 & 0xFF).astype(int) - 127
    if len(exponents) < LEAST_VALUES:
        return 0, 0
    is_usual, is_absurd = (exponents > -40) & (exponents < 20), (abs(exponents) > 70) & (exponents != 128)
    return np.mean(is_usual), np.mean(is_absurd)


def _are_doubles(head: bytes, order: str) -> bool:
    """A double's upper half reads as a float near 1 or 2, and its lower half as anything, or as 0."""
    words = _values(head, f"{order}u8")
    upper, lower = (words >> 32).astype(np.uint32), words.astype(np.uint32)
    exponents = (upper[upper << 1 != 0] >> 20 & 0x7FF).astype(int) - 1023
    if len(np.unique(upper)) < 8 or len(exponents) < LEAST_VALUES:
        return False
    if not lower.any():
        return bool(np.all(abs(exponents) < 16) and np.ptp(exponents) > 2)
    return bool(np.mean((exponents > -64) & (exponents < 33)) > 0.999 and _float_shares(lower)[0] < 0.6)


def _float_type(head: bytes) -> str | None:
    """Such as f64_le, if the bytes are floats."""
    for order, suffix in (("<", "_le"), (">", "_be")):
        if _are_doubles(head, order):
            return "f64" + suffix
    for order, suffix in (("<", ""), (">", "_be")):
        words = _values(head, f"{order}u4")
        # Integers that hop between a few levels can pass for floats too, so the values must be varied.
        if (
            _float_shares(words)[0] > 0.999
            and len(np.unique(words)) > 32
            and len(np.unique(words >> 24)) < 24
        ):
            return "f32" + suffix
    return None


def _unevenness(top_bytes: np.ndarray) -> float:
    """The fullest sixteenth of the range over the mean. A value's low bytes are spread evenly, and give 1."""
    return np.bincount(top_bytes >> 4).max() * 16 / len(top_bytes)


def _is_swapped(head: bytes, encoding: Encoding) -> bool:
    """Whether the byte that should be a value's highest behaves as a lowest, and the lowest as a highest."""
    rows = _values(head, "u1").reshape(-1, encoding.size)
    top, bottom = (rows[:, -1], rows[:, 0]) if encoding.order == "<" else (rows[:, 0], rows[:, -1])
    if len(np.unique(top)) < 48 or len(np.unique(bottom)) < 2:
        return False
    signed = [part.view("i1" if encoding.kind == "i" else "u1").var() for part in (top.copy(), bottom.copy())]
    is_far_quieter = signed[0] > 4500 and signed[0] > 4 * signed[1] and _unevenness(top) < 2.5
    return is_far_quieter or _unevenness(top) < 1.15 and _unevenness(bottom) > 1.4


def _integer_type(head: bytes, encoding: Encoding) -> str | None:
    """Such as i16_be, if these integers make far more sense as others."""
    if len(head) < 1024:
        return None
    bits, is_big = 8 * encoding.size, encoding.order == ">"
    if bits == 8:
        low, high = (_values(head, "i1")[start::2] / 128 for start in (0, 1))
        if low.var() > max(0.25, 3 * high.var()) and len(np.unique(low)) > 240:
            return "i16"
    elif _is_swapped(head, encoding):
        return f"{encoding.kind}{bits}{'_le' if is_big else '_be'}"
    other = "u" if encoding.kind == "i" else "i"
    own, others = (_values(head, f"{encoding.order}{kind}{encoding.size}") for kind in (encoding.kind, other))
    is_varied = bits == 8 or len(np.unique(own)) > 32
    return f"{other}{bits}{'_be' * is_big}" if is_varied and own.var() > 4 * others.var() else None


def looks_like(head: bytes, encoding: Encoding) -> str | None:
    """What the first bytes seem to be, if that is not this encoding."""
    if signature := signature_of(head):
        return signature.description
    if _is_text(head[:4096]):
        return "text"
    prefix = "r" if encoding.is_real else "c"
    if floats := _float_type(head):
        found = encoding_named(prefix + floats)
        return None if found and found[:3] == encoding[:3] else prefix + floats
    if encoding.kind != "f":
        integers = _integer_type(head, encoding)
        return integers and prefix + integers
    words = _values(head, f"{encoding.order}u{encoding.size}")
    tops = (words >> 8 * (encoding.size - 4)).astype(np.uint32)
    return f"integers, such as {prefix}i16" if _float_shares(tops)[1] > 0.1 else None
