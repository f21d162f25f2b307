"""Models of one's own, against the same models in CVXPY."""

import pickle

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse

import spectraprox as sp
from support import symmetric

pytestmark = pytest.mark.filterwarnings("ignore::spectraprox.SolveWarning")

N, RANDOM = 6, np.random.default_rng(0)
M, W, H = symmetric(N), abs(symmetric(N, 1)), symmetric(N, 2, True)
V, b, u = RANDOM.normal(size=(20, N)), RANDOM.random(20), RANDOM.normal(size=N)
U = V + 1j * RANDOM.normal(size=V.shape)
A = scipy.sparse.random_array((9, N * N), density=0.2, rng=RANDOM).tocsr()
ROWS, COLUMNS, LABELS = np.array([0, 1, 4, 5]), np.array([3, 0, 4, 2]), np.arange(20) % 3


def quadratic(X, vectors=V):
    return cp.sum(cp.multiply(vectors.conj() @ X, vectors), axis=1)


# Each is the variable's trace, and the cost and constraints as we and as CVXPY write them.
REAL = {
    "weighted sparse PCA": (
        1,
        lambda X: (-X.inner(M) + sp.l1(X, weights=0.3 * W), []),
        lambda X: (-cp.trace(M @ X) + cp.sum(cp.multiply(0.3 * W, cp.abs(X))), []),
    ),
    "a ball": (
        1,
        lambda X: (-X.inner(M), [sp.l1(X) <= 2, sp.l2(2 * X.diagonal()) <= 1.2]),
        lambda X: (-cp.trace(M @ X), [cp.sum(cp.abs(X)) <= 2, cp.norm(2 * cp.diag(X)) <= 1.2]),
    ),
    "three cuts": (
        None,
        lambda X: (X.inner(scipy.sparse.csr_array(np.triu(W))), [X.diagonal() == 1, X >= -0.3]),
        lambda X: (cp.trace(np.triu(W) @ X), [cp.diag(X) == 1, X >= -0.3]),
    ),
    "a free trace": (
        None,
        lambda X: (sp.l1(X.quadratic(V) - b) + 2 * sp.l2(X @ u - 1), []),
        lambda X: (cp.norm1(quadratic(X) - b) + 2 * cp.norm(X @ u - 1), []),
    ),
    "negative scales": (
        2,
        lambda X: (sp.hinge(1 - 2 * X[ROWS, COLUMNS]) + sp.maximum(b - X.quadratic(V) / 2), []),
        lambda X: (cp.sum(cp.pos(1 - 2 * X[ROWS, COLUMNS])) + cp.max(b - quadratic(X) / 2), []),
    ),
    "squares and Huber": (
        None,
        lambda X: (sp.squares(M - 3 * X) / 2 + sp.huber(2 * X.measure(A) - 1, 0.3), [-X[0] <= 0]),
        lambda X: (
            cp.sum_squares(M - 3 * X) / 2 + cp.sum(cp.huber(2 * A @ cp.vec(X, "C") - 1, 0.3)),
            [X[0] >= 0],
        ),
    ),
    "groups": (
        1,
        lambda X: (
            sp.l2(X.quadratic(V) - b, groups=LABELS, weights=[1, 2, 3])
            + sp.l2(X - M, groups=np.indices((N, N))[0])
            + sp.l2(X.measure(A), groups=[[4, 0], [0, 8, 2]]),
            [],
        ),
        lambda X: (
            sum((k + 1) * cp.norm((quadratic(X) - b)[LABELS == k]) for k in range(3))
            + cp.sum(cp.norm(X - M, axis=1))
            + sum(cp.norm(A[own] @ cp.vec(X, "C")) for own in ([4, 0], [0, 8, 2])),
            [],
        ),
    ),
    "sums of maps": (
        1,
        lambda X: (X[0, 1] - X.inner(M) + sp.maximum(X), [X[0, 0] == X[1, 1], X.inner(W) <= 1]),
        lambda X: (
            X[0, 1] - cp.trace(M @ X) + cp.max(X),
            [X[0, 0] == X[1, 1], cp.trace(W @ X) <= 1],
        ),
    ),
    "no term": (
        2,
        lambda X: (X.quadratic(u) - X.inner(M), []),
        lambda X: (u @ X @ u - cp.trace(M @ X), []),
    ),
}
COMPLEX = {
    "moduli": (
        1,
        lambda X: (X.inner(H) + sp.l1(X - H / 9, weights=W), [X[0, 1] == 0.1j]),
        lambda X: (
            cp.real(cp.trace(H @ X)) + cp.sum(cp.multiply(W, cp.abs(X - H / 9))),
            [X[0, 1] == 0.1j],
        ),
    ),
    "parts": (
        1,
        lambda X: (
            X[0, 2].imag + sp.l2(X.quadratic(U) - b) + sp.l1(X @ U[0]),
            [X[1, 3].real >= 0.1],
        ),
        lambda X: (
            cp.imag(X[0, 2]) + cp.norm(cp.real(quadratic(X, U)) - b) + cp.norm1(X @ U[0]),
            [cp.real(X[1, 3]) >= 0.1],
        ),
    ),
}


@pytest.mark.parametrize("name", [*REAL, *COMPLEX])
def test_the_optimum_is_clarabels(name):
    (trace, ours, theirs), is_complex = (REAL | COMPLEX)[name], name in COMPLEX
    result = sp.minimize(*ours(sp.Variable(N, trace=trace, complex=is_complex)))
    X = cp.Variable((N, N), **{"hermitian" if is_complex else "symmetric": True})
    cost, constraints = theirs(X)
    constraints += [X >> 0] + ([cp.trace(X) == trace] if trace else [])
    right = cp.Problem(cp.Minimize(cost), constraints).solve(solver=cp.CLARABEL)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(right, rel=2e-5)
    assert result.bound <= right + 1e-6 * abs(right)
    X.value = result.factor @ result.factor.conj().T
    assert cost.value == pytest.approx(result.objective, rel=1e-9)
    assert all(np.max(constraint.violation()) < 1e-4 for constraint in constraints)


def test_a_result_is_pickled_and_starts_another_solve():
    model = REAL["a ball"][1](sp.Variable(N, trace=1))
    first = pickle.loads(pickle.dumps(sp.minimize(*model)))
    again = sp.minimize(*model, warm_start=first)
    assert again.status == "optimal" and again.report["iterations"] < first.report["iterations"] / 2
    assert "optimal" in repr(first) and first.dual.shape == (N + N * N,)


def test_a_constant_in_the_cost_moves_the_objective_and_the_bound():
    X = sp.Variable(N, trace=1)
    plain = sp.minimize(X.inner(M), [sp.l1(X) <= 2])
    moved = sp.minimize(5 - 2 * (1 - X.inner(M) / 2), [sp.l1(X) + 1 <= 3])
    assert [moved.objective, moved.bound] == pytest.approx([plain.objective + 3, plain.bound + 3])
    assert moved.report["objective"] == moved.objective
    assert f"{moved.objective:.9f}"[:7] in repr(moved)


X = sp.Variable(N, trace=1)
MISTAKES = [
    (lambda: X - np.ones(N + 1), "shape"),
    (lambda: X.quadratic(V.T), "a row"),
    (lambda: X.inner(M * np.nan), "NaN"),
    (lambda: sp.l1(X, weights=-W), "negative"),
    (lambda: sp.l2(X, weights=W), "one weight"),
    (lambda: X.inner(M) - sp.l1(X), "not convex"),
    (lambda: sp.l1(X) >= 1, "not convex"),
    (lambda: sp.squares(X) <= 1, "only l1"),
    (lambda: 0 <= X <= 1, "two of them"),
    (lambda: W * X, "weights"),
    (lambda: sp.l1(M), "takes a map"),
    (lambda: sp.l2(X.diagonal(), groups=[[0, N]]), "groups"),
    (lambda: sp.minimize(X), "no real number"),
    (lambda: sp.minimize(sp.l1(X) + np.ones(2)), "one real number"),
    (lambda: sp.minimize(sp.l1(X), X >= 0), "list"),
    (lambda: sp.minimize(sp.l1(X) + sp.l1(sp.Variable(N))), "2 variables"),
    (lambda: sp.minimize(sp.l1(X, weights=np.triu(W))), "term 1.*Hermitian"),
    (lambda: sp.minimize(sp.l1(X - H)), "make X complex"),
    (lambda: sp.minimize(0, [sp.Variable(N, complex=True) >= 0]), "real values"),
    (lambda: sp.minimize(sp.l1(X), tolerance=1), "tolerance"),
    (lambda: sp.minimize(sp.l1(sp.Variable(3_000_000))), "memory"),
]


@pytest.mark.parametrize(("mistake", "cause"), MISTAKES)
def test_a_mistake_is_named_before_any_solve(mistake, cause):
    with pytest.raises((ValueError, TypeError, MemoryError), match=cause):
        mistake()


@pytest.mark.parametrize("options", [{"loss": "l1"}, {"loss": "huber", "huber_threshold": 0.2}])
def test_least_squares_takes_a_robust_loss(options):
    result = sp.solve("least-squares", V, rhs=b, **options)
    residual = quadratic(cp.Variable((N, N), PSD=True)) - b
    loss = cp.norm1(residual) if options["loss"] == "l1" else cp.sum(cp.huber(residual, 0.2)) / 2
    right = cp.Problem(cp.Minimize(loss)).solve(solver=cp.CLARABEL)
    assert result.status == "optimal" and result.objective == pytest.approx(right, rel=2e-5)
