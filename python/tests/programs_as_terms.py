"""Those of `programs` that have one matrix, as a cost and constraints for `minimize`."""

import numpy as np
import scipy.sparse

import spectraprox as sp
from programs import distances, graph, low_rank, phases, random, spiked

MODELS = {}


def model(build):
    MODELS[build.__name__] = build
    return build


def misfit(X, outliers=0.0):
    n, r = X.shape[0], random()
    A, x = r.standard_normal((6 * n, n)), r.standard_normal(n) / n**0.5
    b = np.where(r.random(6 * n) < outliers, r.uniform(0, 20, 6 * n), (A @ x) ** 2)
    return X.quadratic(A) - b


def trace(X):
    return X.inner(scipy.sparse.eye_array(X.shape[0]))


def corner(matrix):
    """The symmetric matrix that has it as its upper right block."""
    return np.block([[0 * matrix, matrix], [matrix.T, 0 * matrix]])


@model
def sparse_pca(n):
    X = sp.Variable(n, trace=1)
    return -X.inner(spiked(n)) + 0.8 / n * sp.l1(X), []


@model
def sparse_low_rank(n):
    X = sp.Variable(n, trace=0.7)
    return sp.squares(X - spiked(n)) / 2 + 0.8 / n * sp.l1(X), []


@model
def robust_pca(n):
    r = random()
    Z = r.standard_normal((n, 2))
    spikes = np.triu(5 * r.standard_normal((n, n)) * (r.random((n, n)) < 0.05), 1)
    return sp.l1(sp.Variable(n, trace=0.95 * (Z**2).sum()) - Z @ Z.T - spikes - spikes.T), []


@model
def phase_sync(n):
    X = sp.Variable(n, trace=n, complex=True)
    return -X.inner(phases(n)) + 0.2 * n**1.5 * sp.l2(X.diagonal() - 1), []


@model
def constrained(n):
    X = sp.Variable(n, trace=1)
    return -X.inner(spiked(n)) + 2 * sp.l2(misfit(X)), []


@model
def weighted_sparse_pca(n):
    X, W = sp.Variable(n, trace=1), random().uniform(0.2, 0.6, (n, n)) / n
    return -X.inner(spiked(n)) + sp.l1(X, weights=W + W.T), []


@model
def sparse_pca_in_a_ball(n):
    X = sp.Variable(n, trace=1)
    return -X.inner(spiked(n)), [sp.l1(X) <= max(1.5, n / 20)]


@model
def row_sparse_pca(n):
    X = sp.Variable(n, trace=1)
    return -X.inner(spiked(n)) + 0.1 * sp.l2(X, groups=np.indices((n, n))[0]), []


@model
def robust_phase_retrieval(n):
    return sp.l1(misfit(sp.Variable(n), outliers=0.03)), []


@model
def huber_phase_retrieval(n):
    X = sp.Variable(n)
    return sp.huber(misfit(X, outliers=0.03), 0.1) + trace(X), []


@model
def metric_learning(n):
    M, (near, far) = sp.Variable(n), random().standard_normal((2, 5 * n, n))
    far[:, :3] *= 4
    rows = np.einsum("ki,kj->kij", near, near) - np.einsum("ki,kj->kij", far, far)
    return n * trace(M) + sp.hinge(1 + M.measure(rows.reshape(5 * n, -1))), []


@model
def fair_pca(n):
    groups, X = random().standard_normal((4, 3, n)), sp.Variable(n, trace=1)
    return sp.maximum(-X.measure(np.array([(A.T @ A).ravel() for A in groups]))), []


@model
def nearest_correlation(n):
    X = sp.Variable(n)
    return sp.l2(X - n**0.5 * spiked(n)), [X.diagonal() == 1]


@model
def tomography(n):
    r, X = random(), sp.Variable(n, trace=1, complex=True)
    A = (r.standard_normal((6 * n, n)) + 1j * r.standard_normal((6 * n, n))) / 2**0.5
    b = abs(A[:, 0]) ** 2 + 0.05 * r.standard_normal(6 * n)
    return sp.squares(X.quadratic(A.conj()) - b), []


@model
def k_means(n):
    Z = sp.Variable(n, trace=5)
    return Z.inner(distances(n)) / 2, [Z >= 0, Z @ np.ones(n) == 1]


@model
def block_model(n):
    group, X = np.arange(n) % 4, sp.Variable(n)
    upper = np.triu(random().random((n, n)) < np.where(group[:, None] == group, 0.5, 0.1), 1) * 1.0
    return -X.inner(upper + upper.T), [X >= 0, X.diagonal() == 1, X @ np.ones(n) == n / 4]


@model
def max_3_cut(n):
    X, edges = sp.Variable(n), graph(n)
    return (X.inner(edges) - edges.sum()) / 3, [X.diagonal() == 1, X >= -0.5]


# The nuclear norm of L is the least tr X / 2 with L as the corner of X.
@model
def pursuit(n):
    (clean, chance), X = low_rank(n), sp.Variable(2 * n)
    residual = X - corner(clean + 10 * (chance < 0.05))
    return (trace(X) + sp.l1(residual, weights=corner(np.ones((n, n)))) / n**0.5) / 2, []


@model
def noisy_completion(n):
    (clean, chance), X = low_rank(n), sp.Variable(2 * n)
    return (trace(X) + sp.squares(X - corner(clean + chance), weights=corner(chance < 0.4))) / 2, []
