# SPDX-License-Identifier: GPL-3.0-or-later
"""What a release made public stays."""
import ctypes
import importlib
import re
import shutil
import subprocess
import sys

import pytest
from gnuradio import declip
from gnuradio.declip.support import moved_modules

import public_api
from support import BUILD, ROOT


@pytest.mark.parametrize("kind", public_api.DESCRIBERS)
def test_the_public_names_are_as_listed(kind):
    facts, listed = set(public_api.DESCRIBERS[kind](ROOT)), public_api.listed(kind)
    assert sorted(listed - facts) == [], "these are promised, and have gone or changed"
    assert sorted(facts - listed) == [], "these are new: list them, as docs/contributing.md says"


def test_a_changed_function_or_layout_is_noticed(tmp_path):
    shutil.copytree(ROOT / "include", tmp_path / "include")
    header = tmp_path / "include/declip/plan.h"
    header.write_text(
        header.read_text().replace("size_t bin)", "int bin)").replace("double peak_db;", "float peak_db;")
    )
    gone = public_api.listed("c") - set(public_api.c_facts(tmp_path))
    assert "plan.h: declip_role declip_plan_role(const declip_plan *, size_t)" in gone
    assert "plan.h: declip_plan_options has double peak_db" in gone


def test_the_library_has_every_listed_function_and_its_headers_version():
    library = ctypes.CDLL(str(BUILD / "lib/core/libdeclip.so"))
    names = re.findall(r"(declip_\w+)\(", "\n".join(public_api.listed("c")))
    assert len(names) > 150 and [name for name in names if not hasattr(library, name)] == []
    parts = [f"DECLIP_VERSION_{part}" for part in ("MAJOR", "MINOR", "PATCH")]
    *version, old, new = public_api.compiled_values(
        ROOT, [*parts, "DECLIP_VERSION_AT_LEAST(2, 9)", "DECLIP_VERSION_AT_LEAST(99, 0)"]
    )
    assert (".".join(version), old, new) == (declip.__version__, "1", "0")
    assert f"version: {declip.__version__}\n" in (ROOT / "MANIFEST.yml").read_text()
    assert declip.__version__ in (ROOT / ".conda/recipe.yaml").read_text()


@pytest.mark.parametrize("old, new", moved_modules.NEW_NAMES.items())
def test_a_module_that_moved_is_found_by_its_old_name(old, new):
    with pytest.warns(DeprecationWarning, match=new):
        assert importlib.import_module(old) is importlib.import_module(new)


def test_the_reference_describes_every_parameter(tmp_path):
    settings = (ROOT / "docs/reference/Doxyfile").read_text() + f'OUTPUT_DIRECTORY = "{tmp_path}"\n'
    settings = settings.replace('"python3 ', f'"{sys.executable} -S ')  # it starts for every header
    done = subprocess.run(["doxygen", "-"], input=settings, cwd=ROOT, text=True, capture_output=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert "room for fft_len * oversampling samples" in (tmp_path / "reference/clipper_8h.html").read_text()


def test_a_profile_by_name_is_todays_modem_and_a_bare_profile_is_as_released():
    (new,) = declip.receive_packets(
        "default", declip.send_packets("default", b"x", constellation="qpsk", code_rate="1/2")
    )
    (old,) = declip.receive_packets(declip.profile(), declip.send_packets(declip.profile(), b"x"))
    assert new.payload == old.payload == b"x"
    assert repr(new.mode) == repr(declip.Mode.tuned("qpsk", "1/2"))
    assert (old.mode.clip_db, old.mode.peak_db) == (-0.5, 5.75)
    assert repr(declip.profile()) == repr(declip.profile("default", 256, "16qam", code_rate="3/4"))
