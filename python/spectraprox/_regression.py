"""Weighted regressions of many rows on one basis, with each row's own weights."""

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.float64]

# The most numbers that the products of all pairs of basis vectors may take.
_MAX_PRODUCTS = 4_000_000
# Rows go in blocks of about so many cells, which keeps the arrays of a step in the cache.
_BLOCK_CELLS = 16_384

_MAX_STEPS = 100
# Of the duality gap for each cell, relative to the row's median entry.
_TOLERANCE = 1e-9
# Relative to that median. Only the sign of a larger outlier matters.
_LARGEST_ENTRY = 1e12
# The share of the way to the boundary that an interior-point step may go.
_STEP_SHARE = 0.99


class Basis:
    """Vectors B, one a row, and the normal matrices B diag(w) Bᵀ of their weighted regressions."""

    def __init__(self, vectors: Matrix) -> None:
        self.vectors = np.ascontiguousarray(vectors)
        self.rank, self.columns = vectors.shape
        self._products: Matrix | None = None
        if self.rank**2 * self.columns <= _MAX_PRODUCTS:
            self._products = (vectors[:, np.newaxis] * vectors).reshape(-1, self.columns)

    def normal_matrices(self, weights: Matrix) -> Matrix:
        """One for each row of `weights`."""
        if self._products is not None:
            return (weights @ self._products.T).reshape(-1, self.rank, self.rank)
        scaled = (self.vectors * np.sqrt(row) for row in weights)
        return np.array([vectors @ vectors.T for vectors in scaled])

    def blocks(self, rows: NDArray[np.intp]) -> list[NDArray[np.intp]]:
        """`rows`, split into the groups that are fitted together."""
        size = max(min(_BLOCK_CELLS // self.columns, _MAX_PRODUCTS // self.rank**2), 1)
        return [rows[start : start + size] for start in range(0, len(rows), size)]


def solve_each(matrices: Matrix, *sides: Matrix) -> list[Matrix]:
    """Solves each row's normal equations, for its row of each of `sides`. It overwrites `matrices`."""
    # Weights that span many orders of magnitude can make a matrix singular within rounding.
    diagonal = np.einsum("ijj->ij", matrices)
    diagonal *= 1 + 1e-14
    return list(np.moveaxis(np.linalg.solve(matrices, np.stack(sides, axis=2)), 2, 0))


def median_sizes(rows: Matrix) -> Matrix:
    """A column with the median size of each row's nonzero entries, or 0 if it has none."""
    # Sorting puts them last.
    middle = rows.shape[1] - 1 - np.count_nonzero(rows, axis=1, keepdims=True) // 2
    return np.take_along_axis(np.sort(np.abs(rows), axis=1), middle, axis=1)


def least_deviations(rows: Matrix, basis: Basis) -> Matrix:
    """For each complete row x, the z that minimises ‖x − zB‖₁. The vectors of B are orthonormal.

    This is a primal-dual interior-point method. It splits x − zB = p − q with p, q ≥ 0. The dual is
    max ⟨x, u⟩ with Bu = 0 and slacks a = 1 − u ≥ 0 and b = 1 + u ≥ 0. Each step is Newton's on
    pa = qb = μ. Each row has its own μ and stops on its own, so none affects another.
    """
    vectors = basis.vectors
    sizes = median_sizes(rows)
    rows = np.clip(rows / np.where(sizes > 0, sizes, 1.0), -_LARGEST_ENTRY, _LARGEST_ENTRY)

    scores = np.clip(rows, -3, 3) @ vectors.T
    residual = rows - scores @ vectors
    shift = np.abs(residual).mean(axis=1, keepdims=True) + _TOLERANCE
    p, q = np.maximum(residual, 0) + shift, np.maximum(-residual, 0) + shift
    a, b = np.ones_like(rows), np.ones_like(rows)
    active = np.arange(len(rows))
    for _ in range(_MAX_STEPS):
        gap = _dot(p, a) + _dot(q, b)
        going = gap[:, 0] > _TOLERANCE * basis.columns
        if not going.all():
            active, gap, p, q, a, b = (part[going] for part in (active, gap, p, q, a, b))
        if not len(active):
            break
        # Eliminating dp and dq leaves du = w(p − q + μ(1/b − 1/a) − dz B), and B du = 0 gives dz.
        # That is linear in μ, so one factorisation serves for any μ.
        over_a, over_b = 1 / a, 1 / b
        p_over_a, q_over_b = p * over_a, q * over_b
        weights = 1 / (p_over_a + q_over_b)
        residual, centring = p - q, over_b - over_a
        dz, dz_for_mu = solve_each(
            basis.normal_matrices(weights),
            (weights * residual) @ vectors.T,
            (weights * centring) @ vectors.T,
        )
        # Mehrotra's rule: the further a step for μ = 0 could go, the smaller is μ.
        du = weights * (residual - dz @ vectors)
        rate_a, rate_b = du * over_a, -du * over_b
        left = 1 - np.minimum(_step(rate_a, rate_b), _step(1 - rate_a, 1 - rate_b))
        mu = left**2 * gap / (2 * basis.columns)

        dz += mu * dz_for_mu
        du = weights * (residual + mu * centring - dz @ vectors)
        dp, dq = mu * over_a - p + p_over_a * du, mu * over_b - q - q_over_b * du
        primal, dual = _step(-dp / p, -dq / q), _step(du * over_a, -du * over_b)
        scores[active] += primal * dz
        p, q, a, b = p + primal * dp, q + primal * dq, a - dual * du, b + dual * du
    return np.asarray(scores * sizes)


def _dot(left: Matrix, right: Matrix) -> Matrix:
    return np.asarray(np.einsum("ij,ij->i", left, right)[:, np.newaxis])


def _step(first: Matrix, second: Matrix) -> Matrix:
    """The step, up to 1, that keeps variables positive if they fall at these relative rates."""
    fastest = np.maximum(first, second).max(axis=1, keepdims=True)
    return np.asarray(_STEP_SHARE / np.maximum(fastest, _STEP_SHARE))
