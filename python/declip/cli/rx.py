# SPDX-License-Identifier: GPL-3.0-or-later
"""Receives a file."""
from __future__ import annotations

import argparse
import contextlib
import os
import tempfile
from pathlib import Path
from typing import IO, Any

from .._native import DEFAULT_EFFORT
from ..modem.pieces import MAX_FILE_BYTES
from ..modem.transfer import Assembly, Transfer
from ..radio import sessions
from ..recordings.recording import Recording
from ..support import outputs
from ..support.outputs import PIPE, whole_file
from ..support.text import say
from . import ends, modem_flags
from .amplifier_survey import AmplifierSaver
from .arguments import warn, warn_if_given, whole
from .reception import Reception, watch

MAX_EFFORT = 1000
SHOWN_RANGES = 20
SHOWN_TRANSFERS = 5
CHEAP_ZEROS = 1 << 20  # a partial file's gaps may take this much disk, and as much again as has arrived


def add_arguments(parser: argparse.ArgumentParser) -> None:
    modem_flags.add_receiving(parser)
    parser.add_argument(
        "output",
        metavar="OUT",
        help="the file, or - for standard output. OUT.partial if some of it is missing",
    )
    parser.add_argument("--method", help="in place of the profile's, such as wpal:refit=ls")
    parser.add_argument(
        "--effort",
        type=whole(0, MAX_EFFORT),
        default=DEFAULT_EFFORT,
        metavar="ROUNDS",
        help=f"the most recovery that a codeword gets (default: {DEFAULT_EFFORT}). "
        "On a radio it is lowered while the receiver is behind",
    )
    parser.add_argument(
        "--save-amplifier",
        type=Path,
        metavar="FILE",
        help="fit the sender's amplifier to the frames that arrive, for tx --predistort. "
        "Measure into a cable or a load",
    )
    modem_flags.add_constellation(
        parser, "only for frames of version 1, which do not name theirs (default: 16qam)"
    )


def _listen(
    options: argparse.Namespace, recording: Recording | None, assembly: Assembly, saver: AmplifierSaver | None
) -> str:
    """Returns the likely reason, should no piece of a file have come."""
    settings = modem_flags.settings_of(options, recording)
    link = modem_flags.link_of(settings)
    if saver and link.audio:
        raise ValueError("--save-amplifier is for a radio's profiles, and not for audio")
    tried = []
    for end in ends.receiving_ends(options, recording, settings):
        modem = sessions.receiver_for(
            end, link, options.method or link.method, options.threads, options.effort
        )
        timeout = modem_flags.timeout_of(options, bool(end.band))
        reception = watch(modem, end, link, timeout, lambda: assembly.progress)
        tap = saver.listen(link, end.rate_ratio) if saver else None
        try:
            sessions.receive(end, modem, assembly, reception.has_timed_out, tap)
        except (KeyboardInterrupt, OSError, RuntimeError, ValueError) as error:  # what has arrived is kept
            if not assembly.transfers:
                raise
            warn(options, str(error) or "interrupted")
            break
        status = modem.status()
        good = status.frames_seen - status.frames_failed
        tried.append(((good, status.frames_seen, end.volume.loudest if end.volume else ()), reception))
        if assembly.is_intact() or (good and not end.band):  # audio's other channel may fill the gaps
            break
    else:
        reception = max(reversed(tried), key=lambda each: each[0])[1]
    return _why_nothing_came(reception, reception.report(recording), assembly)


def _why_nothing_came(reception: Reception, status: Any, assembly: Assembly) -> str:
    if assembly.oversized:
        return f"its pieces claim a file of more than {MAX_FILE_BYTES:,} bytes, which is the limit"
    if assembly.strays:
        return "its frames were not sent by `gr_declip tx`"
    if status.frames_seen > status.frames_failed:
        return "its frames carry the test pattern, and no file"
    return reception.why_no_frame_came(status)


def _mention_others(assembly: Assembly, chosen: Transfer) -> None:
    others = sorted(
        set(assembly.transfers.values()) - {chosen}, key=lambda each: (-each.arrived(), each.identity)
    )
    for other in others[:SHOWN_TRANSFERS]:
        _, name, length = other.identity
        part = f"{min(other.arrived(), length)} of the {length} bytes" if other.arrived() else "a spare frame"
        say(f"Also heard {part} of another file, {name.hex()}")
    if len(others) > SHOWN_TRANSFERS:
        say(f"Also heard pieces of {len(others) - SHOWN_TRANSFERS} more files")
    if chosen.has_namesake:
        say("Also heard pieces of another file with the same CRC-32 and length")
    if ignored := assembly.strays + assembly.oversized:
        say(f"Frames that were no piece of a file: {ignored}")


def _what_is_wrong(found: Transfer) -> str:
    ranges = found.missing()
    if not ranges:
        return found.doubt()
    listed = ", ".join(f"{start}-{end - 1}" for start, end in ranges[:SHOWN_RANGES])
    more = f" and {len(ranges) - SHOWN_RANGES} more ranges" if len(ranges) > SHOWN_RANGES else ""
    return f"{sum(end - start for start, end in ranges)} bytes are missing: {listed}{more}"


def _keeps_holes(folder: Path) -> bool:
    """Whether its file system stores a gap without taking disk for it. FAT does not."""
    with tempfile.TemporaryFile(dir=folder) as probe:
        probe.truncate(CHEAP_ZEROS)
        return os.fstat(probe.fileno()).st_blocks * 512 < CHEAP_ZEROS // 2


def _leftovers_of(output: Path) -> tuple[Path, Path]:
    """Where an incomplete file goes, and the list of its gaps."""
    return outputs.beside(output, ".partial"), outputs.beside(output, ".missing")


def _keep_partial(found: Transfer, output: Path) -> str:
    """Returns where it went, for the user."""
    partial, gaps = _leftovers_of(output)
    if found.identity.length > 2 * found.arrived() + CHEAP_ZEROS and not _keeps_holes(partial.parent):
        return "Too little arrived to keep, since the gaps would take real room on this disk"
    with whole_file(partial, like=output) as draft, draft.open("wb") as file:
        for offset, data in found.parts():
            file.seek(offset)
            file.write(data)
        file.truncate(found.identity.length)
    with whole_file(gaps, like=output) as draft:
        draft.write_text("".join(f"{start}-{end - 1}\n" for start, end in found.missing()))
    return f"What arrived is in {partial}" + (f", with zeros where {gaps} says" if found.missing() else "")


def _deliver(found: Transfer, name: str, pipe: IO[bytes]) -> None:
    output = Path(name)
    if not found.is_intact:
        kept = _keep_partial(found, output) if _is_file(name) else "Nothing was written"
        raise ValueError(f"{_what_is_wrong(found)}. {kept}")
    with contextlib.ExitStack() as stack:
        file = (
            pipe if name == PIPE else stack.enter_context(stack.enter_context(whole_file(output)).open("wb"))
        )
        for _, data in found.parts():
            outputs.write_all(file, data)
    say(f"Received {found.identity.length} bytes into {'standard output' if name == PIPE else output}")


def _is_file(name: str) -> bool:
    return name != PIPE and (Path(name).is_file() or not Path(name).exists())


def _outputs_of(options: argparse.Namespace) -> list[Path]:
    """Each file that may be written. It raises if one cannot be."""
    output, amplifier, found = Path(options.output), options.save_amplifier, []
    if options.output != PIPE:
        outputs.check_writable(output)
        found = [output, *_leftovers_of(output)]
    if amplifier and amplifier.resolve() in [path.resolve() for path in found]:
        raise ValueError(f"--save-amplifier is {amplifier}, where the file goes too: name another")
    return found + [amplifier] * bool(amplifier)


def run(options: argparse.Namespace) -> None:
    written = _outputs_of(options)
    saver = AmplifierSaver(options.save_amplifier) if options.save_amplifier else None
    recording = ends.open_input(options)
    outputs.refuse_to_overwrite(recording.files if recording else [], written)
    folder = Path(options.output).parent if _is_file(options.output) else None

    with outputs.standard_output() as pipe, tempfile.TemporaryFile(dir=folder) as spool:
        assembly = Assembly(spool)
        cause = _listen(options, recording, assembly, saver)
        found = assembly.finish()
        if found is None:
            raise ValueError(f"{options.input}: {cause}")
        _mention_others(assembly, found)
        if found.identity.version == 1:
            warn_if_given(options, "--effort", "frames of version 1 are recovered in one round")
        else:
            warn_if_given(options, "--constellation", "these frames name their own")
        try:
            _deliver(found, options.output, pipe)
        except ValueError as error:  # the frames of an incomplete file show the amplifier as well
            if not saver:
                raise
            warn(options, error)
            saver.finish()
            raise ValueError("the amplifier was saved, but the file is incomplete") from None
    if saver:
        saver.finish()
