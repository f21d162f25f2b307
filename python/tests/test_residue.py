"""Rounding residue must not become a constraint, and a row in small units must stay one."""

import cvxpy as cp
import numpy as np
import pytest

from spectraprox.cvxpy import Spectraprox

QUIET = pytest.mark.filterwarnings("error")


def solve(objective, constraints):
    problem = cp.Problem(cp.Maximize(objective), constraints)
    value = problem.solve(solver=Spectraprox())
    assert problem.status == cp.OPTIMAL
    return value


def complex_normal(random, *shape):
    return random.normal(size=shape) + 1j * random.normal(size=shape)


@QUIET
def test_residue_of_complex_data_and_of_a_rotation():
    H, X = cp.Variable((2, 2), hermitian=True), cp.Variable((2, 2), PSD=True)
    a, A = np.array([0.6 + 0.1j, 0.3 - 0.7j]), np.array([[1 + 1e-17j, 0.5], [0.5, 1]])
    turn = np.array([[np.cos(np.pi), -np.sin(np.pi)], [np.sin(np.pi), np.cos(np.pi)]])
    state, corner = [H >> 0, cp.trace(H) == 1], cp.real(H[0, 0])
    for right, objective, constraints in (
        (0.98114, corner, [*state, cp.trace(np.outer(a, a.conj()) @ H) == 0.5]),
        (1.0, corner, [*state, cp.trace(A @ H) == 1]),
        (0.5, corner, [*state, cp.trace(A @ H) == 0.5]),
        (1.0, corner, [*state, cp.imag(cp.trace(A @ H)) <= 0]),
        (1.0, X[0, 0], [turn @ X @ turn.T == X, cp.trace(X) == 1]),
        (1.0, cp.real(H[0, 1]), [H >> 0, cp.diag(H) == np.array([1 + 1e-17j, 1])]),
    ):
        assert solve(objective, constraints) == pytest.approx(right, abs=1e-3)


@QUIET
@pytest.mark.parametrize("seed", range(12))
def test_tomography_with_computed_projectors(seed):
    random, n = np.random.default_rng(seed), 2 + seed % 3
    root, unit = complex_normal(random, n, n), 10.0 ** (3 * (seed % 4) - 3)
    state = root @ root.conj().T / np.linalg.norm(root) ** 2
    bases = [np.linalg.qr(complex_normal(random, n, n))[0] for _ in range(n - 1)]
    projectors = [Q @ np.diag(mask) @ Q.conj().T for Q in bases for mask in np.eye(n)]
    X = cp.Variable((n, n), hermitian=True)
    gain, cone = cp.real(cp.trace((root + root.conj().T) @ X)), X >> 0
    clean = [cp.real(cp.trace(P @ X)) == np.trace(P @ state).real for P in projectors]
    right = cp.Problem(cp.Maximize(gain), [cone, *clean]).solve(solver=cp.SCS, eps=1e-9)
    plain = [cp.trace(unit * P @ X) == np.trace(unit * P @ state) for P in projectors]
    assert solve(gain, [cone, *plain]) == pytest.approx(right, rel=1e-4, abs=1e-5)


@pytest.mark.filterwarnings("ignore:.*left out as rounding residue")
@pytest.mark.parametrize("seed", range(8))
def test_a_subspace_given_by_a_computed_projector(seed):
    """The subspace holds the first two axes, so those rows of I − P are noise."""
    random, n = np.random.default_rng(seed), 5
    span = np.eye(n, 3)
    span[2:, 2] = random.normal(size=n - 2)
    Q = np.linalg.qr(span @ random.normal(size=(3, 3)))[0]
    P, C = Q @ Q.T, random.normal(size=(n, n))
    X = cp.Variable((n, n), PSD=True)
    inside = [P @ X == X, P @ X @ P == X, (np.eye(n) - P) @ X == 0, P @ X - X == 0][seed % 4]
    right = np.linalg.eigvalsh(Q.T @ (C + C.T) @ Q)[-1]
    found = solve(cp.trace((C + C.T) @ X), [inside, cp.trace(X) == 1])
    assert found == pytest.approx(right, rel=1e-4)


@pytest.mark.filterwarnings("ignore:.*kept, and decides the result")
@pytest.mark.parametrize("unit", [1e-9, 1e-17, 1e-30])
def test_a_row_in_small_units_counts(unit):
    X = cp.Variable((2, 2), PSD=True)
    units, whole = np.array([1, unit]), cp.trace(X) == 1
    for right, constraints in (
        (0.3, [whole, unit * X[1, 1] <= 0.3 * unit]),
        (0.5, [whole, unit * X[1, 1] == unit * X[0, 0]]),
        (0.5, [whole, np.diag(units) @ cp.hstack([X[0, 1], X[0, 0] - X[1, 1]]) == 0]),
        (0.0, [whole, cp.multiply(units, (np.ones((2, 2)) @ X)[0] - [1, 0]) == 0, X[0, 1] == 0]),
        (4.0, [cp.multiply(units, cp.diag(X)) == 4 * units]),
        (4.0, [np.diag(units) @ cp.diag(X) <= 4 * units]),
    ):
        assert solve(X[1, 1], constraints) == pytest.approx(right, rel=1e-5, abs=1e-6)


@QUIET
def test_a_row_that_cannot_be_told_is_named():
    X = cp.Variable((2, 2), PSD=True)
    whole, rows = cp.trace(X) == 1, np.array([[0, 1], [1e-17, 1e-17]])
    with pytest.warns(UserWarning, match=r"of constraints\[1\] .* kept"):
        assert solve(X[0, 0], [whole, 1e-17 * X[0, 0] == 0]) == pytest.approx(0, abs=1e-6)
    with pytest.warns(UserWarning, match=r"entry \[1\] of constraints\[1\] .* left out"):
        assert solve(X[0, 0], [whole, rows @ X[0] == 0]) == pytest.approx(1, rel=1e-5)
    assert solve(X[1, 1], [whole, 1e-17 * X[0, 0] <= 1e-17]) == pytest.approx(1, rel=1e-5)


@pytest.mark.parametrize("form", range(4))
def test_a_computed_probability_of_zero(form):
    X = cp.Variable((3, 3), PSD=True)
    zero = [cp.diag(X) == [1 - 0.9 - 0.1, 0.5, 0.5], X[0, 0] <= -1e-17, X[0, 0] == -1e-20]
    zero.append(X[0] == [0, 1e-17, 0])
    with pytest.warns(UserWarning, match=r"target of .*constraints\[1\]"):
        found = solve(X[0, 1] + X[1, 2] + X[0, 2], [cp.trace(X) == 1, zero[form]])
    assert found == pytest.approx(0.5, rel=1e-5)


def test_a_real_imaginary_part_is_still_infeasible():
    H = cp.Variable((2, 2), hermitian=True)
    problem = cp.Problem(cp.Minimize(0), [H >> 0, cp.diag(H) == np.array([1 + 1e-3j, 1])])
    assert problem.solve(solver=Spectraprox()) == np.inf
