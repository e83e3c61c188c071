# SPDX-License-Identifier: GPL-3.0-or-later
"""Works the lessons' exercises, on the plans and settings in their flowgraphs."""
import bisect
import functools
import json
import os
import re
from urllib.parse import unquote

import numpy as np
import pytest
import yaml
from gnuradio import declip
from gnuradio.declip import rounds
from gnuradio.declip.companion import lessons
from gnuradio.declip.link import textbook

from answers import check_answers
from processes import finished, script
from signals import pattern, random_frames
from support import ROOT, gaussian, to_bins, to_time


@functools.cache
def settings_of(lesson):
    blocks = yaml.load((ROOT / f"examples/lessons/{lesson}.grc").read_text(), yaml.CSafeLoader)["blocks"]
    return {block["name"]: block["parameters"] for block in blocks}


def plan_of(lesson, **changes):
    given = {name: eval(text) for name, text in settings_of(lesson)["plan"].items() if name not in changes}
    return declip.spread_plan(**given, **changes)


def ser(plan, symbols, snr_db, taps, method, send=declip.clip):
    received, channel = declip.fade(plan, send(plan, pattern(plan, symbols)), snr_db, taps)
    recovered = declip.recover(plan, received, channel, plan.noise_power(snr_db), method)
    return np.mean(declip.decide(plan, recovered) != declip.pattern_labels(plan, symbols))


def unclipped(plan, bins):
    return bins


def lowest(values, works):
    return values[bisect.bisect(values, False, key=works)]


def db(ratio):
    return 10 * np.log10(ratio)


@pytest.mark.parametrize(
    "lesson, opening",
    [
        ("peaks", "{carriers} carrier"),
        ("cost", "a clip level of {clip_db} dB and an SNR of {snr_db} dB"),
        ("reserved_tones", "a clip level of {clip_db} dB, an SNR of {snr_db} dB and the method `{method}`"),
        ("estimators", "a clip level of {clip_db} dB, an SNR of {snr_db} dB and {taps} fading taps"),
        ("true_papr", "a clip level of {clip_db} dB and {oversampling}× oversampling"),
        ("learning", "a drive of {drive_db} dB"),
        ("textbook", "a clip level of {clip_db} dB and an SNR of {snr_db} dB"),
        ("decoder", "a clip level of {clip_db} dB and a peak-to-noise ratio of {peak_to_noise_db} dB"),
    ],
)
def test_each_lesson_opens_where_its_page_starts(lesson, opening):
    values = {name: block.get("value") for name, block in settings_of(lesson).items()}
    page = " ".join((ROOT / f"docs/lessons/{lesson}.md").read_text().replace("−", "-").split())
    assert f"It opens with {opening.format(**values)}" in page


def test_lesson_1():
    bins = pattern(plan_of("peaks"), 20000)
    few, many = (
        declip.papr_db(bins * (abs(np.arange(256) - 127.5) < n / 2), oversampling=4) for n in (64, 256)
    )
    four = abs(to_time(bins[:3000] * (abs(np.arange(256) - 127.5) < 2))) ** 2
    check_answers("peaks", db(four.max() / four.mean()), few, many, 10 / 10 ** (many / 10))


def test_lesson_2():
    plan = plan_of("cost", clip_db=3)
    bins = pattern(plan, 20000)
    share = np.mean(declip.clip_signal(plan, bins[:2000]) != 0)
    levels = [declip.papr_db(sent, oversampling=4) for sent in (declip.clip(plan, bins), bins)]
    plan = plan_of("cost", clip_db=1)
    errors = declip.clip(plan, bins[:500]) - bins[:500]
    evm = np.sqrt(np.mean(abs(errors) ** 2) + plan.noise_power(40))
    check_answers(
        "cost", 100 * share, *levels, ser(plan, 500, 30, 0, "none"), ser(plan, 500, 40, 0, "none"), 100 * evm
    )


def test_lesson_3():
    plans = [plan_of("reserved_tones", clip_db=level) for level in (6, 2)]
    clips = [np.count_nonzero(declip.clip_signal(plan, pattern(plan, 3000))) / 3000 for plan in plans]
    threshold = plans[0].clip_level / np.sqrt(plans[0].mean_power)
    rates = [ser(plans[1], 300, 45, 0, method) for method in ("none", "lasso", "wpal")]
    assert rates[2] < 1e-4
    check_answers("reserved_tones", threshold, 2.5 - threshold, *clips, *rates[:2])


def test_lesson_4():
    plan = plan_of("estimators", clip_db=3)
    fading = [ser(plan, 600, 32, 32, method) for method in ("none", "lasso", "wpal")]
    fading += [ser(plan, 8000, 32, 32, "ep"), ser(plan, 600, 32, 32, "none", unclipped)]
    flat = [ser(plan, 2000, 20, 0, "ep"), ser(plan, 2000, 20, 0, "none", unclipped)]
    check_answers("estimators", *fading, *flat, 100 * len(plan.reserved_carriers) / plan.fft_len)


def test_lesson_5():
    bins = pattern(plan_of("true_papr", clip_db=1), 10000)
    sent = [declip.clip(plan_of("true_papr", clip_db=1, oversampling=factor), bins) for factor in (1, 2, 4)]
    true = [declip.papr_db(clipped) for clipped in sent]
    kept = np.mean(abs(sent[0]) ** 2) / np.mean(abs(bins) ** 2)
    check_answers("true_papr", declip.papr_db(sent[0], oversampling=1), *true, kept, 1 - db(kept))


def test_lesson_6():
    plan, settings = plan_of("learning"), settings_of("learning")
    samples, labels = to_time(pattern(plan, 3000)) / np.sqrt(plan.mean_power), declip.pattern_labels(
        plan, 3000
    )

    def measure(drive_db, method):
        names = dict(numpy=np, drive_db=drive_db, powers=eval(settings["powers"]["value"], dict(numpy=np)))
        names["mean_gain"] = eval(settings["mean_gain"]["value"], names)
        amplified = declip.amplify(samples.ravel(), drive_db, oversampling=1).reshape(samples.shape)
        assert names["mean_gain"] == pytest.approx(np.vdot(samples, amplified).real / samples.size, 0.01)
        snr_db = eval(settings["channel"]["snr_db"], names)
        sent = to_bins(amplified) * np.sqrt(plan.mean_power) / names["mean_gain"]
        found = declip.estimate(plan, *declip.fade(plan, sent, snr_db, 0), plan.noise_power(snr_db), method)
        return np.mean(declip.decide(plan, found.symbols) != labels), found.curve

    plain = [measure(drive_db, "none")[0] for drive_db in (-10, -6, -2)]
    (at_6, _), (at_2, curve) = (measure(drive_db, "learn") for drive_db in (-6, -2))
    amplitude = 2 * 10 ** (-2 / 20)
    fall_db = db(1 + amplitude**4) / 2
    assert 2 * db(abs(curve.gain[0] / curve.gain[7])) == pytest.approx(fall_db, abs=0.4)
    check_answers("learning", *plain, at_6, at_2, amplitude, fall_db)


def test_lesson_7():
    settings, link, rng = settings_of("decoder"), declip.profile(), np.random.default_rng(7)

    def frames(clip_db, peak_to_noise_db, method):
        rate = eval(settings["transmitter"]["code_rate"])
        sent = np.concatenate(random_frames(rng, 6, "16qam", rate, clip_db))
        noise = eval(settings["noise"]["amp"], {"peak_to_noise_db": peak_to_noise_db})
        samples = sent + noise * gaussian(rng, len(sent))
        return list(rounds.watch_frames(link.plan, link.cp_len, samples, method=method))

    def mostly_decodes(*setting):
        return np.mean([frame.packet.payload is not None for frame in frames(*setting)]) > 0.5

    opening = float(settings["clip_db"]["value"]), float(settings["peak_to_noise_db"]["value"])
    errors = [rounds.count_errors(frame, link.plan, link.cp_len) for frame in frames(*opening, "ep")]
    assert all(len(each.evm) >= 4 and each.evm[-1] < 0.7 * each.evm[0] for each in errors)
    plan = declip.replace(link.plan, clip_db=opening[0])
    share = np.mean(declip.clip_signal(plan, pattern(plan, 100)) != 0)
    assert not mostly_decodes(opening[0], 30, "bussgang")
    check_answers(
        "decoder",
        100 * share,
        100 * np.mean([each.evm[0] for each in errors]),
        100 * np.mean([each.ser[0] for each in errors]),
        lowest(range(-6, 4), lambda level: mostly_decodes(level, 30, "bussgang")),
        *(lowest(range(12, 31), lambda x: mostly_decodes(0, x, method)) for method in ("bussgang", "ep")),
    )


QUARTER_BAND_DB = db(4)  # lesson 8's SNR is on its 64 carriers, and the channel's on all 256


def textbook_link(method):
    """Lesson 8's plan, what it sends, and a function for its SER at an SNR over the unclipped power."""
    plan = plan_of("textbook", clip_db=100)
    if isinstance(method, tuple):
        method, changes = method
        plan = plan_of("textbook", **{"clip_db": 100, **changes})
    bins, is_textbook = pattern(plan, 10000), textbook.is_textbook(method)
    reduced = declip.textbook_reduce(plan, bins, method if is_textbook else "slm:candidates=1,oversampling=1")
    send = declip.tone_reservation if plan.reserved_carriers else declip.clip
    sent = reduced.bins if is_textbook else send(plan, bins)

    def ser_at(snr_db):
        received, channel = declip.fade(plan, sent[:1000], snr_db - QUARTER_BAND_DB, 0)
        if is_textbook:
            found = declip.textbook_restore(plan, received, reduced.side_information[:1000], method)
        else:
            found = declip.recover(
                plan, received, channel, plan.noise_power(snr_db - QUARTER_BAND_DB), method
            )
        return np.mean(declip.decide(plan, found) != declip.pattern_labels(plan, 1000))

    return plan, sent, ser_at


def test_lesson_8():
    methods = [
        "none",
        "slm:oversampling=2",
        "slm:candidates=16,oversampling=2",
        "pts:oversampling=2",
        "mu_law",
    ]
    methods += [
        ("none", dict(reserved=13, oversampling=1)),
        ("bussgang", dict(clip_db=5)),
        ("ep", dict(clip_db=-2)),
    ]
    page = (ROOT / "docs/lessons/textbook.md").read_text().replace("−", "-")
    rows = re.findall(r"^\|.*?\| ([\d.]+) \| ([\d.]+) \| ([\d.]+) \| (\S+) \|", page, re.MULTILINE)
    links, carriers = list(map(textbook_link, methods)), np.arange(256) - 128
    levels = [declip.papr_db(sent, oversampling=2) for _, sent, _ in links]
    spectra = [np.mean(abs(sent) ** 2, 0) for _, sent, _ in links]
    for (plan, _, ser_at), level, spectrum, row in zip(links, levels, spectra, rows, strict=True):
        papr_db, snr_db, total = map(float, row[:3])
        assert level == pytest.approx(papr_db, abs=0.15) and total == pytest.approx(papr_db + snr_db), row
        channel_snr_db = snr_db - db(spectrum.mean() / plan.mean_power)
        assert ser_at(channel_snr_db + 0.25) < 1e-3 < ser_at(channel_snr_db - 0.25), row
        leakage = spectrum[(carriers > 32) & (carriers <= 96)].sum() / spectrum[abs(carriers) <= 32].sum()
        assert leakage < 1e-10 if row[3] == "none" else db(leakage) == pytest.approx(float(row[3]), abs=0.1)
    side_bits = declip.textbook_reduce(links[0][0], links[0][1][0], methods[2]).side_bits
    shoulder = db(spectra[4][129:161].mean() / spectra[4][161:165].mean())
    alone = textbook_link(("bussgang", dict(clip_db=-2)))[2](17)
    check_answers(
        "textbook", *levels[1:3], side_bits, links[0][2](17), links[4][2](17), shoulder, levels[7], alone
    )


def test_the_list_of_lessons_gives_each_ones_number_and_duration(command):
    page = (ROOT / "docs/lessons/README.md").read_text()
    listed = re.findall(r"^\| \[(\d+)\. (.*)\]\((\w+).md\) \| (\d+) \|", page, re.MULTILINE)
    printed = re.findall(
        r"^ ?(\d+) +(\w+) +(\d+) min  (.*)", command("lessons", cold=True).stdout, re.MULTILINE
    )
    assert [(number, title, name, minutes) for number, name, minutes, title in printed] == listed
    assert {name for _, _, name, _ in listed} == {path.stem for path in ROOT.glob("examples/lessons/*.grc")}
    lab = re.findall(r"^\| (\d+) to (\d+) \| Lesson (\d)", page, re.MULTILINE)
    assert lab and all(int(end) - int(start) == int(listed[int(n) - 1][3]) for start, end, n in lab)


def test_a_lesson_is_copied_and_opened_and_a_students_work_is_kept(command, tmp_path):
    editor, copy = tmp_path / "bin/gnuradio-companion", tmp_path / "declip-lessons/cost.grc"
    editor.parent.mkdir()
    editor.write_text('#!/bin/sh\necho "opened $1"\n')
    editor.chmod(0o755)
    variables = dict(HOME=str(tmp_path), PATH=f"{editor.parent}:{os.environ['PATH']}")
    assert f"opened {copy}" in command("lessons", 2, DISPLAY="a display", **variables).stdout
    assert copy.read_text() == (ROOT / "examples/lessons/cost.grc").read_text()
    copy.write_text("my work")
    again = command("lessons", "cost", "--answers", **variables)
    assert copy.read_text() == "my work" and "no display" in again.stderr and "opened" not in again.stdout
    assert copy.with_name("cost-answers.md").is_file()
    assert "a number from 1 to 8" in command("lessons", 9, status=1, **variables).stderr


def test_a_handout_is_whole_and_holds_no_answers(tmp_path):
    lessons.copy_lessons(lessons.find_lessons(), tmp_path, with_answers=False)
    links = [link for page in tmp_path.glob("*.md") for link in re.findall(r"\]\(([^)#]+)", page.read_text())]
    paths = [
        tmp_path / unquote(link.removeprefix("file://")) for link in links if not link.startswith("http")
    ]
    assert len(paths) > 24 and all(path.is_file() and "answers" not in path.parts for path in paths)
    assert all(
        path.parent == tmp_path for path in paths if path.suffix in (".png", ".grc") and "lesson" in str(path)
    )
    assert not list(tmp_path.glob("*answers*"))


def test_the_first_flowgraph_gives_what_the_manual_says():
    page = (ROOT / "docs/getting-started.md").read_text()
    rows = re.findall(r"^\| ([\d.]+) dB.*\| ([\d.]+) dB \| (\S+) \| (below )?(\S+) \|$", page, re.MULTILINE)
    assert len(rows) == 4
    bins = pattern(declip.plan(), 10000)
    for level, papr_db, plain, is_bound, recovered in rows:
        plan, stated = declip.plan(clip_db=float(level)), float(recovered)
        assert declip.papr_db(declip.clip(plan, bins), oversampling=4) == pytest.approx(
            float(papr_db), abs=0.2
        )
        assert ser(plan, 300, 32, 32, "none") == pytest.approx(float(plain), 0.1)
        found = ser(plan, 300 if stated > 1e-3 else 2000 if is_bound else 8000, 32, 32, "auto")
        assert found < stated if is_bound else found == pytest.approx(stated, 0.3)
    assert ser(declip.plan(), 300, 32, 32, "wpal") == pytest.approx(7e-3, 0.15)


def test_the_notebook_runs(tmp_path):
    cells = json.loads((ROOT / "examples/ofdm_to_ser.ipynb").read_text())["cells"]
    code = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    checks = """
assert np.allclose(by_hand, declip.clip(plan, bins), atol=1e-4)
assert np.allclose(curves["unclipped"], model, rtol=0.15)
assert curves["ep"][-1] < model[-1] / 10 and curves["none"][-1] > 5 * model[-1] and plt.get_fignums()
"""
    finished(script("\n".join([*code, checks])), tmp_path, MPLBACKEND="agg")
