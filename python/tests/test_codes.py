# SPDX-License-Identifier: GPL-3.0-or-later
"""The LDPC codes, against the matrices of docs/frames.md, a textbook decoder and published results."""
import itertools
import re

import numpy as np
import pytest
from gnuradio import declip
from scipy import sparse

from frame_spec import PAGE, RATES, Code, base_graph

every_rate = pytest.mark.parametrize("rate", RATES[1:])


def noisy_words(code, count, eb_n0_db, seed):
    """Messages, and the log-likelihood ratios of their codewords in BPSK."""
    random = np.random.default_rng(seed)
    messages = random.integers(2, size=(count, code.message_bits), dtype=np.uint8)
    es_n0 = 10 ** (eb_n0_db / 10) * code.message_bits / code.length
    noise = random.standard_normal((count, code.length), np.float32) / np.sqrt(2 * es_n0)
    return messages, 4 * es_n0 * (1 - 2.0 * code.encode(messages) + noise)


def wrong_words(messages, posteriors):
    return np.any((posteriors[:, : messages.shape[1]] < 0) != messages, 1)


def sum_product(spec, ratios, iterations):
    """Gallager's decoder, with exact arithmetic and every check at once."""
    checks = spec.checks()
    rows, columns = checks.nonzero()
    to_bits = sparse.csr_matrix((np.ones(len(rows)), (columns, np.arange(len(rows)))))
    priors = np.insert(ratios.T, [spec.K] * spec.padding, 50, 0)
    posteriors, replies, live = priors.copy(), np.zeros((len(rows), len(ratios))), np.arange(len(ratios))
    for _ in range(iterations):
        odds = np.exp(np.minimum(posteriors.take(live, 1)[columns] - replies, 100))
        halves = (odds - 1) / (odds + 1) + 1e-30  # the tanh of half of each log-likelihood ratio
        others = np.multiply.reduceat(halves, checks.indptr[:-1])[rows] * (1 - 1e-12) / halves
        replies = np.log((1 + others) / (1 - others))
        posteriors[:, live] = priors[:, live] + to_bits @ replies
        is_unsolved = np.any(checks @ (posteriors[:, live] < 0) % 2, 0)
        replies, live = replies.compress(is_unsolved, 1), live[is_unsolved]
    return np.delete(posteriors, slice(spec.K, spec.K + spec.padding), 0).T


@every_rate
@pytest.mark.parametrize("message_bits", [1, 192, 641, 5000, 21600, 10**5])
def test_every_codeword_holds_its_message_and_its_checks(rate, message_bits):
    code, spec = declip.LdpcCode(rate, message_bits), Code(rate, message_bits)
    messages = np.random.default_rng(41).integers(2, size=(2, message_bits), dtype=np.uint8)
    words = code.encode(messages)
    assert code.length == spec.sent and np.array_equal(words[:, :message_bits], messages)
    assert not np.any(spec.checks() @ np.insert(words.T, [spec.K] * spec.padding, 0, 0) % 2)


@every_rate
def test_no_two_checks_share_two_bits_up_to_a_lifting_of_2496(rate):
    m, edges = base_graph(rate)
    rows = [{column: shift for at, column, shift in edges if at == row} for row in range(m)]
    turns = [
        a[x] - b[x] + b[y] - a[y]
        for a, b in itertools.combinations(rows, 2)
        for x, y in itertools.combinations(a.keys() & b.keys(), 2)
    ]
    assert len(turns) > (10 if rate == "1/4" else 30)  # the sparsest graph has few pairs to check
    assert np.all(np.array(turns)[:, None] % np.arange(16, 2497, 8))


@pytest.mark.parametrize(
    "rate, message_bits, eb_n0_db",
    [
        ("1/2", 192, 0.8),  # a packet of 20 bytes, and its CRC
        ("3/4", 192, 1.4),
        ("5/6", 192, 1.8),
        ("1/2", 576, 1.0),
        ("2/3", 700, 1.9),
        ("3/4", 864, 2.3),
        ("5/6", 960, 3.0),
    ],
)
def test_the_decoder_is_within_a_tenth_of_a_decibel_of_the_exact_one(rate, message_bits, eb_n0_db):
    """Both get the same noise, but for its level."""
    code = declip.LdpcCode(rate, message_bits)
    messages, ratios = noisy_words(code, 100, eb_n0_db, 42)
    exact = wrong_words(messages, sum_product(Code(rate, message_bits), ratios, 50)).sum()
    worse, better = (
        wrong_words(messages, code.decode(noisy_words(code, 100, eb_n0_db + step, 42)[1], 25)).sum()
        for step in (-0.1, 0.1)
    )
    assert 10 < exact and better <= exact <= worse


@every_rate
def test_the_soft_output_means_what_it_says(rate):
    """Short of its threshold, where `ep` needs it, a ratio of L is wrong once in 1 + exp(L) times."""
    code = declip.LdpcCode(rate, 8000)
    messages, ratios = noisy_words(code, 20, dict(zip(RATES[1:], [0.3, 1.2, 1.7, 2.4, 0, 0, 0]))[rate], 43)
    posteriors = code.decode(ratios, 3)[:, :8000]
    wrong, claimed = np.mean((posteriors < 0) != messages), np.mean(1 / (1 + np.exp(abs(posteriors))))
    assert wrong == pytest.approx(claimed, rel=0.15) and wrong < 0.8 * np.mean(
        (ratios[:, :8000] < 0) != messages
    )


TABLE = re.findall(r"^\| (\d/\d) \| (\d+) \| ([\d.]+) \| .*?\| ?([\d.]*).*\|$", PAGE, re.MULTILINE)


def test_the_manual_compares_every_rate():
    assert {row[0] for row in TABLE} == set(RATES[1:]) and sum(bool(row[3]) for row in TABLE) == 7


@pytest.mark.parametrize("rate, length, eb_n0_db, published_db", TABLE)
def test_the_manuals_thresholds_hold_and_are_near_published_ones(rate, length, eb_n0_db, published_db):
    code = declip.LdpcCode(rate, int(length) // 48 * (48 - base_graph(rate)[0]))
    words = 600 if code.length < 2000 else 50
    for step, is_above_a_tenth in ((-0.15, True), (0.15, False)):
        messages, ratios = noisy_words(code, words, float(eb_n0_db) + step, 44)
        assert (wrong_words(messages, code.decode(ratios, 50)).mean() > 0.1) == is_above_a_tenth
    assert code.length == int(length) and float(eb_n0_db) <= float(published_db or "inf") + 0.1
