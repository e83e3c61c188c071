# SPDX-License-Identifier: GPL-3.0-or-later
"""What the meters and their windows say, and what they save."""
from unittest import mock

import numpy as np
import pytest
from gnuradio import blocks, declip
from gnuradio.declip.plots import palette
from PyQt5 import QtWidgets

from scenes import saved_table, spin, with_qt
from signals import pattern, random_frames
from support import gaussian, run, tags_of, vector_source


def warning_at_the_end(sent, recovered, counted):
    probe, tags = declip.ser_probe(counted), blocks.vector_sink_c(256)
    recovery = declip.recovery(recovered, "none")
    run(
        [declip.clipper_source(sent, symbols=40), declip.fading_channel(sent), recovery, probe],
        [recovery, tags],
    )
    return probe.plan_warning(), tags_of(tags, "declip_plan_warning")


def test_two_plans_are_named_once_by_the_first_block_that_differs():
    usual, other = declip.plan(), declip.spread_plan(reserved=40)
    sentence = "Two plans differ: the Clipper Source has 51 reserved carriers, and the Clip Recovery has 40."
    assert warning_at_the_end(usual, other, other) == (sentence, [(0, sentence)])
    assert warning_at_the_end(usual, other, usual)[0] == sentence
    assert "SER Sink has 40" in warning_at_the_end(usual, usual, other)[0]


@pytest.mark.parametrize(
    "change, named",
    [
        (dict(constellation="16qam"), "has 32 constellation points"),
        (dict(reserved_carriers=range(51), data_carriers=None), "different reserved carriers"),
        (dict(zeta=0.8), "digital clip steps"),
        (dict(clip_db=0, oversampling=2), None),  # a receiver follows these from their tags
    ],
)
def test_each_difference_that_matters_is_named(change, named):
    warning, _ = warning_at_the_end(declip.plan(), declip.replace(declip.plan(), **change), declip.plan())
    assert named in warning if named else not warning


def test_evm_is_the_rms_distance_from_the_sent_points():
    plan = declip.plan(pilot_carriers=[5], pilot_symbols=[1])
    sent = pattern(plan, 200)
    received = 0.9 * sent + 0.1 * gaussian(np.random.default_rng(1), *sent.shape)
    probe, data = declip.ser_probe(plan), declip.data_bins(plan)
    run([vector_source(received), probe])
    expected = np.linalg.norm((received - sent)[:, data]) / np.linalg.norm(sent[:, data])
    assert probe.reading().errors > 0 and probe.reading().evm == pytest.approx(expected, 1e-4)


def curve_in(table, name):
    return {float(x): float(y) for curve, x, y in map(dict.values, table) if curve == name}


@with_qt
def test_the_spectrum_has_its_levels_and_frequencies_right_at_once():
    noise = np.random.default_rng(1).normal(size=(64 * 32, 2)) @ [1, 1j] * np.sqrt(0.005)
    tone = np.exp(2j * np.pi * np.arange(64 * 32) / 4)
    samples = declip.spectrum_sink(["noise", "tone"], 64, sample_rate=1e6)
    bins = declip.spectrum_sink(["bins"], 16, bins=True)
    run(
        [blocks.vector_source_c(noise), (samples, 0)],
        [blocks.vector_source_c(tone), (samples, 1)],
        [blocks.vector_source_c([10] + [1] * 15, vlen=16), bins],
    )
    for sink in (samples, bins):
        sink.refresh()
    noise, tone = (curve_in(saved_table(samples), name) for name in ("noise", "tone"))
    assert np.mean(list(noise.values())) == pytest.approx(-20, abs=0.4) and max(tone, key=tone.get) == 250
    assert curve_in(saved_table(bins), "bins") == {carrier: 20 * (carrier == -8) for carrier in range(-8, 8)}


def press(sink, text):
    next(each for each in sink.widget().findChildren(QtWidgets.QToolButton) if each.text() == text).click()


def tick(*sinks):
    for sink in sinks:
        sink._timer.timeout.emit()
    QtWidgets.QApplication.processEvents()


@with_qt(may_log=["warning"])
def test_each_plot_pauses_and_saves_what_it_shows():
    plan = declip.plan()
    source = declip.clipper_source(plan, symbols=3000)
    sinks = ser, papr, envelope, points = (
        declip.ser_sink(plan, ["=clipped, <b>"], evm=True),
        declip.papr_sink(["clipped"], fft_len=256),
        declip.envelope_sink(plan, False),
        declip.constellation_sink(declip.spread_plan(reserved=40), ["a", "b"]),
    )
    for sink in sinks:
        sink.widget().show()
        press(sink, "Pause")
    run(*([source, sink] for sink in sinks), *([(source, 1), (sink, 1)] for sink in (envelope, points)))
    tick(*sinks)
    assert [len(sink.table()) for sink in (ser, envelope, points)] == [1, 1, 1]
    for sink in sinks:
        press(sink, "Pause")
        tick(sink)
        sink.save("picture.png")
        assert open("picture.png", "rb").read()[1:4] == b"PNG"

    last, errors = saved_table(ser)[-1], ser.probes[0].reading().errors
    assert (last["Input"], last["Errors"], last["Symbols"]) == ("'=clipped, <b>", str(errors), "615000")
    assert f"EVM {float(last['EVM (%)']):.1f}%" in ser._table.text()
    shares = curve_in(saved_table(papr), "clipped")
    assert shares[6] == pytest.approx(papr.probes[0].ccdf([6.0])[0], 1e-4)
    assert shares[max(shares)] == 0 < shares[6]
    heights = set(curve_in(saved_table(envelope), "threshold").values())
    assert list(heights) == pytest.approx([10 ** (3.1 / 20)], 1e-4)
    assert {row["Curve"] for row in saved_table(points)} == {"a", "b"} and len(saved_table(points)) > 4000
    assert [sink._warning.text() for sink in sinks if sink._warning.isVisible()] == [
        "Two plans differ: the Clipper Source has 51 reserved carriers, "
        "and the Data Constellation Sink has 40."
    ]
    press(ser, "Reset")
    tick(ser)
    assert "0 errors" not in ser._table.text()


@with_qt
def test_the_packet_rate_is_the_count_over_the_time():
    sink = declip.packet_rate_sink(["some", "none"], 92)
    with mock.patch("time.monotonic", return_value=10):
        sink.refresh()
    run([blocks.vector_source_b([0] * 92 * 30), (sink, 0)], [blocks.vector_source_b([0]), (sink, 1)])
    with mock.patch("time.monotonic", return_value=12):
        sink.refresh()
    assert "some <b>15</b>" in sink._caption.text() and "none <b>0</b>" in sink._caption.text()


def test_a_thing_has_one_colour_in_every_window_of_the_demo():
    windows = [["clipped", "unclipped"], ["Before recovery", "After recovery"]]
    windows.append(["recovered", "uncompensated", "unclipped"])
    (clipped, unclipped), (before, after), in_ser = map(palette.colours_of, windows)
    assert in_ser == [after, before, unclipped] and len({clipped, unclipped, before, after}) == 4
    assert len(set(palette.colours_of(["clipped", "Clipped twice", *"abcdef"]))) == 8


def rounds_window(clip_db, peak_to_noise_db, method, has_sent):
    """Lesson 7's window, after it has seen three frames."""
    link, random = declip.profile(), np.random.default_rng(1)
    sent = np.concatenate(random_frames(random, 3, "16qam", "5/6", clip_db))
    noisy = sent + 0.9 * 10 ** (-peak_to_noise_db / 20) * gaussian(random, len(sent))
    sink = declip.rounds_sink(link.plan, link.cp_len, method, sent=has_sent)
    sink.widget().show()
    run(
        *(
            [blocks.vector_source_c(each), (sink, port)]
            for port, each in enumerate([noisy, sent][: 1 + has_sent])
        )
    )
    tick(sink)
    sink.save("painted.png")
    return sink


@with_qt
def test_the_rounds_sink_tells_the_truth_about_easy_and_failed_frames():
    easy = rounds_window(3, 30, "ep", False)
    assert "<b>was decoded</b> in round 0" in easy._caption.text() and len(easy._recent) >= 2
    easy.set_paused(True)
    easy.set_settings(1)
    easy.set_settings(2)
    spin(lambda: not easy._recent)

    alone = rounds_window(-10, 30, "bussgang", True)
    assert "<b>failed</b> with the decoder alone" in alone._caption.text()
    _, right, wrong, _ = alone._clouds[0]
    assert 0.25 < len(wrong.data) / (len(right.data) + len(wrong.data)) < 0.45
    assert alone._curves[1].getData()[1] == pytest.approx([35], abs=6)

    unknown = rounds_window(-10, 12, "ep", False)
    assert unknown._clouds[0][1].opts["brush"].color().name() == palette.GREY
    assert "not known" in unknown._excuse.toPlainText()
