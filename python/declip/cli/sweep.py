# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures curves."""
from __future__ import annotations

import argparse
import dataclasses
import math
from pathlib import Path
from typing import Iterator

from .. import sweep
from .._native import constellations, methods
from ..link import textbook
from ..studies import markdown_table
from ..support.outputs import check_writable
from ..support.text import say
from ..sweep.journal import OtherSweep
from ..sweep.metrics import METRICS, PAPR_SHARE
from .arguments import add_workers, warn, warn_if_given, whole

MAX_POINTS, MAX_VALUE = 1000, 1e6
DEFAULT_VALUES = {
    "gamma": "1.6:2.6:0.1",
    "clip_db": "-1:6:1",
    "peak_db": "3:6:0.5",
    "back_off_db": "0:8:1",
    "snr_db": "15:40:5",
    "zeta": "0.2:2:0.2",
    "reserved": "16:80:16",
}
DEFAULT_METHODS = {"papr": "unclipped clipped", "nmse": "lasso pal", "capacity": "naive lasso pal"}

# The flags that each axis takes the place of.
AXIS_FLAGS = {
    **{axis: "--" + axis.replace("_", "-") for axis in sweep.AXES},
    "gamma": "--gamma --clip-db",
    "clip_db": "--clip-db --gamma",
    "zeta": "--zeta --equal-cnr",
}
CLIPPER_FLAGS = "--clip-db --gamma --peak-db --zeta --equal-cnr"


def number(text: str) -> float:
    if math.isnan(float(text)):
        raise argparse.ArgumentTypeError(f"{text} is not a number")
    return float(text)


def values(text: str) -> tuple[float, ...]:
    """A list such as 1.8,2,2.2, or a range such as 1.8:2.2:0.1 with both its ends."""
    numbers = [float(part) for part in text.replace(":", ",").split(",")]
    if not all(abs(value) <= MAX_VALUE for value in numbers):
        raise argparse.ArgumentTypeError(
            f"{text} holds a value that is not from -{MAX_VALUE:g} to {MAX_VALUE:g}"
        )
    if ":" not in text:
        return tuple(dict.fromkeys(numbers))
    if len(numbers) != 3:
        raise argparse.ArgumentTypeError(f"{text} is not a range: write it as FIRST:LAST:STEP")
    first, last, step = numbers
    if not step or not 0 <= (last - first) / step < MAX_POINTS:
        raise argparse.ArgumentTypeError(
            f"{text} must run from its first to its last in 1 to {MAX_POINTS} steps"
        )
    count, decimals = int((last - first) / step + 1e-9) + 1, max(9, 3 - math.floor(math.log10(abs(step))))
    return tuple(dict.fromkeys(round(first + step * index, decimals) for index in range(count)))


def method_names(words: list[str]) -> tuple[str, ...]:
    """Commas part plain names too, but after a colon they belong to a method's options."""
    return tuple(
        dict.fromkeys(part for word in words for part in ([word] if ":" in word else word.split(",")))
    )


def plot_beside(output: Path) -> Path:
    """Raises unless both the CSV and its plot can be written."""
    check_writable(output)
    if output.suffix in (".png", ".journal"):
        raise ValueError(f"--output is {output}: it names the CSV, so end it in .csv")
    check_writable(plot := output.with_suffix(".png"))
    return plot


def report(output: Path, rows: list[sweep.Row], title: str) -> None:
    """Saves the rows, and prints them as a table."""
    sweep.save(output, rows, title)
    cells = {
        (row.x, row.method): f"{row.value:.3g}"
        if row.errors is None
        else f"{row.value:.2e} ({row.errors} in {row.trials})"
        for row in rows
    }
    points, names = dict.fromkeys(row.x for row in rows), dict.fromkeys(row.method for row in rows)
    body = [[f"{x:g}", *(cells[x, name] for name in names)] for x in points]
    print(markdown_table([rows[0].axis, *names], body), end="")
    say(f"The results are {output} and {output.with_suffix('.png')}")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--metric", choices=METRICS, default="ser", help="default: ser")
    parser.add_argument(
        "--against", choices=sweep.AXES, default="gamma", help="default: gamma, the paper's γ/σ"
    )
    parser.add_argument(
        "--values", type=values, help="A,B,C or FIRST:LAST:STEP. Write --values=-2:4:1 if negative"
    )
    parser.add_argument(
        "--methods",
        nargs="+",
        metavar="METHOD",
        help=f"from {', '.join(method.name for method in methods())}, with options as in wpal:refit=ls; "
        f"also unclipped, the textbook's {', '.join(textbook.METHODS)}; naive for capacity; "
        "and clipped or tellado for papr",
    )
    parser.add_argument(
        "--errors",
        type=whole(1, 2**53),
        default=1000,
        help="end a point once every method has this many (default: 1000)",
    )
    parser.add_argument(
        "--symbols",
        type=whole(1, 2**53),
        default=20000,
        help="or after this many OFDM symbols (default: 20000)",
    )
    parser.add_argument("--seed", type=whole(0), default=1)
    parser.add_argument(
        "--output",
        "-o",
        type=Path,
        default=Path("sweep.csv"),
        help="the CSV. The plot and the journal go beside it (default: sweep.csv)",
    )
    parser.add_argument("--restart", action="store_true", help="discard the journal of an earlier run")
    add_workers(parser)

    link = parser.add_argument_group("the link (default: the paper's, at 32 dB and 2.02σ)")
    link.add_argument("--fft-len", type=whole(1))
    link.add_argument("--occupied", type=whole(0), help="carriers around DC (default: all)")
    link.add_argument("--reserved", type=whole(0), help="default: a fifth of the occupied carriers")
    link.add_argument("--placement", choices=("random", "search"))
    link.add_argument("--constellation", choices=constellations())
    level = link.add_mutually_exclusive_group()
    level.add_argument("--clip-db", type=number)
    level.add_argument("--gamma", type=number, help="the clip level in sigmas")
    link.add_argument("--peak-db", type=number, help="add a second stage that holds the true PAPR to this")
    link.add_argument(
        "--back-off-db", type=number, help="add an amplifier that saturates this far over the mean power"
    )
    link.add_argument("--oversampling", type=whole(1))
    link.add_argument("--zeta", type=values, help="clip digitally, by this step or these steps in sigmas")
    link.add_argument("--equal-cnr", action="store_true", help="clip digitally, by the step of equal CNR")
    link.add_argument("--snr-db", type=number)
    link.add_argument("--taps", type=whole(0), help="0 is no fading (default: an eighth of the FFT size)")


def _setup(options: argparse.Namespace) -> sweep.Sweep:
    given = {
        field.name: value
        for field in dataclasses.fields(sweep.Link)
        if (value := getattr(options, field.name)) is not None
    }
    size = given.get("fft_len", sweep.Link.fft_len)
    link = sweep.Link(**{"reserved": round((given.get("occupied") or size) / 5), "taps": size // 8, **given})
    if options.gamma is not None:
        link = link.at("gamma", options.gamma)
    names = options.methods or DEFAULT_METHODS.get(options.metric, "unclipped none auto").split()
    return sweep.Sweep(
        options.metric,
        options.against,
        options.values or values(DEFAULT_VALUES[options.against]),
        method_names(names),
        link,
        options.seed,
        options.errors,
        options.symbols,
    )


def _idle_flags(setup: sweep.Sweep, options: argparse.Namespace) -> Iterator[tuple[str, str]]:
    """Those that cannot change this sweep's results, with the reason."""
    if not METRICS[setup.metric].counts_errors:
        yield "--errors", f"{setup.metric} counts no errors: each point takes --symbols"
    if setup.metric == "papr":
        yield "--snr-db --taps", "the PAPR is measured at the transmitter"
    others = {method for method in setup.methods if method != "unclipped"}
    ours = {method for method in others if not textbook.is_textbook(method)}
    if ours <= {"tellado"}:
        yield CLIPPER_FLAGS + " --oversampling" * (not ours), "none of the methods clips"
    if not others:
        yield "--back-off-db", "unclipped passes no amplifier"
    if options.equal_cnr and setup.axis != "zeta":
        yield "--zeta", "--equal-cnr chooses the step"
    if not any(setup.link_at(point).reserved for point in range(len(setup.values))):
        yield "--placement", "no tones are reserved"


def _warn_of_idle_flags(setup: sweep.Sweep, options: argparse.Namespace) -> None:
    own_flag = AXIS_FLAGS[setup.axis].split()[0]
    advice = "give its levels with --values, or choose another axis with --against"
    warn_if_given(options, AXIS_FLAGS[setup.axis], f"the sweep is against {setup.axis}: {advice}")
    for flags, reason in _idle_flags(setup, options):
        warn_if_given(options, flags, reason)
        if own_flag in flags.split() and len(setup.values) > 1:
            warn(options, f"{setup.axis} has no effect on this curve, because {reason}")


def _warn_of_thin_results(rows: list[sweep.Row], options: argparse.Namespace) -> None:
    if any(math.isnan(row.value) for row in rows):
        warn(options, "nan marks a point at which fewer than two symbols were clipped")
    if options.metric == "papr" and rows[0].symbols < 1 / PAPR_SHARE:
        warn(options, f"{rows[0].symbols} symbols are too few for a CCDF of 1e-3, so the PAPR reads low")


def run(options: argparse.Namespace) -> None:
    setup, output = _setup(options), options.output
    journal = plot_beside(output).with_suffix(".journal")
    _warn_of_idle_flags(setup, options)
    try:
        with sweep.open_executor(options.jobs, options.scheduler) as workers:
            rows = sweep.run_sweep(setup, workers, journal, restart=options.restart)
    except OtherSweep as error:
        raise ValueError(f"{error}: name another output, or give --restart") from None
    except KeyboardInterrupt:
        if journal.exists():
            again = "the same command" + " without --restart" * options.restart
            say(f"The finished work is in {journal}: {again} goes on from there")
        raise
    report(output, rows, f"{setup.link.fft_len} tones, {setup.link.constellation}")
    _warn_of_thin_results(rows, options)
