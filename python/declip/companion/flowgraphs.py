# SPDX-License-Identifier: GPL-3.0-or-later
"""Compiles a Companion flowgraph and loads it into this process."""
from __future__ import annotations

import os
import re
import runpy
import tempfile
from pathlib import Path
from typing import Any, Iterator

from gnuradio import gr

from ..support import locations


def environment() -> dict[str, str]:
    """In which Companion finds this copy of the module and its blocks."""
    paths = {"GRC_BLOCKS_PATH": locations.block_definitions(), "PYTHONPATH": Path(__file__).parents[3]}
    variables = dict(os.environ)
    for name, path in paths.items():
        variables[name] = os.pathsep.join(filter(None, [str(path), variables.get(name)]))
    return variables


class _NoDocstrings:
    """Stands in for the process in which Companion imports every block's module, for its help."""

    def __getattr__(self, _: str) -> Any:
        return lambda *_: None


def _ids_in(path: Path) -> set[str]:
    """Of a flowgraph's blocks, or of the one that a file defines."""
    return set(re.findall(r"^(?:  )?id: *(\w+?)_?\s*$", path.read_text("utf-8", "replace"), re.MULTILINE))


def _definitions_for(source: Path, folders: list[str]) -> Iterator[str]:
    """Our own, and only those others that it needs: reading them all takes seconds the first time."""
    yield str(locations.block_definitions())
    wanted = {"options", *(name for name in _ids_in(source) if not name.startswith("declip_"))}
    for path in (path for folder in folders for path in Path(folder).glob("**/*.yml")):
        if not path.name.endswith(".block.yml") or path.is_file() and wanted & _ids_in(path):
            yield str(path)


def load_flowgraph(source: Path) -> Any:
    """The flowgraph's class, compiled as grcc would. Its id must be the file's name."""
    from gnuradio.grc.core import Messages
    from gnuradio.grc.core.platform import Platform

    log: list[str] = []
    Messages.MESSENGERS_LIST[:] = [log.append]  # in place of standard output
    parts = gr.major_version(), gr.api_version(), gr.minor_version()
    platform = Platform(name="gr_declip", prefs=gr.prefs(), version=gr.version(), version_parts=parts)
    platform._docstring_extractor = _NoDocstrings()
    platform.build_library(list(_definitions_for(source, platform.config.block_paths)))
    with tempfile.TemporaryDirectory() as folder:
        _, script = platform.load_and_generate_flow_graph(str(source), folder)
        if not script:
            raise ValueError(f"Companion could not compile {source}:\n{''.join(log).strip()}")
        return runpy.run_path(script)[source.stem]
