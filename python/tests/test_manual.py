# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the manual. Its `python` blocks run as they stand, and its `sh` blocks a line at a time. `console`
blocks need a radio, root or a long time, so their gr_declip commands are only parsed."""
import os
import re
import shlex
import subprocess

import pytest
from gnuradio.declip import cli

from processes import finished, script
from support import GR_DECLIP, ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def code_blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if code_blocks(page)], ids=lambda page: page.stem)
def test_the_samples_run(page, command, tmp_path, installed):
    variables = {
        "PATH": f"{GR_DECLIP.parent}:{os.environ['PATH']}",
        "GRC_BLOCKS_PATH": str(ROOT / "grc"),
        "PKG_CONFIG_PATH": str(next(installed.glob("**/pkgconfig"))),
    }
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    for language, code in code_blocks(page):
        if language == "python":
            finished(script(code), tmp_path)
        for line in code.replace("\\\n", "").splitlines() if language in ("sh", "console") else ():
            program, *arguments = shlex.split(line, comments=True)
            if language == "sh" and re.fullmatch(r"gr_declip [-\w .:=/]*", line) and arguments != ["doctor"]:
                command(*arguments)
            elif language == "sh":
                finished(["bash", "-ec", line], tmp_path, **variables)
            elif program == "gr_declip":
                cli.make_parser(arguments[:1]).parse_args(arguments)
            elif program == "./run":
                assert f"  {arguments[0]} " in subprocess.check_output([ROOT / "run", "--help"], text=True)


def test_every_link_leads_somewhere():
    links = [
        page.parent / target
        for page in PAGES
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    ]
    assert links and [link for link in links if not link.exists()] == []
    assert set(ROOT.glob("docs/images/*")) <= {link.resolve() for link in links}


def anchors_of(page):
    prose = re.sub(r"^```.*?^```", "", page.read_text(), flags=re.MULTILINE | re.DOTALL)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_to_a_heading_finds_it():
    links = [
        (page.parent / (target or page.name), anchor)
        for page in PAGES
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#([^)]+)\)", page.read_text())
    ]
    assert links and [(page, anchor) for page, anchor in links if anchor not in anchors_of(page)] == []


def test_every_command_and_block_is_described():
    manual, man_page = "".join(page.read_text() for page in PAGES), (ROOT / "apps/gr_declip.1").read_text()
    for name in cli.COMMANDS:
        assert f"gr_declip {name}" in manual and re.search(rf"^\.B\w? {name}\b", man_page, re.MULTILINE)
    for path in ROOT.glob("grc/*.yml"):
        assert re.search("^label: (.*)", path.read_text(), re.MULTILINE)[1] in manual
