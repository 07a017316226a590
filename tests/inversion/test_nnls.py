import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

from ruptinv.solvers import faces
from ruptinv.solvers.nnls import SolverError, nnls


def problem(seed, rows, columns, condition):
    rng, rank = np.random.default_rng(seed), min(rows, columns)
    matrix = rng.normal(size=(rows, rank)) * np.geomspace(1, 1 / condition, rank)
    matrix = matrix @ rng.normal(size=(rank, columns)) * 10 ** rng.uniform(-4, 4, columns)
    return matrix, rng.normal(size=rows) * 10 ** rng.uniform(-9, 9), rng


@settings(max_examples=200)
@given(st.integers(0, 10**6), st.integers(1, 60), st.floats(1, 1e3), st.booleans())
def test_the_minimiser_is_scipys(seed, columns, condition, warm):
    matrix, data, rng = problem(seed, columns + 20, columns, condition)
    expected, norms = optimize.nnls(matrix, data, maxiter=10_000)[0], np.linalg.norm(matrix, axis=0)
    start = rng.normal(size=columns) * np.linalg.norm(data) / norms if warm else None
    ours = nnls(matrix.T @ matrix, matrix.T @ data, start)
    assert ours.min() >= 0
    assert np.linalg.norm((ours - expected) * norms) <= 1e-4 * np.linalg.norm(expected * norms)


@settings(max_examples=200)
@given(st.integers(0, 10**6), st.integers(1, 30), st.integers(3, 80))
def test_singular_systems_reach_the_same_misfit(seed, rows, columns):
    matrix, data, _ = problem(seed, rows, columns, 10)
    matrix[:, 0], matrix[:, 1] = 0, matrix[:, 2]
    ours = nnls(matrix.T @ matrix, matrix.T @ data)
    best = optimize.nnls(matrix, data, maxiter=10_000)[1]
    assert ours.min() >= 0
    assert np.linalg.norm(matrix @ ours - data) <= best + 1e-5 * np.linalg.norm(data)


@pytest.mark.parametrize(("rows", "condition"), [(600, 1e3), (600, 1e6), (300, 10)])
def test_large_systems_share_factors_and_reach_the_same_misfit(rows, condition, monkeypatch):
    matrix, noise, rng = problem(1, rows, 500, condition)
    data = matrix @ (rng.uniform(-0.2, 1, 500) / np.linalg.norm(matrix, axis=0))
    data += 0.01 * noise / np.linalg.norm(noise)
    calls, bordered = [], faces.Faces._bordered
    monkeypatch.setattr(faces.Faces, "_bordered", lambda *a: calls.append(1) or bordered(*a))
    ours = nnls(matrix.T @ matrix, matrix.T @ data)
    best = optimize.nnls(matrix, data, maxiter=100_000)[1]
    assert calls
    assert ours.min() >= 0
    assert np.linalg.norm(matrix @ ours - data) <= best + 1e-6 * np.linalg.norm(data)


def test_a_failed_solve_is_an_error_and_not_zero_slip(monkeypatch):
    with pytest.raises(SolverError, match="not finite"):
        nnls(np.eye(2), np.array([1, np.nan]))
    monkeypatch.setattr(faces, "_RIDGES", (-2.0,))
    with pytest.raises(SolverError, match="short of the minimum"):
        nnls(np.eye(2), np.ones(2))
