# SPDX-License-Identifier: GPL-3.0-or-later
"""Child processes. A program is a list of words, which starts cold, or a function, which runs in a fork.

A fork has its own folder, environment, descriptors, signals and exit status, and spares the second that a new
interpreter takes to load NumPy, GNU Radio and Qt. It cannot show a fault in how Python starts or ends.
"""
import contextlib
import faulthandler
import functools
import gc
import importlib
import os
import runpy
import signal
import stat
import subprocess
import sys
import threading
import traceback
import warnings
from subprocess import DEVNULL, PIPE

from gnuradio.declip import cli

from support import GR_DECLIP

PATIENCE_SECONDS = 300  # only a hang should reach it

os.register_at_fork(after_in_child=faulthandler.disable)  # a driver's process may be made to abort


def _close_inherited_pipes():
    """Popen takes that for a successful exec. Files stay open: GNU Radio keeps one as its FFT's lock."""
    for descriptor in map(int, os.listdir("/dev/fd")):
        with contextlib.suppress(OSError):
            if descriptor > 2 and stat.S_ISFIFO(os.fstat(descriptor).st_mode):
                os.close(descriptor)


def _leave_pytest():
    """Whatever would be printed in a new interpreter is printed here too."""
    sys.stdin, sys.stdout, sys.stderr = open(0), open(1, "w"), open(2, "w", 1, errors="backslashreplace")
    sys.unraisablehook, threading.excepthook = sys.__unraisablehook__, threading.__excepthook__
    warnings.simplefilter("ignore", DeprecationWarning)
    warnings.simplefilter("ignore", ResourceWarning)
    warnings.showwarning = lambda *warning: sys.stderr.write(warnings.formatwarning(*warning[:4]))


def _run_instead_of_exec(function, variables):
    status = 1
    try:
        gc.freeze()  # a collection would copy all of the parent's memory
        gc.enable()
        _close_inherited_pipes()
        os.environ.update(variables)
        _leave_pytest()
        function()
        status = 0
    except SystemExit as end:
        status = end.code or 0
    except BaseException:
        traceback.print_exc()
    finally:
        with contextlib.suppress(OSError):
            sys.stdout.flush()
        os._exit(status)


@contextlib.contextmanager
def started(program, folder, stdin=DEVNULL, text=True, **variables):
    """Gives its Popen. It leads a group of processes, which are killed if it outlasts the block."""
    options = dict(cwd=folder, stdin=stdin, stdout=PIPE, stderr=PIPE, text=text, start_new_session=True)
    if callable(program):
        run = functools.partial(_run_instead_of_exec, program, variables)
        process = subprocess.Popen("fork", preexec_fn=run, restore_signals=False, **options)
    else:
        process = subprocess.Popen(program, env={**os.environ, **variables}, **options)
    with process:
        try:
            yield process
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)


def finished(program, folder, status=0, input=None, **variables):
    """A status of None allows any. Given bytes as its input, it gives bytes as its output."""
    with started(program, folder, PIPE, text=False, **variables) as process:
        output, messages = process.communicate(input, PATIENCE_SECONDS)
    output, messages = output if input else output.decode(), messages.decode(errors="replace")
    assert status in (process.returncode, None) and "Traceback" not in messages, messages
    return subprocess.CompletedProcess(program, process.returncode, output, messages)


@functools.cache
def _load_for_forks():
    cli.make_parser(list(cli.COMMANDS))
    for name in ("matplotlib.figure", "matplotlib.backends.backend_agg", "scipy.signal", "tqdm"):
        importlib.import_module(name)


def gr_declip(*arguments, cold=False):
    """The program for this command line."""
    words = [str(word) for word in (GR_DECLIP, *arguments)]
    if cold:
        return words

    def launch():
        sys.argv = words
        runpy.run_path(words[0], run_name="__main__")

    _load_for_forks()
    return launch


def script(code):
    """The program that runs this Python."""
    _load_for_forks()
    return lambda: exec(code, {"__name__": "__main__"})


def peak_kilobytes(folder, *arguments):
    """The command's. A child's peak starts at its parent's, so a small process stands between."""
    code = "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True)\n"
    code += "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    return int(finished([sys.executable, "-Sc", code, GR_DECLIP, *arguments], folder).stdout.split()[-1])
