# SPDX-License-Identifier: GPL-3.0-or-later
"""Describes all that is public, one fact to a line, so that a change shows as a line that is gone.

Run as a script, it adds the new facts to the lists in docs/reference. It never takes one out."""
import argparse
import importlib
import inspect
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import yaml
from gnuradio import declip
from gnuradio.declip import cli

ROOT = Path(__file__).resolve().parents[2]
LISTS = ROOT / "docs/reference"
MODULES = {
    "companion": ["tuned", "value_of"],  # Companion writes these into programs
    "impairments": None,
    "recordings": ["open_recording"],
    "rounds": ["watch_frames"],
    "theory": None,
}
MAY_GROW = ("DECLIP_VERSION_", "DECLIP_LATEST_")


def compiled_values(root, expressions):
    """Asks the compiler, since it alone knows sizes and offsets."""
    lines = "".join(f'printf("%.17g\\n", (double)({expression}));' for expression in expressions)
    headers = [f"-include{path}" for path in root.glob("include/declip/*.h")]
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(
            ["cc", "-xc", "-", f"-I{root}/include", *headers, "-o", f"{folder}/values"],
            input=f"#include <stdio.h>\nint main(void) {{{lines}}}".encode(),
            check=True,
        )
        return [f"{float(value):.10g}" for value in subprocess.check_output([f"{folder}/values"]).split()]


def c_facts(root):
    numbers = {}
    for header in root.glob("include/declip/*.h"):
        text = re.sub(r"/\*.*?\*/", "", header.read_text(), flags=re.DOTALL)
        for line in re.findall(r"^(?:DECLIP_API |(?=typedef \w+ \(\*))([^;]*);", text, re.MULTILINE):
            types_only = re.sub(r"(?<=[\w*] |.\*)(?<!\(\*)\w+(?=[,)])", "", " ".join(line.split()))
            yield f"{header.name}: " + re.sub(r" (?=[,)])", "", types_only)
        constants = re.findall(r"#define (DECLIP_\w+) +[-(\d]", text)
        constants += re.findall(r"DECLIP_\w+", "".join(re.findall(r"enum \w* ?\{(.*?)\}", text, re.DOTALL)))
        numbers.update(
            {f"{header.name}: {name} =": name for name in constants if not name.startswith(MAY_GROW)}
        )
        for body, struct in re.findall(r"typedef struct \w+ \{(.*?)\} (\w+);", text, re.DOTALL):
            numbers[f"layout: sizeof {struct} ="] = f"sizeof({struct})"
            for kind, members in re.findall(r"((?:const |struct )*\w+) ([^;]+);", body):
                for member in members.replace(" ", "").split(","):
                    name = re.search(r"\w+", member)[0]
                    if name != "spare":
                        yield f"{header.name}: {struct} has {kind} {member}"
                        numbers[f"layout: {struct}.{name} at"] = f"offsetof({struct}, {name})"
    yield from map(" ".join, zip(numbers, compiled_values(root, numbers.values())))


def parameters_of(function):
    """The name and the default of each, from Python's own signature or from pybind11's docstring."""
    try:
        for place, each in enumerate(inspect.signature(function).parameters.values()):
            default = None if each.default is each.empty else repr(each.default)
            yield "keyword" if each.kind >= each.KEYWORD_ONLY else place, each.name, default
    except ValueError:
        for signature in re.findall(r"^(?:\d+\. )?\w+\((.*)\) -> ", function.__doc__ or "", re.MULTILINE):
            for place, each in enumerate(re.split(r", (?=\w+: )", signature) if signature else []):
                yield place, each.split(":")[0], each.partition(" = ")[2] or None


def object_facts(name, value):
    yield name
    if inspect.isclass(value):
        for owner in value.__mro__:
            if owner.__module__.startswith(declip.__name__) and "windows" not in owner.__module__:
                for member in (*vars(owner), *vars(owner).get("__annotations__", ())):
                    if not member.startswith("_"):
                        yield from object_facts(f"{name}.{member}", getattr(value, member, None))
        value = value.__init__
    if inspect.isroutine(value):
        for place, parameter, default in parameters_of(value):
            if parameter not in ("self", "args", "kwargs") and not re.fullmatch(r"arg\d", parameter):
                yield f"{name}({place}: {parameter})"
                if default is not None and " at 0x" not in default:
                    yield f"{name}({parameter} = {default})"


def is_own(module, name):
    value = getattr(module, name)
    return name[0] != "_" and getattr(value, "__module__", "").startswith(module.__name__)


def python_facts(_):
    for name in (*vars(declip).copy(), *declip._WINDOWS):
        value = getattr(declip, name)
        if name[0] != "_" and name != "Any" and not inspect.ismodule(value):
            yield from object_facts(name, value)
    for name, members in MODULES.items():
        module = getattr(declip, name, None) or importlib.import_module(f"{declip.__name__}.{name}")
        for member in members or [each for each in dir(module) if is_own(module, each)]:
            yield from object_facts(f"{name}.{member}", getattr(module, member))


def block_facts(root):
    for path in root.glob("grc/*.block.yml"):
        block = yaml.load(path.read_text(), yaml.CSafeLoader)
        name = block["id"]
        yield name
        for parameter in block.get("parameters", ()):
            options = parameter.get("options", ())
            default = parameter.get("default", options[0] if options else "")
            yield f"{name}.{parameter['id']} = {default}".strip()
            yield from (f"{name}.{parameter['id']} may be {option}" for option in options)
        for side in ("inputs", "outputs"):
            streams = [port for port in block.get(side, ()) if port.get("domain") != "message"]
            yield from (f"{name} {side} {place}: {port['dtype']}" for place, port in enumerate(streams))
            yield from (f"{name} {side}: {port['id']}" for port in block.get(side, ()) if port not in streams)


def parser_facts(name, parser):
    yield name
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command, inner in action.choices.items():
                yield from parser_facts(f"{name} {command}", inner)
        elif action.dest != "help":
            for flag in action.option_strings or [action.dest.upper()]:
                yield f"{name} {flag}"
                yield from (f"{name} {flag} {choice}" for choice in action.choices or ())


def command_facts(_):
    return parser_facts("gr_declip", cli.make_parser(list(cli.COMMANDS)))


DESCRIBERS = {"c": c_facts, "python": python_facts, "blocks": block_facts, "commands": command_facts}


def listed(kind):
    return set((LISTS / f"public-{kind}.txt").read_text().splitlines())


if __name__ == "__main__":
    for kind, describe in DESCRIBERS.items():
        facts = listed(kind) | set(describe(Path(sys.argv[1]) if sys.argv[1:] else ROOT))
        (LISTS / f"public-{kind}.txt").write_text("".join(f"{fact}\n" for fact in sorted(facts)))
