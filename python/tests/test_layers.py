# SPDX-License-Identifier: GPL-3.0-or-later
"""No arrow runs upwards: a folder uses only those before it in these lists. See docs/contributing.md."""
import ast
import re

from support import ROOT

CORE = """support kernels resampling plan codes simulation meters clipping channel amplifier estimators
    modem/frame modem/audio modem/sender modem/sync modem/front_end modem/symbolwise modem/turbo
    modem""".split()
PYTHON = """_native support plots link meters recordings impairments sweep modem rounds amplifiers
    companion windows radio studies cli""".split()


def upward(layers, arrows):
    return sorted({(str(path), to) for path, start, to in arrows if layers.index(to) > layers.index(start)})


def core_folder(path):
    return max((folder for folder in CORE if f"{path}".startswith(f"{folder}/")), key=len)


def test_the_core_calls_only_downwards():
    core = ROOT / "lib/core"
    sources = {path.relative_to(core): path.read_text() for path in core.glob("*/**/*.[ch]*")}
    homes = {
        name: core_folder(path)
        for path, text in sources.items()
        for name in re.findall(r"^\w[^;=(\n]*?\b(declip_\w+)\([^;{]*\{", text, re.MULTILINE)
    }
    arrows = []
    for path, text in sources.items():
        included = map(core_folder, re.findall(r'#include "(.+)"', text))
        called = [homes[name] for name in re.findall(r"\b(declip_\w+)\(", text) if name in homes]
        arrows += [(path, core_folder(path), folder) for folder in (*included, *called)]
    assert len(homes) > 150 and upward(CORE, arrows) == []


def test_the_package_imports_only_downwards():
    package, arrows = ROOT / "python/declip", []
    for path in set(package.glob("**/*.py")) - {package / "__init__.py"}:
        parts = path.relative_to(package).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level == len(parts):
                names = [node.module] if node.module else [alias.name for alias in node.names]
                arrows += [(path, parts[0], name.split(".")[0]) for name in names]
    assert len(arrows) > 100 and upward(PYTHON, arrows) == []
