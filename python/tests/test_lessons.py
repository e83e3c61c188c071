# SPDX-License-Identifier: GPL-3.0-or-later
"""Works the lessons' exercises, on the plans and settings in their flowgraphs."""
import bisect
import functools
import json
import os
import re
import subprocess
import sys

import numpy as np
import pytest
import yaml
from gnuradio import declip
from gnuradio.declip import rounds

from answers import check_answers
from support import ROOT, gaussian, to_bins, to_time


@functools.cache
def settings_of(lesson):
    blocks = yaml.load((ROOT / f"examples/lessons/{lesson}.grc").read_text(), yaml.CSafeLoader)["blocks"]
    return {block["name"]: block["parameters"] for block in blocks}


def plan_of(lesson, **changes):
    given = {name: eval(text) for name, text in settings_of(lesson)["plan"].items() if name not in changes}
    return declip.spread_plan(**given, **changes)


def pattern(plan, symbols):
    return declip.map_labels(plan, declip.pattern_labels(plan, symbols))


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
        sender = declip.PacketSender(link.plan)
        sender.mode = declip.Mode.tuned("16qam", eval(settings["transmitter"]["code_rate"]))
        sender.mode.set_clip_db(clip_db)
        sent = np.concatenate([sender.send(rng.bytes(sender.usual_length)) for _ in range(6)])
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
    environment = {**os.environ, "MPLBACKEND": "agg"}
    subprocess.run(
        [sys.executable, "-c", "\n".join([*code, checks])], cwd=tmp_path, env=environment, check=True
    )
