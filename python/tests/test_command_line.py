# SPDX-License-Identifier: GPL-3.0-or-later
"""What every subcommand shares."""
from gnuradio.declip import cli


def test_control_codes_in_a_name_stay_text(command):
    assert r"a\x1b[2J\x9b\u202eü.cf32" in command("papr", "a\x1b[2J\x9b\u202eü.cf32", status=1).stderr
    assert r"\x1b]0;title\x07" in command("papr", "a.cf32", "\x1b]0;title\x07", status=2).stderr


def test_the_help_lists_the_everyday_commands_before_the_studies():
    everyday, studies = cli.make_parser([]).format_help().split("\nstudies")
    assert all(f"\n  {name} " in everyday for name in ("demo", "papr", "tx", "rx", "doctor"))
    assert all(
        f"\n  {name} " in studies and f"  {name} " not in everyday for name in ("gains", "bench", "sweep")
    )
