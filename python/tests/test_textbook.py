# SPDX-License-Identifier: GPL-3.0-or-later
import itertools

import numpy as np
import pytest
from gnuradio import blocks, declip
from gnuradio.declip import textbook_reduce, textbook_reducer, textbook_restore, textbook_restorer

from signals import pattern
from support import rows_of, run, to_bins, to_time

SEED = 5
QPSK = declip.spread_plan(reserved=0, constellation="qpsk")
WITH_PILOTS = declip.spread_plan(
    64, 52, 4, pilot_carriers=[-7, 7], pilot_symbols=[1, -1], constellation="16qam"
)


@pytest.mark.parametrize(
    "method, published_db",
    [
        *zip((f"slm:candidates={count}" for count in (1, 2, 4, 8, 16)), (11.24, 9.94, 9.12, 8.48, 8.05)),
        ("pts", 9.14),
    ],
)
def test_the_papr_is_the_textbooks(method, published_db):
    sent = textbook_reduce(QPSK, pattern(QPSK, 20000 if published_db > 9 else 8000, SEED), method)
    assert declip.papr_db(sent.bins, oversampling=4) == pytest.approx(published_db, abs=0.15)


@pytest.mark.parametrize("phases", [(1, -1), (1, 1j, -1, -1j)])
def test_partial_sequences_find_the_lowest_of_all_combinations(phases):
    bins, lowest = pattern(WITH_PILOTS, 30, SEED), np.inf
    data = np.sort(declip.data_bins(WITH_PILOTS))
    for factors in itertools.product(phases, repeat=2):
        turned = bins.copy()
        turned[:, data] *= np.array([1, *factors])[np.arange(len(data)) * 3 // len(data)]
        lowest = np.minimum(lowest, abs(to_time(turned, 4)).max(1))
    sent = textbook_reduce(WITH_PILOTS, bins, f"pts:blocks=3,phases={len(phases)}")
    assert abs(to_time(sent.bins, 4)).max(1) == pytest.approx(lowest, 1e-5)
    assert sent.side_bits == len(phases)


@pytest.mark.parametrize("oversampling", [1, 4])
def test_companding_is_the_mu_law_at_the_same_mean_power(oversampling):
    bins = pattern(QPSK, 200, SEED)
    samples = to_time(bins, oversampling)
    bent = np.exp(1j * np.angle(samples)) * np.log1p(255 * abs(samples) / (4 * np.sqrt(QPSK.mean_power)))
    expected = to_bins(bent * np.sqrt(QPSK.mean_power) / bent.std(), oversampling)
    sent = textbook_reduce(QPSK, bins, f"mu_law:mu=255,oversampling={oversampling}")
    np.testing.assert_allclose(sent.bins, expected, atol=5e-3)
    assert sent.side_bits == 0


@pytest.mark.parametrize("method", ["slm:candidates=5", "pts:phases=4", "mu_law"])
def test_each_method_is_undone_behind_a_channel_by_the_call_and_by_the_blocks(method):
    plan, bins = WITH_PILOTS, pattern(WITH_PILOTS, 50, SEED)
    sent = textbook_reduce(plan, bins, method)
    received, channel = declip.fade(plan, sent.bins, np.inf, 4)
    np.testing.assert_allclose(
        textbook_restore(plan, received, sent.side_information, method, channel), bins, atol=1e-3
    )
    if method != "mu_law":
        others = np.setdiff1d(np.arange(64), declip.data_bins(plan))
        assert np.array_equal(sent.bins[:, others], bins[:, others]) and sent.side_information.any()

    source, reducer = declip.clipper_source(plan, SEED, 50), textbook_reducer(plan, method)
    lowered, probe = blocks.vector_sink_c(64), declip.ser_probe(plan, SEED)
    link = [(source, 1), reducer, declip.fading_channel(plan, np.inf, 4), textbook_restorer(plan), probe]
    run(link, [reducer, lowered], [source, blocks.null_sink(64 * 8)])
    assert np.array_equal(rows_of(lowered, 64), sent.bins)
    assert probe.reading().symbols >= 49 and probe.reading().evm < 1e-3 and not probe.plan_warning()


@pytest.mark.parametrize(
    "port, chain, cause",
    [
        (1, [textbook_restorer], "gets no side information"),
        (1, [textbook_reducer, declip.recovery], "they need a Textbook Restorer"),
        (0, [textbook_reducer, textbook_restorer], "needs the Clipper Source's unclipped output"),
    ],
)
def test_a_wrong_partner_is_named(port, chain, cause):
    source, probe = declip.clipper_source(QPSK, symbols=4), declip.ser_probe(QPSK)
    run([(source, port), *(make(QPSK) for make in chain), probe], [source, blocks.null_sink(256 * 8)])
    assert cause in probe.plan_warning()


@pytest.mark.parametrize("method", ["slm", "pts", "mu_law"])
def test_a_broken_symbol_spoils_no_other(method):
    bins = pattern(QPSK, 4, SEED)
    whole = textbook_reduce(QPSK, bins, method).bins
    bins[0, 3], bins[1], bins[2] = np.nan, 1e30, 0
    assert np.array_equal(textbook_reduce(QPSK, bins, method).bins, whole * [[0], [0], [0], [1]])
    assert np.isfinite(textbook_restore(QPSK, bins * 1e3, 0, method)).all()


@pytest.mark.parametrize(
    "method, cause",
    [
        ("clip", "choose from slm, pts, mu_law"),
        ("slm:mu=3", "it takes oversampling, candidates"),
        ("slm:candidates", "candidates must be a whole number"),
        ("mu_law:mu=2.5", "mu must be a whole number"),
        ("pts:phases=3", "2 or 4"),
        ("pts:blocks=8,phases=4", "16384 combinations"),
    ],
)
def test_a_bad_method_is_refused_with_its_cause(method, cause):
    with pytest.raises(ValueError, match=cause):
        textbook_reduce(QPSK, pattern(QPSK, 1, SEED), method)


def test_side_information_must_name_a_candidate():
    with pytest.raises(ValueError, match="side_information is 4: it must be 0 to 3"):
        textbook_restore(QPSK, pattern(QPSK, 1, SEED), [4])
