"""The coordinates of new rows along the components of a robust PCA.

The observed cells of a row may say little about some component. A plain regression then gives
that one any size, so the fitted rows serve as a prior, and their range as a limit.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._regression import Basis, Matrix, least_deviations, median_sizes, solve_each

Flags = NDArray[np.bool_]
Counts = NDArray[np.intp]

# The degrees of freedom of the errors' Student distribution. With 3, a cell that the others do not
# bear out is an outlier from about four standard deviations on.
_FREEDOM = 3
_MAX_STEPS = 12
# A row has settled once no cell moves by more than this share of its error's standard deviation.
_SETTLED = 0.01
# A residual below this share of its column's standard deviation is that of an exact fit.
_EXACT = 1e-4
# The least noise, in the same unit. It keeps the weights finite.
_LEAST_NOISE = 1e-6
# 3.5 standard deviations of normal noise, over its median size.
_OUTLYING = 5.19
# A cleaned value may lie outside its column's range by this share of that range.
_MARGIN = 0.25
# Values are capped at so many standard deviations, so that their squares are finite.
_LARGEST = 1e100


class _Cells(NamedTuple):
    """Some rows, with each column centred and in units of its standard deviation."""

    # With 0 in each gap.
    values: Matrix
    # ∞ in each gap, and otherwise 0.
    gaps: Matrix
    # Whether each value lies outside its column's range.
    is_beyond: Flags
    # How many more cells than components each row has.
    spare: Counts
    # 1, or the row's median size if a quorum of its cells lies beyond their columns' ranges.
    sizes: Matrix


class RowModel:
    """A row is z @ components plus errors, where z is normal and the errors have heavy tails.

    Both distributions are estimated from the table that was split into `low_rank` and `errors`.
    """

    def __init__(self, low_rank: Matrix, errors: Matrix, outliers: Flags, components: Matrix):
        self._components = components
        scores = low_rank @ components.T
        self._mean_scores = scores.mean(axis=0)
        self._means = self._mean_scores @ components
        centred = scores - self._mean_scores
        # One further row's worth of variance in each direction makes the covariance definite.
        scatter = centred.T @ centred + np.diag(np.mean(scores**2, axis=0))
        # z is mean_scores + w @ root, where w is standard normal.
        self._root = np.linalg.cholesky(scatter / len(scores)).T
        patterns = self._root @ components

        # `outliers` has one threshold for all columns, which those in large units pass with ordinary
        # errors. An error of exactly 0 marks a missing cell.
        stands_out = np.abs(errors) > _OUTLYING * median_sizes(errors.T).T
        noise = np.where(outliers & stands_out, 0.0, errors)
        variances = np.sum(noise**2, axis=0) / np.maximum(np.count_nonzero(noise, axis=0), 1)
        spread = np.sqrt(np.sum(patterns**2, axis=0) + variances)
        # A column that is 0 within rounding says nothing about z.
        self._in_use = spread > np.finfo(float).eps * spread.max(initial=0)
        self._spread = np.where(self._in_use, spread, np.inf)
        self._patterns = patterns / self._spread
        self._noise = variances / self._spread**2 + _LEAST_NOISE**2

        cleaned = low_rank + noise
        self._lowest = np.minimum(self._standardised(cleaned.min(axis=0)), -1)
        self._highest = np.maximum(self._standardised(cleaned.max(axis=0)), 1)

    # A quotient that overflows is clipped like any other huge value.
    @np.errstate(over="ignore")
    def coordinates(self, table: Matrix) -> Matrix:
        """Those of each row, in which NaN marks a gap. No row affects another.

        A row gets the first of these that succeeds: an exact fit, if the table had no noise; least
        deviations, if it is complete and stays on the data's scale; the most probable z.
        """
        scores, is_done = np.zeros((len(table), len(self._components))), np.zeros(len(table), bool)
        if not scores.size:
            return scores
        patterns, components = Basis(self._patterns), Basis(self._components)
        if np.median(self._noise) < _EXACT**2:
            for block in patterns.blocks(np.arange(len(table))):
                scores[block], is_done[block] = self._exact(self._cells(table[block]), patterns)
        for block in components.blocks(np.flatnonzero(~is_done & ~np.isnan(table).any(axis=1))):
            scores[block] = least_deviations(table[block], components)
            is_done[block] = self._is_on_scale(self._cells(table[block]), scores[block])
        for block in patterns.blocks(np.flatnonzero(~is_done)):
            scores[block] = self._likeliest(self._cells(table[block]), patterns)
        return scores

    def _exact(self, cells: _Cells, basis: Basis) -> tuple[Matrix, Flags]:
        """The z of a robust regression without the prior, and whether it fits a quorum exactly."""
        found, squares = self._reweighted(cells, basis, has_prior=False)
        is_exact = (cells.spare > 0) & (_at_quorum(squares, cells.spare, basis.rank) < _EXACT**2)
        # The fit may leave the data's scale only if two cells agree on that: one can be an outlier.
        witnesses = np.count_nonzero(cells.is_beyond & (squares < _EXACT**2), axis=1)
        return found, is_exact & ((witnesses >= 2) | (self._overshoot(found) <= 1))

    def _is_on_scale(self, cells: _Cells, scores: Matrix) -> Flags:
        """Whether each cleaned row is within the limits. A large row's own cells set its limits."""
        furthest = _reach(cells.values, self._lowest, self._highest).max(axis=1)
        return self._overshoot(scores) <= np.where(cells.sizes[:, 0] > 1, furthest, 1)

    def _likeliest(self, cells: _Cells, basis: Basis) -> Matrix:
        """The most probable z, moved towards the mean until the row is on the data's scale."""
        found, _ = self._reweighted(cells, basis, has_prior=True)
        # The limits grow as far as two observed cells go, if the fit follows them.
        cleaned = self._standardised(found @ self._components)
        followed = np.clip(cells.values, np.minimum(cleaned, 0), np.maximum(cleaned, 0))
        furthest = np.sort(_reach(followed, self._lowest, self._highest), axis=1)[:, -2:]
        shrink = np.maximum(self._overshoot(found) / np.maximum(furthest[:, 0], 1), 1)
        return np.asarray(self._mean_scores + (found - self._mean_scores) / shrink[:, np.newaxis])

    def _reweighted(self, cells: _Cells, basis: Basis, *, has_prior: bool) -> tuple[Matrix, Matrix]:
        """Each row's z and its squared residuals, by iteratively reweighted least squares.

        With the prior, each step is the Gaussian conditional mean of w given the observed cells. The
        variance of a cell's error grows with its last squared residual, so outliers lose weight.
        """
        rows, gaps, spare = cells.values / cells.sizes, cells.gaps, cells.spare
        # Without the prior, a trace of it keeps the equations solvable.
        precision = np.eye(basis.rank) * (1.0 if has_prior else 1e-6)
        found, squares = np.zeros((len(rows), basis.rank)), rows**2 + gaps
        active = np.arange(len(rows))
        for _ in range(_MAX_STEPS):
            noise = self._noise
            if not has_prior:
                # Any few cells could be fitted exactly, so the row's own misfit counts as noise.
                noise = noise + _at_quorum(squares[active], spare, basis.rank)[:, np.newaxis]
            weights = (_FREEDOM + 1) / (_FREEDOM * noise + squares[active])
            matrices = basis.normal_matrices(weights) + precision
            (latest,) = solve_each(matrices, (weights * rows) @ basis.vectors.T)
            moves = (latest - found[active]) @ basis.vectors
            found[active], squares[active] = latest, (rows - latest @ basis.vectors) ** 2 + gaps
            going = (weights * moves**2).max(axis=1) > _SETTLED**2
            if not going.any():
                break
            if not going.all():
                active, rows, gaps, spare = (part[going] for part in (active, rows, gaps, spare))
        return self._mean_scores + (cells.sizes * found) @ self._root, squares

    def _overshoot(self, scores: Matrix) -> Matrix:
        """How far each cleaned row goes, where 1 is the limit: each column's range and `_MARGIN`."""
        margin = _MARGIN * (self._highest - self._lowest)
        cleaned = self._standardised(scores @ self._components)
        reach = _reach(cleaned, self._lowest - margin, self._highest + margin)
        return np.asarray(reach.max(axis=1))

    def _cells(self, table: Matrix) -> _Cells:
        is_gap = np.isnan(table) | ~self._in_use
        values = np.where(is_gap, 0.0, self._standardised(table))
        spare = np.count_nonzero(~is_gap, axis=1) - len(self._components)
        is_beyond = (values < self._lowest) | (values > self._highest)
        is_large = (spare > 0) & (is_beyond.sum(axis=1) >= _quorum(spare, len(self._components)))
        sizes = np.ones((len(table), 1))
        sizes[is_large] = median_sizes(values[is_large])
        return _Cells(values, np.where(is_gap, np.inf, 0.0), is_beyond, spare, sizes)

    def _standardised(self, values: Matrix) -> Matrix:
        return np.asarray(np.clip((values - self._means) / self._spread, -_LARGEST, _LARGEST))


def _reach(rows: Matrix, lowest: Matrix, highest: Matrix) -> Matrix:
    """Each value as a share of the way from 0 to its column's limit on that side."""
    return np.maximum(rows / lowest, rows / highest)


def _quorum(spare: Counts, rank: int) -> Counts:
    """Any `rank` cells can be fitted, so a fit is borne out by those and half of the others."""
    return rank + (spare + 1) // 2


def _at_quorum(squares: Matrix, spare: Counts, rank: int) -> Matrix:
    """The largest squared residual in each row's best quorum, or 0 if it has no cell to spare."""
    places = _quorum(np.maximum(spare, 0), rank)[:, np.newaxis] - 1
    found = np.take_along_axis(np.sort(squares, axis=1), places, axis=1)[:, 0]
    return np.where(spare > 0, found, 0.0)
