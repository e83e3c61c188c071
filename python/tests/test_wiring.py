# SPDX-License-Identifier: GPL-3.0-or-later
"""What the meters are told of mistakes and of changes, on flowgraphs that have no window."""
import numpy as np
import pytest
from gnuradio import blocks, channels, declip, fft, gr

from signals import pattern
from support import rows_of, run, tags_of, to_time, vector_source, wait_until

PLAN = declip.plan()
SIZE = PLAN.fft_len
ITEM = SIZE * gr.sizeof_gr_complex
RIGHT = {
    "channel": "clipped",
    "extractor": "received",
    "estimator.reserved": "reserved",
    "estimator.data": "data",
    "compensator.data": "data",
    "compensator.correction": "correction",
    "ser": "recovered",
}
OUTPUTS = ["clipped", "unclipped", "received", "reserved", "data", "correction", "clips", "recovered"]
FIRST_AFTER = dict(channel="received", extractor="reserved", estimator="correction", compensator="recovered")


def paper_chain(changes, between=None):
    """The SER probe of the paper's chain, with some inputs wired to other outputs."""
    source, channel = declip.clipper_source(PLAN, symbols=40), declip.fading_channel(PLAN, 35)
    extractor, estimator = declip.extractor(PLAN), declip.estimator(PLAN, clip_signal=True)
    compensator, probe = declip.compensator(PLAN), declip.ser_probe(PLAN)
    ports = [(source, 0), (source, 1), (channel, 0), (extractor, 0), (extractor, 1)]
    outputs = dict(zip(OUTPUTS, ports + [(estimator, 0), (estimator, 1), (compensator, 0)]))
    inputs = [channel, extractor, (estimator, 0), (estimator, 1), (compensator, 0), (compensator, 1), probe]
    wires = {**RIGHT, **changes}
    run(
        *(
            [outputs[wires[name]], *([between()] if between else []), port]
            for name, port in zip(RIGHT, inputs)
        ),
        *([port, blocks.null_sink(ITEM)] for port in outputs.values()),
    )
    return probe


def test_the_swap_at_the_compensator_is_named_even_through_throttles():
    swap = {"compensator.data": "correction", "compensator.correction": "data"}
    for between in (None, lambda: blocks.throttle(ITEM, 1e9)):
        assert "data and correction inputs are swapped" in paper_chain(swap, between).plan_warning()


def test_the_estimators_inputs_may_come_in_either_order():
    right, crossed = paper_chain({}), paper_chain(
        {"estimator.reserved": "data", "estimator.data": "reserved"}
    )
    assert right.plan_warning() == crossed.plan_warning() == right.mismatch() == ""
    assert right.reading().errors == crossed.reading().errors < 10 and right.reading().points == 40 * 205


@pytest.mark.parametrize("port", RIGHT)
def test_every_wrong_wire_is_named_at_its_own_block(port):
    block = port.split(".")[0]
    without_a_loop = OUTPUTS[: OUTPUTS.index(FIRST_AFTER[block])] if block in FIRST_AFTER else OUTPUTS
    harmless = dict(channel=OUTPUTS[:2], extractor=OUTPUTS[:2], ser=["clipped", "unclipped", "data"])
    for output in set(without_a_loop) - {RIGHT[port]}:
        probe = paper_chain({port: output})
        if output in harmless.get(port, ()):
            assert probe.reading().ser < 0.1 and not probe.plan_warning()
        else:
            assert block in probe.plan_warning().lower()[:30]


def test_a_users_own_estimator_is_trusted():
    probe = paper_chain({"compensator.correction": "data"}, lambda: blocks.multiply_const_cc(1, SIZE))
    assert probe.plan_warning() == ""


def as_stream(*chain):
    return [blocks.vector_to_stream(8, SIZE), *chain, blocks.stream_to_vector(8, SIZE)]


def in_time(*chain, shift=True):
    inverse, forward = fft.fft_vcc(SIZE, False, (), True), fft.fft_vcc(SIZE, True, (), shift)
    return [inverse, *as_stream(*chain), forward, blocks.multiply_const_cc(1 / SIZE, SIZE)]


@pytest.mark.parametrize(
    "between, cause",
    [
        (lambda: as_stream(channels.channel_model(0.01, taps=[1 + 1j])), "bins have moved by 3 places"),
        (lambda: in_time(channels.channel_model(0.01, taps=[1])), "come 3 samples early"),
        (lambda: in_time(blocks.delay(8, 1)), "come 1 sample late"),
        (lambda: in_time(shift=False), "two halves"),
        (lambda: in_time()[:-1], "too strong"),
        (lambda: [blocks.multiply_const_cc(-1, SIZE)], "180 degrees"),
        (lambda: [blocks.multiply_const_cc(0.25, SIZE)], "too weak"),
        (lambda: in_time()[:1], "check that the Seed"),
    ],
)
def test_symbols_that_do_not_match_are_explained(between, cause):
    probe = declip.ser_probe(PLAN)
    run([declip.clipper_source(PLAN, symbols=40), *between(), declip.recovery(PLAN), probe])
    assert probe.mismatch().startswith("Symbols arrive, but do not match") and cause in probe.mismatch()


@pytest.mark.parametrize("clip_db, snr_db", [(-10, 40), (-4, 40), (-0.7, 32), (3, 10)])
def test_heavy_clipping_or_noise_is_counted_and_not_blamed_on_the_wiring(clip_db, snr_db):
    plan, probe = declip.plan(clip_db=clip_db, oversampling=2), declip.ser_probe(PLAN)
    source, channel = declip.clipper_source(plan, symbols=40), declip.fading_channel(plan, snr_db)
    run([source, channel, declip.recovery(plan, "none"), probe])
    assert probe.reading().ser > 0.4 and probe.mismatch() == ""


def test_silence_is_no_mismatch():
    probe = declip.ser_probe(PLAN)
    run([vector_source(np.zeros((40, SIZE), complex)), probe])
    assert probe.mismatch() == "" and not probe.reading().locked


def warnings_behind(block, symbols):
    sink = blocks.vector_sink_c(symbols.shape[1])
    run([vector_source(symbols), block, sink])
    return [sentence for _, sentence in tags_of(sink, "declip_plan_warning")]


@pytest.mark.parametrize("plan", [PLAN, declip.spread_plan(64, 52, 0, constellation="qpsk", clip_db=3)])
def test_the_clipper_names_what_is_wrong_with_its_input(plan):
    bins = pattern(plan, 40)
    for wrong, cause in [
        (to_time(bins), "time samples"),
        (to_time(declip.clip(plan, bins)) * 16, "time samples"),
        (bins * 10, "20 dB over"),
        (bins / 2, "6 dB under"),
    ]:
        (warning,) = warnings_behind(declip.clipper(plan), wrong)
        assert cause in warning
    one_point = declip.map_labels(plan, np.zeros((40, len(plan.data_carriers)), int))
    for right in (bins, one_point, declip.clip(plan, bins), bins * 0, bins * np.nan):
        assert warnings_behind(declip.clipper(plan), right) == []


def test_the_clipper_names_other_carriers_and_withdraws_a_warning():
    plan = declip.spread_plan(64, 52, 4)
    bins = pattern(plan, 400)
    bins[:100] = np.fft.fftshift(bins[:100], 1)
    for block in (declip.clipper(plan), declip.tone_reserver(plan, 1)):
        warning, withdrawal = warnings_behind(block, bins)
        assert "DC in the middle" in warning and withdrawal == ""


@pytest.mark.parametrize(
    "block, setter, same, other",
    [
        ("clipper", "set_clip_db", 3.1, -4),
        ("channel", "set_snr_db", 30, 20),
        ("channel", "set_taps", 32, 0),
        ("estimator", "set_method", "ep", "none"),
    ],
)
def test_the_counts_restart_at_the_first_symbol_under_a_new_setting(block, setter, same, other):
    source = Feeder()
    made = dict(clipper=declip.clipper(PLAN), channel=declip.fading_channel(PLAN))
    made.update(estimator=declip.estimator(PLAN, "ep"))
    extractor, compensator, graph = declip.extractor(PLAN), declip.compensator(PLAN), gr.top_block()
    restarting, released, copy = declip.ser_probe(PLAN), declip.ser_probe(PLAN), blocks.vector_sink_c(SIZE)
    restarting.set_restarts_on_change(True)
    graph.connect(source, made["clipper"], made["channel"], extractor, made["estimator"], (compensator, 1))
    graph.connect((extractor, 1), (made["estimator"], 1))
    graph.connect((extractor, 1), compensator)
    for sink in (restarting, released, copy):
        graph.connect(compensator, sink)
    graph.start()
    for count, value in ((10, same), (30, same), (37, other)):
        getattr(made[block], setter)(value)
        source.limit = count
        wait_until(lambda: len(copy.data()) == count * SIZE)
    source.limit = None
    graph.wait()
    assert [offset for offset, _ in tags_of(copy, "declip_restart")] == [30]
    wrong = declip.decide(PLAN, rows_of(copy, SIZE)) != declip.pattern_labels(PLAN, 37)
    assert (restarting.reading().symbols, restarting.reading().errors) == (7, wrong[30:].sum())
    assert (released.reading().symbols, released.restarts(), restarting.restarts()) == (37, 0, 1)


class Feeder(gr.sync_block):
    """Sends the test pattern as far as `limit`, and ends once that is None."""

    def __init__(self):
        gr.sync_block.__init__(self, "feeder", None, [(np.complex64, SIZE)])
        self.limit, self.bins = 0, pattern(PLAN, 64)

    def work(self, _, outputs):
        limit = self.limit
        if limit is None:
            return -1
        due = self.bins[self.nitems_written(0) : limit][: len(outputs[0])]
        outputs[0][: len(due)] = due
        return len(due)
