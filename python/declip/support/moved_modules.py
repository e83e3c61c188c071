# SPDX-License-Identifier: GPL-3.0-or-later
"""Lets programs written for release 2.0 import its private modules by their old names, with a warning."""
from __future__ import annotations

import importlib
import sys
import warnings
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

PACKAGE = __name__.rsplit(".", 2)[0]
_OLD_NAMES_BY_FOLDER = {
    "amplifiers": "drive",
    "companion": "flowgraphs stock_chain",
    "link": "arrays plans",
    "meters": "readings",
    "modem": "packets profiles",
    "plots": "figures palette",
    "radio": "modem.devices modem.pacing modem.radio_blocks modem.radios modem.sessions modem.streams",
    "support": "locations machine outputs running",
}
NEW_NAMES = {
    f"{PACKAGE}.{old}": f"{PACKAGE}.{folder}.{old.split('.')[-1]}"
    for folder, names in _OLD_NAMES_BY_FOLDER.items()
    for old in names.split()
}


class Redirect:
    """A finder and loader for sys.meta_path."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in NEW_NAMES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        warnings.warn(f"{spec.name} is private, and is now {NEW_NAMES[spec.name]}", DeprecationWarning, 2)

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(NEW_NAMES[module.__name__])
