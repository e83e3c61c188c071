# SPDX-License-Identifier: GPL-3.0-or-later
"""What the block definitions call: to find the flowgraph's Plan, and to report a fault in one sentence."""
from __future__ import annotations

from typing import Any, Callable, Iterable, Mapping

from .._native import Mode, PacketSender, Plan, constellation_points, constellations, resolve_method
from ..link.plans import plan
from ..modem.profiles import Profile, profile
from . import meter_inputs
from .live_plan import LivePlan, follow  # noqa: F401 (the generated scripts call them)

MAX_INPUTS = 16
FAULTS = (ValueError, TypeError, AttributeError, OverflowError, RuntimeError)


def _find(variables: Mapping[str, Any], kind: type) -> Any:
    """The variable of this kind, or None. Of several it is the one named after the kind."""
    found = {name: value for name, value in variables.items() if isinstance(value, kind)}
    usual = kind.__name__.lower()
    chosen = found.get(usual, next(iter(found.values()), None))
    if usual not in found and any(value != chosen for value in found.values()):
        raise ValueError(f"There are several {usual}s ({', '.join(sorted(found))}): say which one to use.")
    return chosen


def find_plan(variables: Mapping[str, Any]) -> Plan:
    """The Plan among a flowgraph's variables, or else its Profile's, or else the paper's.

    Of several, it takes the one whose id is `plan` or `profile`.
    """
    return _find(variables, Plan) or getattr(_find(variables, Profile), "plan", None) or plan()


def tuned(link: Plan, frame_version: int = 0, code_rate: str = "3/4", coded: bool = True) -> Plan:
    """The default profile's plan, at the levels for this mode. Any other plan is the user's, and is kept.

    A `frame_version` of 0 is the oldest that can send the plan at this rate.
    """

    def default_plan(version: int, rate: str = "3/4") -> Plan:
        return profile("default", link.fft_len, link.constellation, None, version, rate).plan

    try:
        if link not in (default_plan(1), default_plan(2)):
            return link
    except ValueError:  # there is no such profile
        return link
    rate = code_rate if coded else "none"
    return default_plan(frame_version or (1 if not link.peak_db and rate in ("3/4", "none") else 2), rate)


def find_profile(variables: Mapping[str, Any], frame_version: int = 0) -> Profile:
    """For the modem's blocks: the flowgraph's Profile, or else one around its Plan, or else the default.

    With a `frame_version`, the default profile is at that version's levels.
    """
    found = _find(variables, Profile)
    link = None if found else _find(variables, Plan)
    if link:
        return profile()._replace(plan=link, cp_len=link.fft_len // 8, method="auto")
    found = found or profile()
    return found._replace(plan=tuned(found.plan, frame_version)) if frame_version else found


def find_cp_len(variables: Mapping[str, Any]) -> int:
    """That profile's cyclic prefix. A flowgraph with several has the default one."""
    try:
        return find_profile(variables).cp_len
    except ValueError:
        return profile().cp_len


def summary(link: Plan) -> str:
    """Fits the 23 characters that Companion shows on a block."""
    points, reserved = link.constellation, len(link.reserved_carriers)
    name = next((n for n in constellations() if constellation_points(n) == points), f"{len(points)}-ary")
    if not reserved:
        return f"{name}, {len(link.data_carriers)}/{link.fft_len} data"
    text = f"{name}, {reserved}/{link.fft_len} reserved"
    return text if len(text) <= 23 else text.replace("reserved", "res.")


setattr(Plan, "__str__", summary)


def input_labels(labels: str | Iterable[str] | None, least: int = 1) -> list[str]:
    """A name for each input of a sink, from a list or from text with commas, and at least `least` names."""
    names = [name.strip() for name in labels.split(",")] if isinstance(labels, str) else list(labels or ())
    if not 1 <= max(len(names), least) <= MAX_INPUTS:
        raise ValueError(f"A sink has from 1 to {MAX_INPUTS} inputs.")
    return names + [f"input {index}" for index in range(len(names), least)]


def _report(sentence: str) -> bool:
    """Puts the sentence on the block that Companion is checking, unless that already shows a fault.

    By itself Companion would quote the expression that failed, and not the reason. False if no block is
    being checked.
    """
    if (block := meter_inputs.current_block()) is None:
        return False
    if all(part.is_port for part, _ in block.iter_error_messages()):
        block.add_error_message(sentence if sentence.endswith(".") else sentence + ".")
    return True


def check(test: Callable[[], Any], sentence: str = "") -> bool:
    """For a block's asserts. Reports the sentence if the test is false, or the cause if it raises."""
    try:
        return bool(test()) or _report(sentence)
    except FAULTS as error:
        return _report(sentence if sentence and not isinstance(error, ValueError) else str(error))


def check_plan(link: Any) -> bool:
    return check(lambda: isinstance(link, Plan), "Plan must be the id of a Declip Plan, or profile.plan.")


def check_method(link: Plan, method: str, has_sent_symbols: bool = False) -> bool:
    return check(
        lambda: not resolve_method(link, method).is_oracle or has_sent_symbols,
        f"{method} is an oracle, which needs an input for the sent symbols.",
    )


def check_rate_ratio(ratio: float) -> bool:
    return check(lambda: 0.95 <= ratio <= 1024, "Radio Rate / Modem Rate must be from 0.95 to 1024.")


def check_mode(link: Plan, cp_len: int, frame_version: int, constellation: str, code_rate: str) -> bool:
    def can_send() -> bool:
        PacketSender(tuned(link, frame_version, code_rate), cp_len, frame_version, code_rate)
        return not constellation or (Mode.tuned(constellation, code_rate) and frame_version != 1)

    return check(
        lambda: isinstance(code_rate, str), 'Code Rate must be text, such as "3/4" with its quotes.'
    ) and check(can_send, "Frame version 1 has only the Plan's constellation.")


def value_of(make: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """For a variable's value. A faulty one reports its cause and stands in with its defaults, so that the
    blocks which use it do not each report it again."""
    try:
        return make(*arguments, **options)
    except FAULTS as error:
        _report(str(error))
    try:
        return make()
    except TypeError:
        return None
