# SPDX-License-Identifier: GPL-3.0-or-later
"""Lists the lessons, or copies one to the user's folder and opens it in Companion."""
from __future__ import annotations

import argparse
import os
import shutil
import subprocess
import sys
from pathlib import Path

from ..companion import lessons
from ..companion.flowgraphs import environment
from ..support.text import printable, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("lesson", nargs="?", help="its number or its name, or all (default: list them)")
    parser.add_argument("--to", type=Path, metavar="FOLDER", help="default: declip-lessons in your home")
    parser.add_argument("--answers", action="store_true", help="copy the answers too")
    parser.add_argument("--no-open", action="store_true", help="do not start Companion")


def _chosen(wanted: str) -> list[lessons.Lesson]:
    known = lessons.find_lessons()
    chosen = [each for each in known if wanted in ("all", str(each.number), each.name)]
    if not chosen:
        raise ValueError(f"there is no lesson {wanted}: give a number from 1 to {len(known)}, a name, or all")
    return chosen


def _open(flowgraph: Path) -> int:
    editor = shutil.which("gnuradio-companion")
    if not editor or not (sys.platform == "darwin" or os.getenv("DISPLAY") or os.getenv("WAYLAND_DISPLAY")):
        missing = "there is no display" if editor else "gnuradio-companion is not installed"
        say(f"gr_declip lessons: the flowgraph was not opened, as {missing}")
        return 0
    print("Read the page, and press F6 in Companion to run the flowgraph.", flush=True)
    return subprocess.call([editor, str(flowgraph.absolute())], env=environment())


def run(options: argparse.Namespace) -> int:
    if options.lesson is None:
        if options.to or options.answers or options.no_open:
            raise ValueError("say which lesson to copy: give its number, or all")
        for each in lessons.find_lessons():
            print(f"{each.number:2}  {each.name:16}{each.minutes:3} min  {each.title}")
        print("\nTo copy one to your folder and open it: gr_declip lessons NUMBER")
        return 0
    chosen, folder = _chosen(options.lesson), options.to or Path.home() / "declip-lessons"
    for path, is_new in lessons.copy_lessons(chosen, folder, options.answers):
        print("Wrote" if is_new else "Kept your", printable(path))
    return 0 if options.no_open or len(chosen) > 1 else _open(folder / f"{chosen[0].name}.grc")
