# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import declip
from gnuradio.declip import theory
from gnuradio.declip.studies import peers

from support import MEMORYLESS_METHODS, METHODS, Link, paper_plan

EXACT = dict(tolerance=1e-4, max_iterations=100000)


def problems(link, method):
    return [
        peers.lasso_problem(link.plan, *symbol, link.noise_power, method)
        for symbol in zip(link.received, link.channel)
    ]


def relative_gap(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


@pytest.mark.parametrize(
    "method, gamma, zeta",
    [
        ("lasso", 2.25, 0),
        ("wl", 2.02, 0),
        ("pal", 2.02, 0),
        ("wpal", 1.8, 0),
        ("fbmp", 2.26, 0),
        ("pal", 2.4, 0.8),
        ("wpal:weights=posterior", 2.02, 0),
        ("wpal:norm=1", 2.02, 0),
        ("wpal:refit=lmmse", 2.02, 0),
        ("fbmp:rho=4,beta=256", 2.26, 0),
        ("fbmp", 2.4, 0.8),
        ("dac", 2.02, 0),
        ("support_oracle", 2.1, 0),
    ],
)
def test_the_papers_error_rate_is_reached(method, gamma, zeta):
    link = Link(paper_plan(gamma, zeta=zeta), 1000, 32)
    assert link.ser(method) <= 1e-2 < link.ser("none")


def test_wpal_is_near_the_unclipped_link():
    link = Link(paper_plan(2.02), 2000, 32)
    assert link.errors("wpal") <= 1.12 * link.unclipped_errors()


@pytest.mark.parametrize("method", ["pal", "wpal"])
def test_the_solution_is_scikit_learns(method):
    link = Link(paper_plan(2.02, constellation=3 * np.array(declip.constellation_points("32qam"))), 4, 32)
    expected = [
        peers.SklearnLasso(problem, tol=1e-10, max_iter=10**6).fit() for problem in problems(link, method)
    ]
    assert relative_gap(link.estimate(method, **EXACT).clip_signal, expected) < 2e-3
    assert relative_gap(link.estimate(method).clip_signal, expected) < 0.25


def cvxopt_lasso(problem, norm):
    """The unknowns are c's real parts, its imaginary parts, its sizes, and then the misfit's bounds."""
    tones, size = problem.matrix.shape
    unit = np.eye(3 * size + (tones if norm == 1 else 1))
    fit = np.pad(
        peers.stacked(np.hstack([problem.matrix, 1j * problem.matrix])), ((0, 0), (0, len(unit) - 2 * size))
    )
    observed = peers.stacked(problem.observed)
    cones = [(unit[[2 * size + n, n, size + n]], np.zeros(3)) for n in range(size)]
    if norm == 1:
        cones += [
            (np.vstack([unit[3 * size + k], fit[[k, tones + k]]]), np.r_[0, -observed[[k, tones + k]]])
            for k in range(tones)
        ]
    else:  # |misfit|^2 <= 2 t, as a cone
        cones += [(np.vstack([unit[-1], unit[-1], fit]), np.r_[0.5, -0.5, -observed])]
    found = peers.solve_cones(
        np.r_[np.zeros(2 * size), problem.penalty, np.ones(len(unit) - 3 * size)], cones
    )
    return found[:size] + 1j * found[size : 2 * size]


@pytest.mark.parametrize("method, norm", [("lasso", 2), ("wl", 2), ("wl", 1)])
def test_the_solution_is_cvxopts(method, norm):
    link = Link(paper_plan(2.0, 20, fft_len=64), 3, 32, taps=8)
    expected = [cvxopt_lasso(problem, norm) for problem in problems(link, method)]
    assert relative_gap(link.estimate(method, norm=norm, **EXACT).clip_signal, expected) < 5e-3


def test_the_support_oracle_is_least_squares():
    link = Link(paper_plan(2.3), 5, 32)
    for problem, clips, found in zip(
        problems(link, "lasso"), link.clips, link.estimate("support_oracle").clip_signal
    ):
        assert not found[clips == 0].any()
        assert (
            relative_gap(
                found[clips != 0], np.linalg.lstsq(problem.matrix[:, clips != 0], problem.observed, None)[0]
            )
            < 1e-3
        )


def posterior_mean(link, problem, support):
    """The textbook LMMSE estimate of the amplitudes, and the log of the evidence."""
    prior = theory.clips(link.plan)
    variance = prior.mean_square_clip - prior.mean_clip**2
    columns = peers.stacked((problem.matrix * problem.direction)[:, support])
    covariance = variance * columns @ columns.T + np.eye(len(columns)) / 2
    surprise = peers.stacked(problem.observed) - columns.sum(1) * prior.mean_clip
    clips = np.zeros(link.plan.fft_len, complex)
    clips[support] = problem.direction[support] * (
        prior.mean_clip + variance * columns.T @ np.linalg.solve(covariance, surprise)
    )
    return clips, -(surprise @ np.linalg.solve(covariance, surprise) + np.linalg.slogdet(covariance)[1]) / 2


def test_the_lmmse_refit_is_the_textbooks():
    link = Link(paper_plan(2.1), 4, 32)
    for problem, first, found in zip(
        problems(link, "wpal"),
        link.estimate("wpal").clip_signal,
        link.estimate("wpal", refit="lmmse").clip_signal,
    ):
        assert relative_gap(found, posterior_mean(link, problem, np.flatnonzero(first))[0]) < 1e-3


def test_fbmps_rank_one_updates_agree_with_a_direct_search():
    link = Link(paper_plan(2.2, 20, fft_len=64), 6, 30, taps=8)
    chance = theory.clips(link.plan).probability
    for problem, found in zip(problems(link, "pal"), link.estimate("fbmp", beta=64, rho=1).clip_signal):
        support, visited = [], [posterior_mean(link, problem, [])]
        while len(support) < 16:
            tried = {n: posterior_mean(link, problem, support + [n]) for n in range(64) if n not in support}
            support.append(
                max(
                    (n for n in tried if (tried[n][0][n] / problem.direction[n]).real > 0),
                    key=lambda n: tried[n][1],
                )
            )
            visited.append(
                (tried[support[-1]][0], tried[support[-1]][1] + len(support) * np.log(chance / (1 - chance)))
            )
        clips, weights = (np.array(column) for column in zip(*visited))
        assert relative_gap(found, np.average(clips, 0, np.exp(weights - weights.max()))) < 0.03


@pytest.mark.parametrize("refit", ["ls", "lmmse"])
@pytest.mark.parametrize(
    "plan, options",
    [
        (paper_plan(2.0), dict(penalty=1e5)),  # an empty support
        (paper_plan(1.0, 8), dict(penalty=1e-3)),  # more clips than tones
        (declip.plan(64, None, range(-32, 32, 8), clip_db=1), {}),  # a comb, whose columns repeat
    ],
)
def test_refits_survive_any_support(plan, options, refit):
    link = Link(plan, 20, 30, taps=4)
    for found in (
        link.estimate("lasso", refit=refit, **options),
        link.estimate("support_oracle", refit=refit),
    ):
        assert np.isfinite(found.symbols).all() and abs(found.clip_signal).max() < 100


def nmse(link, method, **options):
    return relative_gap(link.estimate(method, **options).clip_signal, link.clips) ** 2


def test_phases_help_most_when_they_come_first():
    link = Link(paper_plan(2.5, zeta=0.8), 300, 32)
    assert nmse(link, "phase_oracle") < nmse(link, "pal") < nmse(link, "str") < nmse(link, "lasso")


@pytest.mark.parametrize("method", ["str", "pal"])
def test_forced_magnitudes_are_steps(method):
    link = Link(paper_plan(2.6, zeta=[0.5, 1.5]), 50, 40)
    sizes = abs(link.estimate(method, force_magnitudes=True).clip_signal) / np.sqrt(link.power / 2)
    assert set(np.round(sizes.ravel().astype(float), 3)) == {0, 0.5, 1.5}


def test_reweighting_and_more_searches_help():
    link = Link(paper_plan(2.3), 300, 40)
    assert nmse(link, "lasso", reweight=3) < 0.8 * nmse(link, "lasso")
    link = Link(paper_plan(2.1), 300, 32)
    assert nmse(link, "fbmp", beta=256, rho=5) < nmse(link, "fbmp", beta=256, rho=1)
    assert np.count_nonzero(link.estimate("fbmp", max_sparsity=3).clip_signal, 1).max() == 3


@pytest.mark.parametrize("method", MEMORYLESS_METHODS)
def test_bad_values_spoil_their_own_symbol_and_no_other(method):
    link = Link(paper_plan(2.1), 12, 32)
    clean = link.estimate(method).symbols
    link.received[1, 7], link.received[3], link.received[5], link.channel[7], link.channel[9, 50] = (
        np.nan,
        np.inf,
        0,
        0,
        np.nan,
    )
    found = link.estimate(method)
    assert all(np.isfinite(values).all() for values in (found.symbols, found.variance, found.clip_signal))
    assert np.array_equal(found.symbols[::2], clean[::2])
    assert found.variance[[3, 5, 7]][:, link.data].min() > 1e3


@pytest.mark.parametrize("method", METHODS)
def test_results_do_not_depend_on_scale_threads_or_kernels(method, monkeypatch):
    link = Link(paper_plan(2.1), 100, 32)
    expected = link.estimate(method, max_iterations=40)
    assert expected.iterations.max() <= 40
    assert np.array_equal(link.estimate(method, max_iterations=40, threads=3).symbols, expected.symbols)
    for kernels in declip.kernels_available():
        monkeypatch.setenv("DECLIP_KERNELS", kernels)
        scaled = Link(paper_plan(2.1, constellation=link.points * 1000), 100, 32)
        scaled.channel, scaled.received, scaled.noise_power = (
            scaled.channel / 4e6,
            scaled.received / 4e6,
            scaled.noise_power / 16e12,
        )
        assert declip.kernels_in_use() == kernels
        assert (
            np.quantile(
                abs(scaled.estimate(method, max_iterations=40).symbols / 1000 - expected.symbols), 0.9
            )
            < 1e-3
        )
