# SPDX-License-Identifier: GPL-3.0-or-later
"""Compares the profiles through one amplifier, at equal leakage into the adjacent channels."""
from __future__ import annotations

import argparse
import itertools
import math

from .._native import constellations
from ..amplifiers.drive import Amplifier, Signal
from ..amplifiers.predistortion import load_amplifier
from ..modem.profiles import CODE_RATES
from ..recordings import measured_amplifier
from ..studies import drive, markdown_table
from ..sweep import open_executor
from .arguments import add_workers, positive, whole

PROFILES = ("default", "paper", "unclipped")
COLUMNS = ["Drive (dB)", "Power (dB)", "Need (dB)", "Lost"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--aclr",
        type=positive,
        nargs="+",
        default=[45, 35, 30, 25, 20],
        metavar="DB",
        help="the limits on the adjacent channel leakage ratio (default: 45 35 30 25 20)",
    )
    parser.add_argument("--constellation", choices=constellations(), default="16qam")
    parser.add_argument("--code-rate", choices=CODE_RATES, default="3/4")
    parser.add_argument("--echoes", action="store_true", help="give each frame 16 Rayleigh taps of its own")
    parser.add_argument(
        "--predistort", action="store_true", help="add columns for each profile behind a pre-distorter"
    )
    model = parser.add_mutually_exclusive_group()
    model.add_argument("--smoothness", type=positive, default=2, help="of Rapp's model (default: 2)")
    model.add_argument("--amplifier", metavar="FILE", help="an amplifier file")
    model.add_argument(
        "--measured",
        nargs=2,
        metavar=("IN", "OUT"),
        help="aligned recordings of a real amplifier's ends, at four to five times their signal's bandwidth",
    )
    parser.add_argument(
        "--frames", type=whole(16, 5000), default=100, help="for each figure (default: %(default)s)"
    )
    add_workers(parser)


def _amplifier(options: argparse.Namespace) -> Amplifier:
    if options.amplifier:
        return Amplifier(file=load_amplifier(options.amplifier).text())
    if not options.measured:
        return Amplifier(options.smoothness)
    model = measured_amplifier(*options.measured)
    print(f"The fitted amplifier differs from the recorded one by {model.error_db:.1f} dB.\n")
    return Amplifier(curve=(*model.curve,), taps=(*model.taps,))


def _cells(outcome: drive.Outcome) -> list[str]:
    need = [f"{outcome.need_db:.1f}", str(outcome.lost)] if outcome.need_db < math.inf else ["fails", ""]
    return [f"{outcome.drive_db:.1f}", f"{outcome.power_db:.1f}", *need]


def run(options: argparse.Namespace) -> None:
    amplifier = _amplifier(options)
    chains = [amplifier, drive.predistorted(amplifier)] if options.predistort else [amplifier]
    cases = [
        drive.Case(Signal(name, options.constellation, options.code_rate), limit, options.echoes)
        for limit, name in itertools.product(options.aclr, PROFILES)
    ]
    with open_executor(options.jobs, options.scheduler) as workers:
        jobs = [(chain, options.frames, case) for case in cases for chain in chains]
        outcomes = iter(workers.run_all(drive.measure, jobs, "drive"))
    heading = ["ACLR (dB)", "Profile", "Bits a sample", *COLUMNS]
    heading += [f"DPD {column}" for column in COLUMNS] * options.predistort
    rows = []
    for case in cases:
        own = [next(outcomes) for _ in chains]
        cells = [cell for outcome in own for cell in _cells(outcome)]
        rows.append([f"{case.aclr_db:g}", case.signal.profile, f"{own[0].bits_a_sample:.2f}", *cells])
    print(markdown_table(heading, rows))
    print(
        "Power is the mean output over the saturation. Need is the saturation over the noise at which "
        f"at most a tenth of {options.frames} frames are lost, so less is better."
    )
    if options.predistort:
        learnt = f"that a receiver fitted to {drive.MEASURED_FRAMES} frames at {drive.MEASURED_SNR_DB} dB"
        print(f"DPD is behind a pre-distorter, with the model {'in the file' if amplifier.file else learnt}.")
