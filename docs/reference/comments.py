# SPDX-License-Identifier: GPL-3.0-or-later
"""Doxygen's input filter: turns a header's plain comments into Doxygen's, and describes every parameter.

A name means one thing throughout a header, so each header lists its parameters once, under "Parameters".
A row `execute.out` holds only for functions whose names end in `execute`. common.h has the shared rows."""
from __future__ import annotations

import re
import sys
from pathlib import Path

TABLE = re.compile(r"/\* Parameters\b[^\n]*\n(.*?) \*/\n", re.DOTALL)
FUNCTION = re.compile(r"(?:^/\*((?:(?!\*/).)*)\*/\n)?^(DECLIP_API [^;(]*?(\w+)\((.*?)\);)", re.DOTALL | re.M)


def meanings_in(header: Path) -> dict[str, str]:
    rows = re.findall(r" \*   (.+?)  +(.+)", "".join(TABLE.findall(header.read_text())))
    return {name: meaning for names, meaning in rows for name in names.split(", ")}


def meaning_of(function: str, declaration: str, name: str, meanings: dict[str, str]) -> str:
    for key, meaning in meanings.items():
        ending, _, parameter = key.rpartition(".")
        if ending and parameter == name and function.endswith(ending):
            return meaning
    ours = re.search(r"declip_(?!complex|error\b)\w+(?= )", declaration)
    if ours:
        return f"one #{ours[0]}"
    if name not in meanings:
        sys.exit(f"{function}: give the unit and the size of `{name}` under Parameters, in its header")
    return meanings[name]


def for_doxygen(header: Path) -> str:
    meanings = {**meanings_in(header.with_name("common.h")), **meanings_in(header)}

    def describe(match: re.Match[str]) -> str:
        comment, prototype, function, parameters = match.groups("")
        for declaration in parameters.replace("(void)", "").split(","):
            if declaration != "void":
                name = re.findall(r"\w+", re.sub(r"\[.*\]", "", declaration))[-1]
                comment += f"\n * @param {name} {meaning_of(function, declaration, name, meanings)}"
        return f"/*{comment} */\n{prototype}"

    _, text = TABLE.sub("", header.read_text()).split("\n", 1)  # the licence's line
    text = FUNCTION.sub(describe, text.replace("/*", "/* @file\n *", 1))
    text = re.sub(r"<(declip/\w+\.h)>(?!\n)", r"\1", text)
    return re.sub(r"(\S +)?/\*", lambda match: f"{match[1]}/**<" if match[1] else "/**", text)


if __name__ == "__main__":
    print(for_doxygen(Path(sys.argv[1])))
