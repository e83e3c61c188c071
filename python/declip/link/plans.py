# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes plans from the forms in which users hold carriers and constellations."""
from __future__ import annotations

import inspect
import numbers
from typing import Any, Iterable

import numpy as np

from .. import _native
from .._native import Plan, db_to_sigmas


def whole_number(name: str, value: Any, least: int = -(2**31) + 1, most: int = 2**31 - 1) -> int:
    if not isinstance(value, numbers.Real) or value != value // 1:
        raise ValueError(f"{name} is {value!r}: it must be a whole number")
    if not least <= float(value) <= most:
        raise ValueError(f"{name} is {value!r}: it must be from {least} to {most}")
    return int(value)  # type: ignore[call-overload]


def real_number(name: str, value: Any) -> float:
    if not isinstance(value, numbers.Real):
        raise ValueError(f"{name} is {value!r}: it must be a number")
    return float(value)


def _as_list(name: str, values: Any) -> list[Any]:
    """Also unwraps ([...],), which is how the stock OFDM blocks take one set of carriers."""
    if isinstance(values, (str, bytes)) or not isinstance(values, Iterable):
        raise ValueError(f"{name} is {values!r}: it must be a list")
    items = list(values)
    return list(items[0]) if len(items) == 1 and np.ndim(items[0]) == 1 else items


def _carriers(name: str, values: Any) -> list[int] | None:
    if values is None:
        return None
    carriers = _as_list(name, values)
    if all(type(each) is int and abs(each) < 2**31 for each in carriers):  # the usual case
        return carriers
    return [whole_number(f"a carrier in {name}", value) for value in carriers]


def _complex_values(name: str, values: Any) -> list[complex]:
    items = _as_list(name, values)
    for item in items:
        if not isinstance(item, numbers.Complex):
            raise ValueError(f"{name} holds {item!r}: it must hold numbers")
    return [complex(item) for item in items]


def _points(constellation: Any) -> list[complex]:
    if isinstance(constellation, str):
        return _native.constellation_points(constellation.lower().replace("-", ""))
    if hasattr(constellation, "points"):
        if constellation.dimensionality() != 1:
            raise ValueError(
                f"the constellation has {constellation.dimensionality()} dimensions: it must have 1"
            )
        constellation = constellation.points()
    return _complex_values("constellation", constellation)


def plan(
    fft_len: int = 256,
    data_carriers: Iterable[int] | None = None,
    reserved_carriers: Iterable[int] | None = None,
    pilot_carriers: Iterable[int] = (),
    pilot_symbols: Iterable[complex] = (),
    constellation: Any = "32qam",
    clip_db: float = 3.1,
    oversampling: int = 1,
    zeta: float | Iterable[float] = 0.0,
    peak_db: float | None = None,
) -> Plan:
    """Describes a link. With no arguments it is the paper's.

    Carriers are signed, with DC at 0, and one in no list is a guard. Left out, `data_carriers` are all the
    others; `reserved_carriers` are none if the data carriers are given, and else a random fifth.
    `constellation` is a built-in name, a list of points or a gr-digital constellation.
    `clip_db` is the threshold's power over the unclipped mean power.
    `oversampling` above 1 clips on a finer grid, then filters to the occupied bins.
    `zeta` above 0, or a list of such steps, clips digitally by that many sigmas.
    `peak_db` adds a second stage: no symbol's true peak is more than this over the sent mean power.
    """
    steps = [real_number("zeta", step) for step in _as_list("zeta", zeta if np.iterable(zeta) else [zeta])]
    return Plan(
        whole_number("fft_len", fft_len),
        _carriers("data_carriers", data_carriers),
        _carriers("reserved_carriers", reserved_carriers),
        _carriers("pilot_carriers", pilot_carriers) or [],
        _complex_values("pilot_symbols", pilot_symbols),
        _points(constellation),
        real_number("clip_db", clip_db),
        whole_number("oversampling", oversampling),
        [] if steps == [0] else steps,
        None if peak_db is None else real_number("peak_db", peak_db),
    )


def replace(original: Plan, **changes: Any) -> Plan:
    """A plan like `original`, with some of declip.plan's arguments changed."""
    fields = {name: getattr(original, name) for name in inspect.signature(plan).parameters}
    return plan(**{**fields, **changes})


def level_text(clip_db: float) -> str:
    """A clip level as users see it: in dB, and in the paper's sigmas."""
    return f"{clip_db:.1f} dB ({db_to_sigmas(clip_db):.2f}σ)"


def centred_carriers(count: int) -> list[int]:
    """`count` carriers around DC, and not DC itself."""
    count = whole_number("the number of carriers", count, 0, 32768)
    return [carrier for carrier in range(-(count // 2), count - count // 2 + 1) if carrier]


def place_reserved(
    count: int,
    fft_len: int = 256,
    candidates: Iterable[int] | None = None,
    placement: str = "random",
    seed: int = 7,
) -> list[int]:
    """Picks carriers to reserve: at "random", or by a "search" for low coherence."""
    if placement not in ("random", "search"):
        raise ValueError(f'placement is {placement!r}: choose "random" or "search"')
    return _native.place_reserved(
        whole_number("the number of reserved carriers", count, 0),
        whole_number("fft_len", fft_len),
        _carriers("candidates", candidates),
        placement == "search",
        whole_number("seed", seed, 0),
    )


def spread_plan(
    fft_len: int = 256, occupied: int = 0, reserved: int = 51, placement: str = "random", **others: Any
) -> Plan:
    """A plan from counts: `occupied` carriers around DC (0 for all), of which `reserved` are reserved."""
    half = plan(fft_len).fft_len // 2
    pilots = set(_carriers("pilot_carriers", others.get("pilot_carriers")) or ())
    used = [c for c in (centred_carriers(occupied) if occupied else range(-half, half)) if c not in pilots]
    chosen = place_reserved(reserved, fft_len, used, placement)
    return plan(fft_len, sorted(set(used) - set(chosen)), chosen, **others)


def data_bins(link: Plan) -> np.ndarray:
    """Where in a symbol the data carriers lie, in the plan's order."""
    return np.array(link.data_carriers) + link.fft_len // 2
