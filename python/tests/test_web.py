# SPDX-License-Identifier: GPL-3.0-or-later
"""The web page, opened from the disk in headless Chromium, against the native build."""
import contextlib
import csv
import json
import re
import shutil
import subprocess

import numpy as np
import pytest
from gnuradio.declip import impairments
from scipy.io import wavfile

from processes import finished, gr_declip
from support import ROOT, gaussian

PAGE = ROOT / "build-web/declip.html"
LESSONS = [
    path for path in sorted((ROOT / "docs/lessons").glob("*.md")) if "## Exercises" in path.read_text()
]
MESSAGE = 'Grüße, <b>room</b> & <img src="x">\n  second line'
ALERT = "[role=alert]:not(:empty)"

pytestmark = pytest.mark.skipif(not PAGE.exists(), reason="`./run web` builds the page")


@contextlib.contextmanager
def browsing(microphone):
    """Gives a function that takes an action of apps/web/browse.js, and returns its result."""
    arguments = ["node", ROOT / "apps/web/browse.js", shutil.which("chromium"), microphone]
    with subprocess.Popen(arguments, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as driver:

        def act(*action):
            print(json.dumps(action, default=str), file=driver.stdin, flush=True)
            reply = json.loads(driver.stdout.readline())
            assert "error" not in reply, reply["error"]
            return reply["result"]

        yield act


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    """Its microphone hears what `tx` sent, through a room, over and over."""
    version = subprocess.run(["node", "--version"], capture_output=True, text=True, check=True).stdout
    if int(version[1:].split(".")[0]) < 20:
        pytest.skip("the browser's driver needs Node.js 20")
    folder = tmp_path_factory.mktemp("web")
    (folder / "message.txt").write_text(MESSAGE, encoding="utf-8")
    finished(gr_declip("tx", "message.txt", "sent.wav", "--profile", "room"), folder)
    rate, sent = wavfile.read(folder / "sent.wav")
    heard = impairments.room(sent.astype(float), rate, reverberation_s=0.3, snr_db=25)
    wavfile.write(folder / "heard.wav", rate, (heard * 32767).astype(np.int16))
    with browsing(folder / "heard.wav") as act:
        yield act


@pytest.fixture
def page(browser):
    """No test may cause an error in the page, or a request to the network."""
    browser("open", f"{PAGE.as_uri()}#lessons")
    browser("resize", 1366, 768)
    yield browser
    assert browser("faults") == []


def show(page, view, symbols=None):
    page("open", f"{PAGE.as_uri()}#{view}" + (f"&symbols={symbols}" if symbols else ""))
    if symbols:
        page("texts", f"[data-sent='{symbols}']")


def numbers_after(page, label):
    """In each line of the plots' keys that starts with this label."""
    lines = [line[1:] for line in page("texts", ".reading")]
    found = [line[len(label) :].replace(",", "") for line in lines if line.startswith(label + " ")]
    return [[float(each) for each in re.findall(r"\d[\d.]*(?:e-\d+)?", line)] for line in found]


def test_the_page_is_one_small_file_and_its_lock_names_no_registry():
    assert PAGE.stat().st_size < 5e6
    assert '"resolved"' not in (ROOT / "apps/web/package-lock.json").read_text()


@pytest.mark.parametrize("setting, flags", [(0, []), (1, ["--paper"]), (2, ["--peak-db", 3.8])])
def test_the_demo_counts_what_the_native_one_does(page, command, setting, flags):
    native = json.loads(command("demo", "--json", "--symbols", 1000, *flags).stdout)
    show(page, f"demo?setting={setting}", 1000)
    for label, key in [("recovered", ""), ("uncompensated", "_uncompensated"), ("unclipped", "_unclipped")]:
        _, errors, points = numbers_after(page, label)[-1]
        assert points == native["points"]
        assert errors == pytest.approx(native[f"errors{key}"], rel=0.02, abs=3)
    assert numbers_after(page, "clipped")[0][0] == pytest.approx(native["papr_db"], abs=0.06)


def test_the_keyboard_moves_the_clip_level_and_a_plot_saves_itself(page, tmp_path):
    show(page, "demo?setting=1", 32)
    for key in ["Tab", "Tab", "End"]:
        page("press", key)
    page("texts", ".key >> text=12.0 dB (5.63σ)")
    page("download", "[aria-label='Save Envelope as CSV']", tmp_path / "plot.csv")
    page("download", "[aria-label='Save Envelope as PNG']", tmp_path / "plot.png")
    heading, *rows = csv.reader((tmp_path / "plot.csv").read_text(encoding="utf-8").splitlines())
    clipped, unclipped = (
        [float(y) for name, _, y in rows if name == each] for each in ("clipped", "unclipped")
    )
    assert heading == ["Series", "Time (samples)", "Amplitude / rms"] and len(clipped) == 513
    assert clipped == pytest.approx(unclipped, abs=1e-4) and np.mean(np.square(clipped)) == pytest.approx(
        1, abs=0.4
    )
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_each_lesson_runs_beside_the_manuals_text_and_fits_a_phone(page, path):
    page("resize", 360, 740)
    text = path.read_text(encoding="utf-8")
    show(page, re.sub(r"^\d+[-_]", "", path.stem))
    page("texts", "[data-sent]")
    assert page("texts", "h1") == [text.splitlines()[0][2:].replace("`", "")]
    assert page("texts", "article h2") == [
        title.replace("`", "") for title in re.findall("^## (.*)", text, re.M)
    ]
    assert not re.search(r"\$|\.grc|your answers", page("texts", "article")[0])
    assert page("evaluate", "document.documentElement.scrollWidth") <= 360


def test_the_lessons_give_their_closed_forms(page):
    show(page, "peaks?carriers=4", 1000)
    assert numbers_after(page, "your carriers")[0][0] == pytest.approx(10 * np.log10(4), abs=0.1)
    show(page, "true_papr?clip_db=1", 1000)
    assert numbers_after(page, "true")[0][0] > numbers_after(page, "at the samples")[0][0] + 2
    show(page, "learning?drive_db=-2&method=none", 200)
    unlearnt = numbers_after(page, "64-QAM")[0][0]
    show(page, "learning?drive_db=-2&method=learn", 201)
    assert numbers_after(page, "64-QAM")[0][0] < unlearnt / 5
    show(page, "decoder")
    page("texts", "h3 >> text=Decoded: SER")
    show(page, "decoder?method=bussgang&peak_to_noise_db=30")
    page("texts", "h3 >> text=Not decoded")


def test_the_meter_reads_what_papr_does(page, command, tmp_path):
    noise = 0.1 * gaussian(np.random.default_rng(41), 30000)
    tones = 0.1 * np.cos(np.outer(np.arange(30000), 2 * np.pi * np.arange(40, 48) / 400)).sum(1)
    (noise.view(float) * 128 + 128).astype(np.uint8).tofile(tmp_path / "noise.cu8")
    np.pad(noise, 20000).astype(np.complex64).tofile(tmp_path / "burst.cf32")
    wavfile.write(tmp_path / "iq.wav", 48000, (noise.view(float) * 32767).astype(np.int16).reshape(-1, 2))
    wavfile.write(tmp_path / "tones.wav", 48000, tones.astype(np.float32))
    show(page, "meter")
    for name, words in [("noise.cu8", "30,000"), ("burst.cf32", "Idle gaps"), ("iq.wav", "30,000")]:
        native = json.loads(command("papr", name, "--json").stdout)
        page("upload", "input", tmp_path / name)
        page("texts", f".reading >> text={name}")
        assert numbers_after(page, name)[0][-1] == pytest.approx(native["papr_db"], abs=0.06)
        assert words in page("texts", "[role=status]")[0]
    page("upload", "input", tmp_path / "tones.wav")
    page("texts", "text=The signal is real")
    assert numbers_after(page, "tones.wav")[0][0] == pytest.approx(10 * np.log10(8), abs=0.1)


@pytest.mark.parametrize(
    "name, content, words",
    [
        ("<b>.bin", bytes(100), "choose their type"),
        ("empty.cf32", b"", "no signal"),
        ("integers.cf32", np.random.default_rng(42).bytes(80000), "choose another"),
        ("cut.wav", b"RIFF\0\0\0\0WAVEfmt \xff\0\0\0\1", "damaged"),
    ],
    ids=["unnamed", "empty", "integers", "cut"],
)
def test_the_meter_names_what_is_wrong_with_a_file(page, tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content)
    show(page, "meter")
    page("upload", "input", tmp_path / name)
    (alert,) = page("texts", ALERT)
    assert alert.startswith(name) and words in alert


def test_the_microphone_hears_tx_and_its_text_stays_text(page):
    show(page, "modem")
    page("click", "#listen")
    assert page("texts", "#messages li")[0] == MESSAGE
    assert page("evaluate", "document.querySelectorAll('#messages li *').length") == 0


def test_rx_and_the_page_itself_read_what_the_page_sends(page, command, tmp_path):
    text = MESSAGE * 45  # more than one frame holds
    show(page, "modem")
    page("fill", "#text", text)
    page("download", "#save", tmp_path / "message.wav")
    command("rx", "message.wav", "received.txt", "--profile", "room")
    assert (tmp_path / "received.txt").read_text(encoding="utf-8") == text
    page("upload", "#wav", tmp_path / "message.wav")
    assert page("texts", "#messages li") == [text]
    for stage in ("Before", "After"):
        page("download", f"[aria-label='Save {stage} recovery as CSV']", tmp_path / f"{stage}.csv")
    before, after = (
        abs(np.loadtxt(tmp_path / f"{stage}.csv", delimiter=",", skiprows=1, usecols=(1, 2)))
        for stage in ("Before", "After")
    )
    assert np.median(abs(after - 0.5**0.5)) < np.median(abs(before - 0.5**0.5)) / 2
