# SPDX-License-Identifier: GPL-3.0-or-later
"""The parser, and the arguments that several commands share. No flag that is given is ignored in silence."""
from __future__ import annotations

import argparse
import math
from typing import Any, Callable, NoReturn

from ..support.text import printable, say


class _NotedStore(argparse.Action):
    """A list that is given again grows. Any other flag keeps its last value, and says so."""

    def __call__(self, parser: Any, options: Any, values: Any, spelling: str | None = None) -> None:
        flag = self.option_strings[0] if self.option_strings else self.dest
        if flag in options.given_flags:
            if self.nargs == "+":
                values = getattr(options, self.dest) + values
            elif values != getattr(options, self.dest):
                say(f"{parser.prog}: {flag} is given more than once, and the last counts")
        setattr(options, self.dest, values)
        options.given_flags |= {flag}


class Parser(argparse.ArgumentParser):
    """Its `given_flags` are those with a value that the user gave."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self.register("action", None, _NotedStore)
        self.set_defaults(given_flags=frozenset(), idle_flags=frozenset())

    def error(self, message: str) -> NoReturn:
        super().error(printable(message))


def warn(options: argparse.Namespace, text: object) -> None:
    say(f"gr_declip {options.command}: {text}")


def warn_if_given(options: argparse.Namespace, flags: str, reason: str) -> None:
    """`flags` have spaces between them, and `reason` follows "because". Each flag is warned of once."""
    for flag in flags.split():
        is_switched_on = getattr(options, flag.lstrip("-").replace("-", "_"), None) is True
        if (flag in options.given_flags or is_switched_on) and flag not in options.idle_flags:
            warn(options, f"{flag} has no effect, because {reason}")
            options.idle_flags |= {flag}


def whole(least: int, most: int = 2**31 - 1) -> Callable[[str], int]:
    def number(text: str) -> int:
        value = float(text)
        if not least <= value <= most or value != int(value):
            raise argparse.ArgumentTypeError(f"{text} is not a whole number from {least} to {most}")
        return int(value)

    return number


def positive(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise argparse.ArgumentTypeError(f"{text} is not a number above 0")
    return float(text)


def finite(text: str) -> float:
    if not math.isfinite(float(text)):
        raise argparse.ArgumentTypeError(f"{text} is not a finite number")
    return float(text)


def add_workers(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--jobs", type=whole(0, 4096), default=0, help="processes to use (default: every core)"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler's workers instead")
