# SPDX-License-Identifier: GPL-3.0-or-later
"""This build's modem beside another build's, on the same samples."""
from __future__ import annotations

import contextlib
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Callable, Iterator

import numpy as np

from . import timed_build
from .modem_speed import FRAMES, OurModem, Stream, sample_rate
from .timing import Result

Timer = Callable[[list[bytes], "np.ndarray | None"], tuple[float, int]]


def find_packages(build: Path) -> Path:
    """The folder that holds gnuradio/declip, in a checkout, its build folder or an installation's prefix."""
    for pattern in ("", "python/", "build/python/", "lib*/python3*/*-packages/"):
        for module in build.glob(pattern + "gnuradio/declip/_native*"):
            return module.parents[2]
    raise ValueError(
        f"{build} holds no built gr-declip: name a checkout that was built, or an install prefix"
    )


@contextlib.contextmanager
def _timer(packages: Path) -> Iterator[Timer]:
    command, pipe = [sys.executable, timed_build.__file__, str(packages)], subprocess.PIPE
    with tempfile.TemporaryFile("w+") as log, subprocess.Popen(command, 0, None, pipe, pipe, log) as server:

        def time_it(payloads: list[bytes], samples: np.ndarray | None) -> tuple[float, int]:
            assert server.stdin and server.stdout
            with contextlib.suppress(BrokenPipeError):
                pickle.dump((payloads, samples), server.stdin)
            if not (answer := server.stdout.readline().split()):
                server.wait()
                log.seek(0)
                cause = log.read().strip().rpartition("\n")[2] or f"status {server.returncode}"
                raise RuntimeError(f"the build in {packages} cannot run the modem of release 2.0: {cause}")
            return float(answer[0]), int(answer[1])

        try:
            yield time_it
        finally:
            server.kill()


def beside_build(packages: Path, rounds: int) -> Iterator[Result]:
    """Each build runs in a process of its own, and they take turns."""
    ours = OurModem(FRAMES)
    with _timer(Path(__file__).absolute().parents[3]) as own, _timer(packages) as other:

        def race(work: str, stream: Stream | None) -> Result:
            samples = stream.samples if stream else None
            runs = [[side(ours.payloads, samples) for side in (own, other)] for _ in range(3 * rounds)]
            best = [min(side) for side in zip(*runs)]
            mine, theirs = (
                stream.describe(*run) if stream else sample_rate(ours.sent, run[0]) for run in best
            )
            return Result(work, mine, f"the other build's, {theirs}", best[1][0] / best[0][0])

        for work, snr_db in ours.receiver_rows().items():
            yield race(work, ours.hear(snr_db))
        yield race("Transmitter", None)
