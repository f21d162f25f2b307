"""CVXPY programs with atoms, further variables and further cones, against SCS."""

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.tests.solver_test_helpers import StandardTestSDPs

from programs import PROGRAMS
from programs_as_terms import MODELS
from spectraprox import SolveWarning, minimize
from spectraprox._conic import routes
from spectraprox.cvxpy import Spectraprox
from support import symmetric

pytestmark = pytest.mark.filterwarnings(
    "ignore:The bound on the optimum is proved", "ignore::spectraprox.SolveWarning"
)

N, RANDOM = 8, np.random.default_rng(0)
C, W, H = symmetric(N), abs(symmetric(N, 1)), symmetric(N, 2, True)
M, V, b = RANDOM.normal(size=(N, N)) / N, RANDOM.normal(size=(20, N)), 1 + RANDOM.random(20)
MASK, EYE = W > 0.4, np.eye(N)


def distance_to_cones(vector, dims):
    """For the cones after the equations, which are their own duals."""
    ends = np.cumsum([dims.zero, dims.nonneg, *dims.soc, *np.square(dims.psd)])
    _, signed, *cones, _ = np.split(vector, ends)
    distances = [-signed.min(initial=0)]
    distances += [np.linalg.norm(cone[1:]) - cone[0] for cone in cones[: len(dims.soc)]]
    for order, cone in zip(dims.psd, cones[len(dims.soc) :], strict=True):
        matrix = cone.reshape(order, order)
        distances.append(-np.linalg.eigvalsh(matrix + matrix.T)[0] / 2)
    return max(distances)


def solve_and_check(problem, **options):
    """Checks the optimality conditions of CVXPY's conic form, and gives how it was posed."""
    data, chain, inverse = problem.get_problem_data(Spectraprox())
    solved = chain.solve_via_data(problem, data, solver_opts=options)
    problem.unpack_results(solved, chain, inverse)
    assert problem.status == cp.OPTIMAL
    conic = chain.solver.invert(solved, inverse[-1])
    (x,), y = conic.primal_vars.values(), np.hstack(list(conic.dual_vars.values()))
    a, targets, c, dims = (data[name] for name in ("A", "b", "c", "dims"))
    slack = targets - a @ x
    error = 2e-5 * max(1, abs(x).max(), abs(y).max())
    assert abs(slack[: dims.zero]).max(initial=0) < error
    assert distance_to_cones(slack, dims) < error and distance_to_cones(y, dims) < error
    assert abs(a.T @ y + c).max() < error
    assert c @ x == pytest.approx(-targets @ y, rel=2e-5, abs=error)
    for figure in (problem.solution.opt_val, solved.result.answer["bound"]):
        assert figure == pytest.approx(problem.value, rel=2e-5, abs=error)
    return solved.posed


def oracle(problem):
    value = problem.solve(solver=cp.SCS, eps=1e-8)
    assert problem.status == cp.OPTIMAL
    return value


def described(posed):
    if posed.model == "sdp":
        return "sdp"
    return ", ".join(f"{term.penalty} {term.residual._linear.kind}" for term in posed.terms)


@pytest.mark.parametrize("name", PROGRAMS)
def test_programs_as_people_write_them(name):
    problem = PROGRAMS[name](20)
    solve_and_check(problem)
    assert problem.value == pytest.approx(oracle(PROGRAMS[name](20)), rel=2e-5)
    if name in MODELS:
        result, sign = minimize(*MODELS[name](20)), 1 - 2 * (problem.objective.NAME == "maximize")
        assert result.status == "optimal"
        assert sign * result.objective == pytest.approx(problem.value, rel=2e-5)


@pytest.mark.parametrize("name", [name for name in vars(StandardTestSDPs) if "test_" in name])
@pytest.mark.filterwarnings("ignore:The problem has an expression with dimension greater")
def test_cvxpys_own_suite(name):
    getattr(StandardTestSDPs, name)(solver=Spectraprox())


def misfit(X):
    return cp.sum(cp.multiply(V @ X, V), axis=1) - b


def with_variables(build, *shapes, **attributes):
    return lambda X: build(X, *(cp.Variable(shape, **attributes) for shape in shapes))


# What is added to a linear cost over the X of trace 1, the further constraints, and the terms.
REAL = {
    "asymmetric l1": (lambda X: (cp.norm1(X - M), []), "l1 all, l1 all"),
    "weights of 0": (lambda X: (cp.sum(cp.multiply(W * MASK, cp.abs(X))), []), "l1 all"),
    "masked l1": (lambda X: (cp.norm1(cp.multiply(MASK, 2 * X - C / 9)), []), "l1 all"),
    "one triangle": (lambda X: (cp.norm1(cp.upper_tri(X)), []), "l1 all"),
    "hinge": (lambda X: (cp.sum(cp.pos(C / 9 - 3 * X)), []), "hinge all"),
    "negative part": (lambda X: (cp.sum(cp.neg(misfit(X))), []), "hinge rows"),
    "quantile": (lambda X: (cp.sum(cp.maximum(0.2 * misfit(X), -misfit(X))), []), "l1 rows"),
    "Huber": (lambda X: (cp.sum(cp.multiply(W, cp.huber(2 * X - C, 0.3))), []), "huber all"),
    "two Hubers": (
        lambda X: (cp.sum(cp.huber(misfit(X), 0.5)) + cp.huber(X[0, 1] - 1, 0.1), []),
        "huber rows",
    ),
    "squares": (lambda X: (cp.sum(cp.square(misfit(X))), []), "squares rows"),
    "quadratic form": (lambda X: (cp.quad_form(cp.diag(X), C @ C), []), "squares rows"),
    "squared norm": (lambda X: (cp.norm(X - C, "fro") ** 2, []), "squares all"),
    "Frobenius": (lambda X: (3 * cp.norm(X - C / 9, "fro"), []), "l2 all"),
    "asymmetric Frobenius": (lambda X: (3 * cp.norm(X - M, "fro"), []), "l1 rows"),
    "diagonal": (lambda X: (3 * cp.norm(cp.diag(X) - 0.2), []), "l1 diagonal"),
    "columns": (lambda X: (b[:N] @ cp.norm(V @ X, axis=0) / 9, []), "l1 rows"),
    "largest misfit": (lambda X: (cp.norm_inf(misfit(X)), []), "maximum rows"),
    "largest modulus": (lambda X: (9 * cp.max(cp.abs(X - C / 9)), []), "maximum rows"),
    "two maxima": (
        lambda X: (cp.sum(cp.max(X[:2], axis=1)) - cp.min(cp.diag(X)), []),
        "maximum rows, maximum rows, maximum rows",
    ),
    "l1 ball": (lambda X: (0, [cp.norm1(misfit(X)) / 2 <= 6]), "l1-ball rows"),
    "group ball": (lambda X: (0, [cp.sum(cp.norm(X, axis=0)) <= 1.5]), "l1-ball rows"),
    "Frobenius ball": (lambda X: (0, [cp.norm(X, "fro") <= 0.6]), "l2-ball all"),
    "ball of squares": (lambda X: (0, [2 * cp.sum_squares(X - EYE / N) <= 0.5]), "l2-ball all"),
    "many balls": (
        lambda X: (0, [cp.norm(X, axis=1) <= 0.3, cp.sum_squares(misfit(X)) <= 20]),
        "within rows",
    ),
    "a box": (lambda X: (cp.norm1(X) / 9, [cp.abs(2 * X) <= 0.4]), "l1 all, >= all, <= all"),
    "rows that sum to 1": (
        lambda X: (cp.norm1(X) / 9, [cp.sum(X, axis=1) == 0.3, cp.upper_tri(X) >= -0.01]),
        "== product, l1 all, >= all",
    ),
    "own epigraph": (
        with_variables(lambda X, t: (2 * t, [cp.norm1(X) + X[0, 1] <= t]), ()),
        "l1 all",
    ),
    "own cone": (
        with_variables(lambda X, t: (t, [cp.SOC(t + 1, misfit(X)), cp.SOC(1 + t, X[0])]), ()),
        "sdp",
    ),
    "own slacks": (
        with_variables(
            lambda X, p, q: (cp.sum(p + 2 * q), [misfit(X) == p - q]), 20, 20, nonneg=True
        ),
        "hinge rows",
    ),
    "own outliers": (
        with_variables(lambda X, S: (cp.sum_squares(C - X - S) + cp.norm1(S), []), (N, N)),
        "huber all",
    ),
    "a chain of equations": (
        with_variables(lambda X, u: (cp.norm1(u), [(C + 5 * EYE) @ u == X[0]]), N),
        "l1 rows",
    ),
    "a Fantope": (lambda X: (cp.norm1(X) / 4, [X << EYE / 2]), "== rows, l1 all"),
    "an intercept": (
        with_variables(lambda X, c: (cp.norm1(misfit(X) - c), []), ()),
        "l1 rows, == rows",
    ),
    "noise in a ball": (
        with_variables(lambda X, s: (cp.norm1(s), [cp.norm(X[0] + s - C[0]) <= 0.5]), N),
        "l1 rows, within rows, == rows",
    ),
    "shared moduli": (
        lambda X: (cp.sum(cp.abs(X)) / 9, [cp.abs(X) <= 0.2]),
        "l1 all, >= all, <= all",
    ),
    "a shared norm": (lambda X: (cp.norm(X[0]), [cp.norm(X[0]) <= 0.1]), "l1 rows, within rows"),
    "a bound by X": (lambda X: (0, [cp.norm(X[0]) <= X[1, 1], cp.sum(cp.pos(X)) <= 2]), "sdp"),
    "a 3-norm and a root": (lambda X: (cp.pnorm(cp.diag(X), 3) - cp.sqrt(X[0, 0]), []), "sdp"),
    "a dead zone": (lambda X: (cp.sum(cp.pos(cp.abs(X[0] - 0.1) - 0.05)), []), "hinge rows"),
    "the largest three": (lambda X: (cp.sum_largest(cp.diag(X), 3), []), "hinge rows, == rows"),
    "a largest eigenvalue": (lambda X: (cp.lambda_max(X + M @ M.T), []), "sdp"),
    "a spectral norm": (lambda X: (cp.sigma_max(X[:3] - M[:3]), []), "sdp"),
    "a nuclear ball": (lambda X: (0, [cp.normNuc(X - EYE / N) <= 0.5]), "sdp"),
    "constants": (lambda X: (cp.exp(-1) * cp.norm1(X) + cp.log(2), []), "l1 all"),
}
COMPLEX = {
    "moduli": (lambda X: (cp.norm1(X - H / 9), []), "l1 all"),
    "weighted moduli": (lambda X: (cp.sum(cp.multiply(W, cp.abs(X))), []), "l1 all"),
    "some moduli": (lambda X: (cp.norm1(X @ H[0]), []), "l1 rows"),
    "real parts": (lambda X: (cp.norm1(cp.real(X[:4])), []), "l1 rows"),
    "complex squares": (lambda X: (cp.sum_squares(X - H), []), "squares all"),
    "complex Frobenius": (lambda X: (3 * cp.norm(X - H / 9, "fro"), []), "l2 all"),
    "a ball of moduli": (lambda X: (0, [cp.norm1(X) <= 2, X[0, 1] == 0.05j]), None),
    "bounded moduli": (lambda X: (0, [cp.abs(X) <= 0.15]), "within rows"),
    "shared complex moduli": (
        lambda X: (cp.sum(cp.abs(X)) / 9, [cp.abs(X) <= 0.15]),
        "within rows, l1 all",
    ),
    "a real block too": (
        with_variables(
            lambda X, Y: (cp.norm1(cp.real(X[:3, :3]) - Y) + cp.norm1(Y - 1), []), (3, 3), PSD=True
        ),
        "l1 rows, == rows",
    ),
}


def posed(name):
    X = cp.Variable((N, N), **{"hermitian" if name in COMPLEX else "symmetric": True})
    cost, constraints = (REAL | COMPLEX)[name][0](X)
    linear = cp.real(cp.trace(H @ X)) if name in COMPLEX else cp.trace(C @ X)
    return cp.Problem(cp.Maximize(2 - linear - cost), [X >> 0, cp.trace(X) == 1, *constraints])


@pytest.mark.parametrize("name", [*REAL, *COMPLEX])
def test_atoms_fold_into_terms(name):
    problem, expected = posed(name), (REAL | COMPLEX)[name][1]
    found = described(solve_and_check(problem, tol=1e-7))
    assert problem.value == pytest.approx(oracle(posed(name)), rel=1e-5)
    assert found == (expected or found)


@pytest.mark.parametrize("name", ["Huber", "squares", "many balls", "moduli", "own outliers"])
def test_what_folds_can_also_be_lifted(name, monkeypatch):
    monkeypatch.setattr(routes, "_PATIENCE", 1)
    assert described(solve_and_check(posed(name))) == "sdp"


@pytest.mark.parametrize("name", ["k_means", "k_means_of_a_plain_variable", "max_3_cut"])
def test_a_bound_on_all_entries_of_a_large_program_is_one_term(name, monkeypatch):
    monkeypatch.setattr(routes, "_SMALL", 0)
    assert ">= all" in described(solve_and_check(PROGRAMS[name](20)))


@pytest.mark.parametrize("name", ["l1 ball", "ball of squares", "many balls", "own slacks"])
def test_the_users_duals_are_those_of_scs(name):
    ours, theirs = posed(name), posed(name)
    ours.solve(solver=Spectraprox(tol=1e-8))
    oracle(theirs)
    for found, right in zip(ours.constraints, theirs.constraints, strict=True):
        np.testing.assert_allclose(found.dual_value, right.dual_value, atol=2e-3)


def test_infeasible_and_unbounded_with_atoms():
    X, t = cp.Variable((3, 3), PSD=True), cp.Variable()
    for cost, constraints, status in (
        (cp.norm1(X), [cp.trace(X) == 1, X[0, 1] >= 1], cp.INFEASIBLE),
        (cp.trace(X), [cp.norm(X[0]) <= -1], cp.INFEASIBLE),
        (cp.norm1(X), [0 * X[0, 0] == 1], cp.INFEASIBLE),
        (cp.abs(X[0, 1]) - cp.trace(X), [], cp.UNBOUNDED),
        (t + cp.norm1(X), [cp.trace(X) == 1], cp.UNBOUNDED),
        (t, [cp.trace(X) == -1], cp.INFEASIBLE),
    ):
        problem = cp.Problem(cp.Minimize(cost), constraints)
        problem.solve(solver=Spectraprox())
        assert problem.status == status


def test_a_parameter_changes_and_the_terms_start_warm():
    X, weight = cp.Variable((N, N), PSD=True), cp.Parameter(nonneg=True, value=0.5)
    gain = cp.trace(C @ X) - weight * cp.norm1(X) + cp.sqrt(weight)
    problem = cp.Problem(cp.Maximize(gain), [cp.trace(X) == 1])
    problem.solve(solver=Spectraprox())
    cold, weight.value = problem.solver_stats.num_iters, 0.5001
    warm = problem.solve(solver=Spectraprox())
    assert problem.solver_stats.num_iters < cold
    assert warm == pytest.approx(problem.solve(solver=cp.CLARABEL), rel=1e-5)


def test_an_infinite_offset_is_an_error():
    X = cp.Variable((2, 2), PSD=True)
    with pytest.raises(ValueError, match="infinite constant"):
        cp.Problem(cp.Minimize(cp.norm1(X - np.inf))).solve(solver=Spectraprox())


def test_the_bound_can_be_read_after_a_stall():
    # X₀₁ grows without limit, but along no ray.
    X = cp.Variable((2, 2), PSD=True)
    problem = cp.Problem(cp.Maximize(X[0, 1] + 3), [X[0, 0] == 1])
    with pytest.raises(cp.SolverError, match="stalled.*bound"):
        problem.solve(solver=Spectraprox())
    result = problem.solver_stats.extra_stats
    assert result.status == "stalled" and result.answer["bound"] == result.bound + 3


def test_a_large_program_that_does_not_fold_says_why(monkeypatch):
    monkeypatch.setattr(routes, "_SMALL", 0)
    with pytest.warns(SolveWarning, match="sum of penalties that is no norm"):
        posed("a bound by X").solve(solver=Spectraprox())
    with pytest.raises(ValueError, match="add a constraint"):
        posed("hinge").solve(solver=Spectraprox(trace=2))
