# SPDX-License-Identifier: GPL-3.0-or-later
"""The same problems as the core solves, written out densely for other people's solvers.

Nothing here calls the core, so tests and benchmarks can both lean on it. docs/algorithms.md has the formulas.
"""
from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._native import Plan

PENALTIES = {"lasso": 0.5, "wl": 3.0, "pal": 0.3, "wpal": 1.0}


def dft_rows(plan: Plan, carriers: list[int]) -> np.ndarray:
    """The unitary transform's rows for these carriers."""
    return np.exp(-2j * np.pi * np.outer(carriers, np.arange(plan.fft_len)) / plan.fft_len) / np.sqrt(
        plan.fft_len
    )


class Problem(NamedTuple):
    """Minimise |observed - matrix c|^2 / 2 + sum of penalty * |c|, where c may be held along `direction`."""

    matrix: np.ndarray
    observed: np.ndarray
    penalty: np.ndarray
    direction: np.ndarray


def lasso_problem(
    plan: Plan, received: np.ndarray, channel: np.ndarray, noise_power: float, method: str
) -> Problem:
    """For one symbol of a plan that clips at the Nyquist rate."""
    reserved = np.array(plan.reserved_carriers) + plan.fft_len // 2
    matrix = channel[reserved, None] * dft_rows(plan, plan.reserved_carriers) / np.sqrt(noise_power)
    point_power = np.mean(np.abs(plan.constellation) ** 2)
    shrunk = received * channel.conj() / (np.abs(channel) ** 2 + noise_power / point_power)
    seen = np.fft.ifft(np.fft.ifftshift(shrunk), norm="ortho")
    distance = np.abs(np.abs(seen) - plan.clip_level)
    weights = distance / distance.mean() if method in ("wl", "wpal") else np.ones(plan.fft_len)
    penalty = PENALTIES[method] * np.linalg.norm(matrix[:, 0]) * weights
    return Problem(matrix, received[reserved] / np.sqrt(noise_power), penalty, -seen / np.abs(seen))


def stacked(values: np.ndarray) -> np.ndarray:
    return np.concatenate([values.real, values.imag])


class SklearnLasso:
    """A problem whose phases are given, as scikit-learn's Lasso. The weights go into the columns."""

    def __init__(self, problem: Problem, **options: Any) -> None:
        from sklearn.linear_model import Lasso

        self._axes = problem.direction / np.maximum(problem.penalty, 1e-9)
        self._columns = np.asfortranarray(stacked(problem.matrix * self._axes))
        self._observed = stacked(problem.observed)
        self._model = Lasso(alpha=1 / len(self._observed), positive=True, fit_intercept=False, **options)

    def fit(self) -> np.ndarray:
        return self._model.fit(self._columns, self._observed, check_input=False).coef_ * self._axes


def solve_cones(cost: np.ndarray, cones: list[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    """Minimises cost @ x with CVXOPT. For a cone (A, b), the first of A x + b bounds the others' norm."""
    from cvxopt import matrix, solvers

    rows, offsets = (np.concatenate(part) for part in zip(*cones))
    dimensions = {"l": 0, "q": [len(offset) for _, offset in cones], "s": []}
    found = solvers.conelp(
        matrix(cost), matrix(-rows), matrix(offsets), dimensions, options={"show_progress": False}
    )
    return np.array(found["x"]).ravel()


def optimal_peak(plan: Plan, bins: np.ndarray) -> float:
    """The lowest peak amplitude that the reserved tones can give one symbol at the Nyquist rate."""
    samples = np.fft.ifft(np.fft.ifftshift(bins), norm="ortho")
    tones = dft_rows(plan, plan.reserved_carriers).conj().T
    peak = np.eye(2 * tones.shape[1] + 1)[-1]
    cones = [
        (
            np.array([peak, np.r_[row.real, -row.imag, 0], np.r_[row.imag, row.real, 0]]),
            np.array([0, sample.real, sample.imag], float),
        )
        for row, sample in zip(tones, samples)
    ]
    return float(solve_cones(peak, cones)[-1])
