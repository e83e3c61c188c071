# SPDX-License-Identifier: GPL-3.0-or-later
"""Notes which flags were given, so that a command ignores none in silence."""
from __future__ import annotations

import argparse
import sys
from typing import Any


class _NotedStore(argparse.Action):
    """A list that is given again grows. Any other flag keeps its last value, and says so."""

    def __call__(self, parser: Any, options: Any, values: Any, spelling: str | None = None) -> None:
        flag = self.option_strings[0] if self.option_strings else self.dest
        if flag in options.given_flags:
            if self.nargs == "+":
                values = getattr(options, self.dest) + values
            elif values != getattr(options, self.dest):
                print(f"{parser.prog}: {flag} is given more than once, and the last counts", file=sys.stderr)
        setattr(options, self.dest, values)
        options.given_flags |= {flag}


def note_given_flags(parser: argparse.ArgumentParser) -> None:
    """For every flag with a value that is added to the parser from here on."""
    parser.register("action", None, _NotedStore)
    parser.set_defaults(given_flags=frozenset())


def warn_if_given(options: argparse.Namespace, flags: str, reason: str) -> None:
    """`flags` have spaces between them, and `reason` follows "because". Each flag is warned of once."""
    for flag in flags.split():
        name = flag.lstrip("-").replace("-", "_")
        is_switched_on = getattr(options, name, None) is True
        if (flag in options.given_flags or is_switched_on) and flag not in getattr(options, "warned", ()):
            warn(options, f"{flag} has no effect, because {reason}")
            options.warned = {flag, *getattr(options, "warned", ())}


def warn(options: argparse.Namespace, text: str) -> None:
    print(f"gr_declip {options.command}: warning: {text}", file=sys.stderr)
