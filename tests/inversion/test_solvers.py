"""The solvers beside NNLS, against direct answers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize
from support.measures import relative_error

from ruptinv.solvers.gauss_newton import descend
from ruptinv.solvers.linear import column_sums, sirt, truncated_svd
from ruptinv.solvers.nearby import nearby_solutions

SEEDS = st.integers(0, 10**6)


@given(SEEDS, st.integers(1, 30))
def test_svd_and_sirt_give_the_least_squares_solution(seed, columns):
    rng = np.random.default_rng(seed)
    matrix, data = rng.normal(size=(80, columns)) * 10 ** rng.uniform(-6, 6), rng.normal(size=80)
    equations, exact = (matrix.T @ matrix, data @ matrix), np.linalg.lstsq(matrix, data, None)[0]
    assert relative_error(truncated_svd(*equations, 1e-3), exact) < 1e-9
    assert relative_error(sirt(*equations, column_sums(matrix.T), 0.01), exact) < 1e-3


def test_the_cutoff_is_that_of_a_pseudo_inverse():
    rng = np.random.default_rng(0)
    matrix, data = rng.normal(size=(40, 12)) * np.geomspace(1, 1e-4, 12), rng.normal(size=40)
    ours = truncated_svd(matrix.T @ matrix, data @ matrix, 0.02)
    assert ours == pytest.approx(np.linalg.pinv(matrix, 0.02) @ data)


@given(SEEDS, st.floats(0.03, 1))
def test_nearby_solutions_are_those_of_scipy(seed, stiffness):
    rng = np.random.default_rng(seed)
    matrix = rng.normal(size=(50, 25)) * 10 ** rng.uniform(-2, 2, 25)
    data, changes = rng.normal(size=50), 0.5 * rng.normal(size=(10, 50))
    x, *exact = (optimize.nnls(matrix, b)[0] for b in [data, *(data + changes)])
    gram, norms = matrix.T @ matrix, np.linalg.norm(matrix, axis=0)
    ours, converged = nearby_solutions(
        gram, x, gram @ x - data @ matrix, changes @ matrix, stiffness
    )
    assert converged
    assert relative_error((ours - x) * norms, (exact - x) * norms) < 0.03


@pytest.mark.parametrize(("floor", "end"), [(-np.inf, 0.0), (0.5, 0.5)])
def test_steps_are_cut_where_newton_would_diverge(floor, end):
    def run(steps):
        return descend(
            lambda x: 1 + float(np.arctan(x[0]) ** 2),
            lambda x: -np.arctan(x) * (1 + x**2),
            *(np.array([4.0]), np.array([floor])),
            **{"damping": 1, "tolerance": 1e-9, "most_steps": steps, "progress": lambda _: None},
        )

    assert run(50).converged
    assert run(50).x == pytest.approx([end], abs=1e-4)
    assert np.all(np.diff(run(50).objective) < 0)
    assert not run(1).converged
