# SPDX-License-Identifier: GPL-3.0-or-later
import os
import re
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import declip
from gnuradio.declip import impairments

from scenes import stock_blocks_for
from support import BUILD, GR_DECLIP, ROOT


def shell(*command, cwd="/", **variables):
    """With no environment to speak of."""
    done = subprocess.run(
        command, cwd=cwd, env={"PATH": "/usr/bin:/bin", **variables}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def errors_of(program):
    name, errors, *_ = shell(program).split()
    assert name == "ep:"
    return int(errors)


def build_with_pkg_config(installed, example, folder):
    search_path = str(next(installed.glob("**/pkgconfig")))
    flags = shell("pkg-config", "--cflags", "--libs", "declip", PKG_CONFIG_PATH=search_path).split()
    headers = [f"-include{path}" for path in installed.glob("include/declip/*.h")]
    source = installed / f"share/gr-declip/examples/c/{example}.c"
    strictly = "-std=c11 -Wall -Wextra -pedantic -Werror".split()
    shell("cc", *strictly, *headers, source, *flags, "-o", folder / example)
    return folder / example


def test_a_c_program_builds_with_pkg_config(installed, tmp_path):
    assert errors_of(build_with_pkg_config(installed, "clip_and_recover", tmp_path)) < 60


def test_a_c_program_sends_and_receives_without_gnu_radio(installed, tmp_path):
    def run(end, data):
        return subprocess.run([program, end], input=data, capture_output=True, env={})

    program = build_with_pkg_config(installed, "send_and_receive", tmp_path)
    letter, link = np.random.default_rng(1).bytes(9000), declip.profile(frame_version=2)
    samples = np.frombuffer(run("send", letter).stdout, np.complex64)
    assert "gnuradio" not in shell("ldd", program)
    assert b"".join(packet.payload for packet in declip.receive_packets(link, samples)) == letter
    for sent in (samples, declip.send_packets(declip.profile(), letter, frame_version=1)):
        done = run("receive", impairments.air(sent, 22).astype(np.complex64).tobytes())
        assert (done.returncode, done.stdout) == (0, letter)
    for spoilt, cause in ((samples[:20000], b"gaps"), (0 * samples, b"no frames")):
        done = run("receive", spoilt.tobytes())
        assert done.returncode == 1 and cause in done.stderr


def test_a_c_program_builds_with_cmake(installed, tmp_path):
    shell(
        "cmake",
        "-S",
        installed / "share/gr-declip/examples/c",
        "-B",
        tmp_path,
        f"-DCMAKE_PREFIX_PATH={installed}",
    )
    shell("cmake", "--build", tmp_path)
    assert errors_of(tmp_path / "clip_and_recover") < 60


def test_a_project_written_for_the_first_release_still_finds_the_library(installed, tmp_path):
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.18)\nproject(old C)\nfind_package(declip 1 REQUIRED)\n"
    )
    shell("cmake", "-S", tmp_path, "-B", tmp_path / "build", f"-DCMAKE_PREFIX_PATH={installed}")


def test_a_prefix_in_the_home_works_and_uninstalls(tmp_path):
    home = {"HOME": str(tmp_path), "PATH": f"{tmp_path}/.local/bin:/usr/bin:/bin"}
    shell(ROOT / "run", "install", "--prefix", tmp_path / "my radio", **home)
    assert "my radio" in shell(
        sys.executable, "-c", "from gnuradio import declip; print(declip.__file__)", **home
    )
    assert shell("gr_declip", "--version", **home) == f"gr_declip {declip.__version__}\n"
    assert "FAIL" not in shell("gr_declip", "doctor", **home)
    assert "recovered by ep" in shell(
        "gr_declip", "demo", "--symbols=500", "--picture=demo.png", cwd=tmp_path, **home
    )
    lesson = ROOT / "examples/lessons/cost.grc"
    shell("grcc", "-o", tmp_path, lesson, GR_CONF_GRC_GLOBAL_BLOCKS_PATH=stock_blocks_for(lesson), **home)
    assert (
        "my radio"
        in shell("ldd", next(tmp_path.glob("**/_native*.so"))).split("libdeclip")[1].splitlines()[0]
    )

    shell(ROOT / "run", "uninstall", "--prefix", tmp_path / "my radio", **home)
    assert not [path for path in tmp_path.rglob("*") if "declip" in path.name]


def test_the_package_has_its_files_and_dependencies(tmp_path):
    shell("cpack", "-B", tmp_path, cwd=BUILD)
    (package,) = tmp_path.glob("*.deb")
    depends, files = shell("dpkg-deb", "--field", package, "Depends"), shell(
        "dpkg-deb", "--contents", package
    )
    assert all(
        name in depends
        for name in ("gnuradio (>=", "libfftw3-single3", "libvolk", "libgnuradio-fft", "python3-pyqtgraph")
    )
    assert all(
        name in files
        for name in (
            "bin/gr_declip",
            "gr_declip.1",
            "declip_plan.block.yml",
            "demo.grc",
            "declip.pc",
            "MANIFEST.yml",
        )
    )


@pytest.mark.parametrize(
    "fault, fix",
    [
        ('generic_type: type "clipper" referenced unknown base type "gr::sync_block"', "pybind11-dev"),
        ("numpy.core.multiarray failed to import", "pip show numpy"),
        ("libdeclip.so.1: cannot open shared object file", "./run install"),
    ],
)
def test_doctor_names_the_fix_when_the_import_fails(command, tmp_path, fault, fix):
    (tmp_path / "gnuradio/declip").mkdir(parents=True)
    (tmp_path / "gnuradio/declip/__init__.py").write_text(f"raise ImportError({fault!r})")
    report = command("doctor", cold=True, status=1, PYTHONPATH=str(tmp_path)).stdout
    assert fault in report and fix in report


def test_doctor_checks_the_interpreter_the_kernels_and_companion(command, tmp_path):
    (tmp_path / "python3").write_text("#!/bin/sh\nexit 1\n")
    (tmp_path / "python3").chmod(0o755)
    report = command(
        "doctor",
        status=1,
        DECLIP_KERNELS="mmx",
        PATH=f"{tmp_path}:{os.environ['PATH']}",
        HOME=str(tmp_path),
        GR_CONF_GRC_GLOBAL_BLOCKS_PATH=str(tmp_path),
        GRC_BLOCKS_PATH="",
    ).stdout
    assert (
        "cannot import GNU Radio" in report
        and 'DECLIP_KERNELS is "mmx"' in report
        and "GRC_BLOCKS_PATH" in report
    )


def test_doctor_believes_only_the_folders_that_companion_reads(command, tmp_path):
    """Each release of Companion reads one of these two, and neither once GRC_HIER_PATH names another."""
    for folder in (".grc_gnuradio", ".local/state/gnuradio"):
        (tmp_path / folder).mkdir(parents=True)
        (tmp_path / folder / "declip_plan.block.yml").symlink_to(ROOT / "grc/declip_plan.block.yml")
    (tmp_path / "other").mkdir()
    (tmp_path / "other/declip_plan.block.yml").symlink_to(tmp_path / "gone")
    report = command(
        "doctor",
        status=1,
        HOME=str(tmp_path),
        GRC_HIER_PATH=str(tmp_path / "other"),
        GR_CONF_GRC_GLOBAL_BLOCKS_PATH=str(tmp_path / "other"),
        GRC_BLOCKS_PATH="",
    ).stdout
    assert "does not find the blocks" in report


def test_gnu_radios_log_stays_off_standard_output(tmp_path):
    code = f"""
import runpy, sys
sys.argv[1:] = ["--version"]
try:
    runpy.run_path({str(GR_DECLIP)!r}, run_name="__main__")
finally:
    from gnuradio import gr
    gr.logger("block").warn("a line of log")
"""
    environment = {**os.environ, "GR_CONF_LOG_LOG_FILE": "stdout"}
    done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, text=True)
    assert done.stdout == f"gr_declip {declip.__version__}\n" and "a line of log" in done.stderr


def test_every_link_of_the_installed_manual_leads_somewhere(installed):
    links = [
        page.parent / target
        for page in installed.glob("share/doc/*/**/*.md")
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    ]
    assert len(links) > 50 and [link for link in links if not link.exists()] == []


def test_wide_instructions_are_in_the_dispatched_kernels_alone():
    commands = (BUILD / "compile_commands.json").read_text().splitlines()
    special = [line for line in commands if " -mavx" in line or " -march" in line]
    assert all("kernel_set.c" in line for line in special) and len(special) <= 2 < len(commands)
