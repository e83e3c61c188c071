# SPDX-License-Identifier: GPL-3.0-or-later
"""The gr_declip command. Each subcommand is a module with add_arguments and run."""
from __future__ import annotations

import argparse
import importlib
import signal
from typing import Any, Sequence

from .._native import version
from ..support.text import printable, say
from .arguments import Parser, warn

EVERYDAY = {
    "demo": "run the live link",
    "lessons": "list the lessons, or copy one and open it",
    "papr": "measure the PAPR of a recording",
    "cfr": "limit the peaks of a recording",
    "amplifier": "fit an amplifier to recordings of its input and output",
    "tx": "send a file to a recording, a radio, the sound card or ZeroMQ",
    "rx": "receive a file from a recording, a radio, the sound card or ZeroMQ",
    "experiment": "measure error rates against the clip level between two radios",
    "doctor": "check the installation",
}
STUDIES = {
    "sweep": "measure curves for several methods",
    "reproduce": "make the paper's table and figures",
    "gains": "measure the gain at equal peak power",
    "limits": "count the frames that radio impairments cost",
    "drive": "compare the profiles through one amplifier",
    "learn": "measure what learning the amplifier gains",
    "bench": "measure speed against peers and baselines",
}
COMMANDS = {**EVERYDAY, **STUDIES}
INTERRUPTED = 130


def _listing(title: str, commands: dict[str, str]) -> str:
    return f"{title}:\n" + "".join(f"  {name:12}{summary}\n" for name, summary in commands.items())


def make_parser(chosen: Sequence[str]) -> argparse.ArgumentParser:
    """Only the chosen commands are loaded, which keeps start-up quick."""
    parser = Parser(
        prog="gr_declip",
        usage="%(prog)s [--version] COMMAND [--help] ...",
        description="Clipped OFDM, and receivers that restore the peaks.\n\n"
        + _listing("everyday commands", EVERYDAY)
        + _listing("\nstudies, which make the manual's tables and plots", STUDIES),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"gr_declip {version}")
    commands = parser.add_subparsers(
        prog=parser.prog, dest="command", required=True, metavar="COMMAND", help=argparse.SUPPRESS
    )
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, description=summary[0].upper() + summary[1:] + ".")
        if name in chosen:
            module: Any = importlib.import_module(f"{__name__}.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def main(arguments: Sequence[str]) -> int:
    options = make_parser(arguments[:1]).parse_args(arguments)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it, too, leaves no drafts behind
    try:
        return options.run(options) or 0
    except KeyboardInterrupt:
        warn(options, "interrupted")
        return INTERRUPTED
    except ModuleNotFoundError as error:
        cause = f"the Python module {error.name} is missing: `gr_declip doctor` names its package"
    except OSError as error:
        if isinstance(error, BrokenPipeError) and not error.filename:
            raise  # standard output was closed, which the launcher ends quietly
        cause = f"{printable(error.filename)}: {error.strerror}" if error.filename else str(error)
    except (ValueError, RuntimeError) as error:
        cause = str(error)
    except MemoryError:
        cause = "out of memory"
    for line in f"gr_declip {options.command}: {cause}".split("\n"):
        say(line)
    return 1
