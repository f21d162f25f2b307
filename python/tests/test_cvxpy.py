"""The CVXPY solver against Clarabel and the optimality conditions."""

import cvxpy as cp
import numpy as np
import pytest

from spectraprox import _native
from spectraprox.cvxpy import Spectraprox
from support import adjacency, symmetric

N = 6
C, A, H, G = symmetric(N), symmetric(N, 1), symmetric(N, 2, True), symmetric(N, 3, True)


def unit_diagonal():
    X = cp.Variable((N, N), PSD=True)
    return cp.Problem(cp.Maximize(cp.trace(C @ X) + 3), [cp.diag(X) == 1])


def inequalities():
    X = cp.Variable((N, N), symmetric=True)
    constraints = [X >> 0, cp.trace(X) <= 2, cp.trace(A @ X) >= 1, X[0, 1] == 0.1, X[2, 2] <= 50]
    return cp.Problem(cp.Minimize(cp.trace(C @ X)), constraints)


def free_trace():
    X = cp.Variable((N, N), symmetric=True)
    return cp.Problem(cp.Minimize(cp.trace(C @ C @ X)), [2 * X >> 0, cp.diag(X) >= np.arange(N)])


def blocks():
    X = cp.Variable((N, N), symmetric=True)
    gain = X[0, 1] - 2 * X[2, 3] + X[4, 5]
    return cp.Problem(cp.Maximize(gain), [X >> 0, cp.diag(X) == np.arange(1, N + 1)])


def phases():
    X = cp.Variable((N, N), hermitian=True)
    return cp.Problem(cp.Maximize(cp.real(cp.trace(H @ X))), [X >> 0, cp.diag(X) == 1])


def state():
    X = cp.Variable((N, N), hermitian=True)
    constraints = [X >> 0, cp.trace(X) == 1, X[0, 1] == 0.1 + 0.05j, cp.real(cp.trace(G @ X)) >= 1]
    return cp.Problem(cp.Minimize(cp.real(cp.trace(H @ X))), constraints)


def lagrangian(problem, point):
    """At the problem's duals, in the minimising sense."""
    problem.variables()[0].value = point
    total = problem.objective.value * (-1 if isinstance(problem.objective, cp.Maximize) else 1)
    for constraint in problem.constraints:
        sign = -1 if isinstance(constraint, cp.constraints.PSD) else 1
        total += sign * np.vdot(constraint.dual_value, constraint.expr.value).real
    return total


@pytest.mark.parametrize("pose", [unit_diagonal, inequalities, free_trace, blocks, phases, state])
def test_values_are_clarabels_and_duals_meet_the_optimality_conditions(pose):
    ours = pose()
    value = ours.solve(solver=Spectraprox(tol=1e-8))
    assert ours.status == cp.OPTIMAL
    assert value == pytest.approx(pose().solve(solver=cp.CLARABEL), rel=1e-6)
    assert ours.solution.opt_val == pytest.approx(value)
    X = ours.variables()[0]
    assert np.linalg.eigvalsh(X.value)[0] > -1e-12
    for constraint in ours.constraints:
        assert np.max(constraint.violation()) < 1e-6
        if isinstance(constraint, cp.constraints.PSD):
            assert np.linalg.eigvalsh(constraint.dual_value)[0] > -1e-6
        elif isinstance(constraint, cp.constraints.Inequality):
            assert np.min(constraint.dual_value) >= 0
    # With feasible duals, the Lagrangian is the optimum at every X in the variable's own set. The
    # multiplier of a declared PSD attribute is not shown, so there it may only rise from X.
    least = value * (-1 if isinstance(ours.objective, cp.Maximize) else 1)
    assert lagrangian(ours, X.value) == pytest.approx(least, abs=1e-6)
    for seed in range(5):
        root = symmetric(N, 10 + seed, X.is_complex())
        square = root @ root
        found = lagrangian(ours, (square + square.conj().T) / 2)
        assert found >= least - 1e-6 if X.attributes["PSD"] else found == pytest.approx(least)


def test_redundant_and_entrywise_constraints():
    X = cp.Variable((N, N), PSD=True)
    edges = adjacency(N) == 2
    constraints = [cp.trace(X) == 1, cp.multiply(edges, X) == 0, X >= 0, X == X.T, X <= np.inf]
    problem = cp.Problem(cp.Maximize(cp.sum(X)), constraints)
    expected = cp.Problem(problem.objective, constraints[:-1]).solve(solver=cp.CLARABEL)
    assert problem.solve(solver=Spectraprox()) == pytest.approx(expected, rel=1e-5)


def test_a_psd_variable_may_be_constrained_again():
    X = cp.Variable((N, N), PSD=True)
    cone, least = X >> 0, np.linalg.eigvalsh(C)[0]
    problem = cp.Problem(cp.Minimize(cp.trace(C @ X)), [cone, cp.trace(X) == 1])
    assert problem.solve(solver=Spectraprox(tol=1e-8)) == pytest.approx(least)
    np.testing.assert_allclose(cone.dual_value, C - least * np.eye(N), atol=1e-6)


def test_infeasible_with_a_certificate():
    X = cp.Variable((3, 3), symmetric=True)
    cone, diagonal, corner = X >> 0, cp.diag(X) == 1, X[0, 1] >= 2
    problem = cp.Problem(cp.Minimize(cp.sum(X)), [cone, diagonal, corner])
    assert problem.solve(solver=Spectraprox()) == np.inf
    assert problem.status == cp.INFEASIBLE and X.value is None
    assert diagonal.dual_value.sum() - 2 * corner.dual_value == pytest.approx(-1)
    assert corner.dual_value > 0 and np.linalg.eigvalsh(cone.dual_value)[0] > -1e-6


def test_unbounded_and_degenerate():
    X = cp.Variable((3, 3), PSD=True)
    outcomes = [
        (cp.Maximize(cp.trace(X)), [X[0, 0] == 1], cp.UNBOUNDED),
        (cp.Maximize(cp.trace(X)), [], cp.UNBOUNDED),
        (cp.Minimize(cp.trace(X)), [], cp.OPTIMAL),
        (cp.Minimize(0), [cp.diag(X) == 1], cp.OPTIMAL),
        (cp.Minimize(cp.trace(X)), [0 * X[0, 0] == 1], cp.INFEASIBLE),
    ]
    for objective, constraints, status in outcomes:
        problem = cp.Problem(objective, constraints)
        problem.solve(solver=Spectraprox())
        assert problem.status == status


def test_a_limit_is_a_user_limit_with_a_valid_bound():
    problem = unit_diagonal()
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver=Spectraprox(), max_iters=1)
    stats, early = problem.solver_stats, problem.value
    assert (problem.status, stats.num_iters, stats.solver_name) == (cp.USER_LIMIT, 1, "SPECTRAPROX")
    assert early <= problem.solve(solver=cp.CLARABEL) <= stats.extra_stats.bound + 3


def test_a_parameter_changes_and_the_solve_starts_warm():
    X, weight = cp.Variable((N, N), PSD=True), cp.Parameter(value=1.0)
    problem = cp.Problem(cp.Maximize(cp.trace(C @ X) + weight * X[0, 1]), [cp.diag(X) == 1])
    problem.solve(solver=Spectraprox())
    weight.value = 1.001
    warm, steps = problem.solve(solver=Spectraprox()), problem.solver_stats.num_iters
    problem.solve(solver=Spectraprox(), warm_start=False)
    assert steps < problem.solver_stats.num_iters
    assert warm == pytest.approx(problem.solve(solver=cp.CLARABEL), rel=1e-5)


X, Y = cp.Variable((3, 3), PSD=True), cp.Variable((3, 3), symmetric=True)
REFUSED = [
    (-cp.log_det(X), [], "exponential cones"),
    (cp.trace(X), [cp.exp(X[0, 1]) <= 2], "exponential cones"),
    (cp.trace(Y), [Y >= 0], "no semidefinite constraints"),
    (cp.Variable(boolean=True) + cp.trace(X), [], "mixed-integer"),
]


@pytest.mark.parametrize(("objective", "constraints", "reason"), REFUSED)
def test_anything_else_is_refused_before_any_work(objective, constraints, reason, monkeypatch):
    monkeypatch.delattr(_native, "Data")
    with pytest.raises(cp.SolverError, match=reason):
        cp.Problem(cp.Minimize(objective), constraints).solve(solver=Spectraprox())


@pytest.mark.parametrize(("kind", "scale"), [("symmetric", 1), ("symmetric", 3), ("hermitian", 1)])
def test_the_option_trace_bounds_the_trace_of_the_variable(kind, scale):
    X = cp.Variable((N, N), **{kind: True})
    value = cp.trace(C @ X) if kind == "symmetric" else cp.real(cp.trace(C @ X))
    problem = cp.Problem(cp.Maximize(value), [scale * X >> 0])
    with pytest.warns(UserWarning, match="trace"):
        problem.solve(solver=Spectraprox(), trace=5)
    assert problem.value == pytest.approx(5 * np.linalg.eigvalsh(C)[-1], rel=1e-5)


@pytest.mark.parametrize("method", ["auto", "primal-dual"])
def test_the_dual_of_a_fixed_trace_is_the_top_eigenvalue(method):
    X, shift = cp.Variable((N, N), PSD=True), cp.Parameter()
    problem = cp.Problem(cp.Maximize(cp.trace(C @ X) + shift * cp.trace(X)), [cp.trace(X) == 2])
    for shift.value in (0, 5):
        problem.solve(solver=Spectraprox(method=method))
        expected = np.linalg.eigvalsh(C)[-1] + shift.value
        assert problem.constraints[0].dual_value == pytest.approx(expected, rel=1e-5)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("far", [30, 500, 4000])
def test_the_far_minimum_of_a_quartic(far):
    quartic = np.polynomial.Polynomial([1, -1, 1, -2.2 / far, 1 / far**2])
    X = cp.Variable((3, 3), PSD=True)
    moments = cp.hstack([X[0, 0], X[0, 1], X[1, 1], X[1, 2], X[2, 2]])
    problem = cp.Problem(cp.Minimize(quartic.coef @ moments), [X[0, 0] == 1, X[0, 2] == X[1, 1]])
    least = quartic(quartic.deriv().roots().real).min()
    assert problem.solve(solver=Spectraprox()) == pytest.approx(least, rel=1e-5)


def test_a_bound_with_a_condition_comes_with_a_warning():
    # Every multiple of the matrix of ones may be added, so the dual has no interior.
    X = cp.Variable((2, 2), PSD=True)
    distance = X[0, 0] + X[1, 1] - 2 * X[0, 1]
    problem = cp.Problem(cp.Maximize(distance), [distance <= 3])
    with pytest.warns(UserWarning, match="proved for every X of trace up to"):
        assert problem.solve(solver=Spectraprox()) == pytest.approx(3, rel=1e-5)
    assert problem.solver_stats.extra_stats.report["conditional"]
