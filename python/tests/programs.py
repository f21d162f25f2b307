"""Semidefinite programs in the forms that people write them in CVXPY. Each takes an order n."""

import cvxpy as cp
import numpy as np

PROGRAMS = {}


def program(build):
    PROGRAMS[build.__name__] = build
    return build


def random():
    return np.random.default_rng(0)


def graph(n):
    upper = np.triu(random().random((n, n)) < min(0.5, 10 / n), 1) * 1.0
    return upper + upper.T


def spiked(n):
    r, spike = random(), np.zeros(n)
    spike[: max(2, n // 10)] = r.integers(1, 11, max(2, n // 10))
    noise = r.standard_normal((n, n))
    return np.outer(spike, spike) / (spike @ spike) + (noise + noise.T) / n / 2**0.5


def distances(n):
    r = random()
    points = 2 * r.standard_normal((5, 10))[np.arange(n) % 5] + r.standard_normal((n, 10))
    return ((points[:, None] - points) ** 2).sum(2)


def intensities(n, outliers=0.0):
    """6n measurements (aᵀx)², as a function of X = xxᵀ and as numbers."""
    r = random()
    A, x = r.standard_normal((6 * n, n)), r.standard_normal(n) / n**0.5
    b = np.where(r.random(6 * n) < outliers, r.uniform(0, 20, 6 * n), (A @ x) ** 2)
    return (lambda X: cp.sum(cp.multiply(A @ X, A), axis=1)), b


def phases(n):
    r = random()
    z = np.exp(2j * np.pi * r.random(n))
    noise = np.triu(r.standard_normal((n, n)) + 1j * r.standard_normal((n, n)), 1)
    return np.outer(z, z.conj()) + 0.18 * n**0.5 * (noise + noise.conj().T)


def low_rank(n):
    r = random()
    return r.standard_normal((n, 2)) @ r.standard_normal((2, n)), r.random((n, n))


# The paper's five models.
@program
def sparse_pca(n):
    X = cp.Variable((n, n), PSD=True)
    return cp.Problem(
        cp.Maximize(cp.trace(spiked(n) @ X) - 0.8 / n * cp.sum(cp.abs(X))), [cp.trace(X) == 1]
    )


@program
def sparse_low_rank(n):
    X = cp.Variable((n, n), PSD=True)
    return cp.Problem(
        cp.Minimize(cp.sum_squares(X - spiked(n)) / 2 + 0.8 / n * cp.sum(cp.abs(X))),
        [cp.trace(X) == 0.7],
    )


@program
def robust_pca(n):
    r, X = random(), cp.Variable((n, n), PSD=True)
    Z, spikes = (
        r.standard_normal((n, 2)),
        np.triu(5 * r.standard_normal((n, n)) * (r.random((n, n)) < 0.05), 1),
    )
    return cp.Problem(
        cp.Minimize(cp.sum(cp.abs(X - Z @ Z.T - spikes - spikes.T))),
        [cp.trace(X) == 0.95 * (Z**2).sum()],
    )


@program
def phase_sync(n):
    X = cp.Variable((n, n), hermitian=True)
    cost = -cp.real(cp.trace(phases(n) @ X)) + 0.2 * n**1.5 * cp.norm(cp.real(cp.diag(X)) - 1)
    return cp.Problem(cp.Minimize(cost), [X >> 0, cp.real(cp.trace(X)) == n])


@program
def constrained(n):
    (measure, b), X = intensities(n), cp.Variable((n, n), PSD=True)
    return cp.Problem(
        cp.Minimize(-cp.trace(spiked(n) @ X) + 2 * cp.norm(measure(X) - b)), [cp.trace(X) == 1]
    )


# Other nonsmooth terms.
@program
def weighted_sparse_pca(n):
    X, W = cp.Variable((n, n), PSD=True), random().uniform(0.2, 0.6, (n, n)) / n
    return cp.Problem(
        cp.Maximize(cp.trace(spiked(n) @ X) - cp.sum(cp.multiply(W + W.T, cp.abs(X)))),
        [cp.trace(X) == 1],
    )


@program
def sparse_pca_in_a_ball(n):
    X = cp.Variable((n, n), PSD=True)
    return cp.Problem(
        cp.Maximize(cp.trace(spiked(n) @ X)),
        [cp.trace(X) == 1, cp.sum(cp.abs(X)) <= max(1.5, n / 20)],
    )


@program
def row_sparse_pca(n):
    X = cp.Variable((n, n), PSD=True)
    return cp.Problem(
        cp.Maximize(cp.trace(spiked(n) @ X) - 0.1 * cp.sum(cp.norm(X, axis=1))), [cp.trace(X) == 1]
    )


@program
def robust_phase_retrieval(n):
    (measure, b), X = intensities(n, outliers=0.03), cp.Variable((n, n), PSD=True)
    return cp.Problem(cp.Minimize(cp.norm1(measure(X) - b)))


@program
def huber_phase_retrieval(n):
    (measure, b), X = intensities(n, outliers=0.03), cp.Variable((n, n), PSD=True)
    return cp.Problem(cp.Minimize(cp.sum(cp.huber(measure(X) - b, 0.1)) + cp.trace(X)))


@program
def metric_learning(n):
    r, M = random(), cp.Variable((n, n), PSD=True)
    near, far = r.standard_normal((2, 5 * n, n))
    far[:, :3] *= 4
    lengths = [cp.sum(cp.multiply(U @ M, U), axis=1) for U in (near, far)]
    return cp.Problem(cp.Minimize(n * cp.trace(M) + cp.sum(cp.pos(1 + lengths[0] - lengths[1]))))


@program
def fair_pca(n):
    groups, X = random().standard_normal((4, 3, n)), cp.Variable((n, n), PSD=True)
    return cp.Problem(
        cp.Maximize(cp.min(cp.hstack([cp.trace(A.T @ A @ X) for A in groups]))), [cp.trace(X) == 1]
    )


@program
def localisation(n):
    r, Z = random(), cp.Variable((n + 2, n + 2), PSD=True)
    points, anchors, reach = (
        r.random((n, 2)),
        np.array([[0, 0], [0, 1], [1, 0], [1, 1], [0.5, 0.5]]),
        2.5 / n**0.5,
    )
    among, to_anchor = (np.linalg.norm(P[:, None] - points, axis=2) for P in (points, anchors))
    (i, j), (k, m), d = (
        np.nonzero(np.triu(among < reach, 1)),
        np.nonzero(to_anchor < 1.5 * reach),
        cp.diag(Z),
    )
    first = (
        d[i + 2] + d[j + 2] - 2 * Z[i + 2, j + 2] - (among[i, j] * r.normal(1, 0.05, len(i))) ** 2
    )
    cross = cp.multiply(anchors[k, 0], Z[0, m + 2]) + cp.multiply(anchors[k, 1], Z[1, m + 2])
    second = (anchors[k] ** 2).sum(1) - 2 * cross + d[m + 2] - to_anchor[k, m] ** 2
    return cp.Problem(cp.Minimize(cp.norm1(first) + cp.norm1(second)), [Z[:2, :2] == np.eye(2)])


@program
def nearest_correlation(n):
    X = cp.Variable((n, n), PSD=True)
    return cp.Problem(cp.Minimize(cp.norm(X - n**0.5 * spiked(n), "fro")), [cp.diag(X) == 1])


@program
def tomography(n):
    r, X = random(), cp.Variable((n, n), hermitian=True)
    A = (r.standard_normal((6 * n, n)) + 1j * r.standard_normal((6 * n, n))) / 2**0.5
    b = abs(A[:, 0]) ** 2 + 0.05 * r.standard_normal(6 * n)
    return cp.Problem(
        cp.Minimize(cp.sum_squares(cp.real(cp.sum(cp.multiply(A @ X, A.conj()), axis=1)) - b)),
        [X >> 0, cp.trace(X) == 1],
    )


# A bound on every entry.
@program
def k_means(n):
    Z = cp.Variable((n, n), PSD=True)
    return cp.Problem(
        cp.Minimize(cp.trace(distances(n) @ Z) / 2),
        [Z >= 0, cp.sum(Z, axis=1) == 1, cp.trace(Z) == 5],
    )


@program
def k_means_of_a_plain_variable(n):
    Z = cp.Variable((n, n))
    return cp.Problem(
        cp.Minimize(cp.trace(distances(n) @ Z) / 2),
        [Z >> 0, Z == Z.T, Z >= 0, Z @ np.ones(n) == 1, cp.trace(Z) == 5],
    )


@program
def block_model(n):
    group, X = np.arange(n) % 4, cp.Variable((n, n), PSD=True)
    upper = np.triu(random().random((n, n)) < np.where(group[:, None] == group, 0.5, 0.1), 1) * 1.0
    return cp.Problem(
        cp.Maximize(cp.sum(cp.multiply(upper + upper.T, X))),
        [X >= 0, cp.diag(X) == 1, cp.sum(X, axis=1) == n / 4],
    )


@program
def max_3_cut(n):
    X = cp.Variable((n, n), PSD=True)
    return cp.Problem(
        cp.Maximize(cp.sum(cp.multiply(graph(n), 1 - X)) / 3), [cp.diag(X) == 1, X >= -0.5]
    )


# Further variables and cones.
@program
def pursuit(n):
    (clean, chance), L, S = low_rank(n), cp.Variable((n, n)), cp.Variable((n, n))
    return cp.Problem(
        cp.Minimize(cp.normNuc(L) + cp.sum(cp.abs(S)) / n**0.5),
        [L + S == clean + 10 * (chance < 0.05)],
    )


@program
def noisy_completion(n):
    (clean, chance), L = low_rank(n), cp.Variable((n, n))
    return cp.Problem(
        cp.Minimize(cp.normNuc(L) + cp.sum_squares(cp.multiply(chance < 0.4, L - clean - chance)))
    )


@program
def discrimination(n):
    r, effects = random(), [cp.Variable((n // 4, n // 4), hermitian=True) for _ in range(3)]
    states = r.standard_normal((3, n // 4)) + 1j * r.standard_normal((3, n // 4))
    success = cp.real(sum(cp.trace(np.outer(v, v.conj()) @ E) for v, E in zip(states, effects)))
    return cp.Problem(
        cp.Maximize(success), [*(E >> 0 for E in effects), sum(effects) == np.eye(n // 4)]
    )


@program
def lyapunov(n):
    A, P = (
        random().standard_normal((n, n)) / n**0.5 - 1.3 * np.eye(n),
        cp.Variable((n, n), symmetric=True),
    )
    return cp.Problem(cp.Minimize(cp.trace(P)), [A.T @ P + P @ A << -np.eye(n), P >> np.eye(n) / 2])


@program
def atoms_of_constants(n):
    X, C = cp.Variable((n, n), PSD=True), spiked(n)
    return cp.Problem(
        cp.Minimize(cp.sum_squares(C) - cp.trace(C @ X) / cp.norm(C, "fro")),
        [cp.diag(X) == cp.sqrt(2)],
    )
