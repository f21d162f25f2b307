"""Robust coordinates of new rows in a known subspace."""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linprog

_TOLERANCE = 1e-7
_MAX_STEPS = 500
# The threshold of each step, as a share of the row's median entry.
_THRESHOLD = 0.1
# Beside that median. Only the sign of a larger outlier matters, and HiGHS would refuse its size.
_LARGEST_COST = 1e12


def least_deviations(table: NDArray[np.float64], basis: NDArray[np.float64]) -> NDArray[np.float64]:
    """For each row x, the z that minimises ‖x − z @ basis‖₁ over the entries that are not NaN.

    The rows of `basis` are orthonormal. This is ADMM on z @ basis + e = x (Boyd et al., 2011,
    section 6.1). Each row has its own step and stops on its own, so none affects another.
    The rows that it leaves unsettled, as on columns of unequal scale, are solved exactly.
    """
    missing = np.isnan(table)
    rows = np.where(missing, 0.0, table)
    # The median of each row's nonzero sizes, which sorting puts last.
    middle = rows.shape[1] - 1 - np.count_nonzero(rows, axis=1, keepdims=True) // 2
    sizes = np.take_along_axis(np.sort(np.abs(rows), axis=1), middle, axis=1)
    thresholds = np.where(missing, 0.0, _THRESHOLD * sizes)
    # Starting from clipped rows keeps a huge outlier from taking as many steps as it is large.
    target = np.clip(rows, -3 * sizes, 3 * sizes)
    dual = np.zeros_like(rows)
    scores, active = np.zeros((len(rows), len(basis))), np.arange(len(rows))
    for _ in range(_MAX_STEPS):
        scores[active] = (target + dual) @ basis.T
        fitted = scores[active] @ basis
        moved = np.clip(rows - fitted + dual, -thresholds, thresholds)
        cleaned = fitted + moved - dual
        change = np.maximum(np.abs(moved - dual), np.abs(cleaned - target))
        target, dual = cleaned, moved
        going = (change > _TOLERANCE * sizes).any(axis=1)
        if not going.any():
            return scores
        if not going.all():
            state = (active, rows, sizes, thresholds, target, dual)
            active, rows, sizes, thresholds, target, dual = (part[going] for part in state)
    for index, size in zip(active, sizes.ravel(), strict=True):
        seen = ~missing[index]
        scores[index] = size * _by_simplex(table[index, seen] / size, basis[:, seen])
    return scores


def _by_simplex(row: NDArray[np.float64], basis: NDArray[np.float64]) -> NDArray[np.float64]:
    """From the multipliers of max ⟨x, u⟩ with basis @ u = 0 and |u| ≤ 1."""
    cost = -np.clip(row, -_LARGEST_COST, _LARGEST_COST)
    found = linprog(cost, A_eq=basis, b_eq=np.zeros(len(basis)), bounds=(-1, 1))
    if not found.success:
        raise ArithmeticError(f"a row could not be fitted ({found.message}); rescale the columns")
    return -np.asarray(found.eqlin.marginals)
