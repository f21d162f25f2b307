"""Recognising rows that make up a term on all entries of X, which the solver takes in one pass."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._maps import Affine, Linear, Space
from .._penalties import Term
from .table import Table, least_in

# From this share of the entries on, a pass over all of them is faster than a list.
_SHARE = 1 / 8

# Offsets or weights that differ by this share of the largest differ by rounding.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Posed:
    """A term, and the map from its multipliers to those of the table's `rows` that it stands for."""

    term: Term
    rows: NDArray[Any]
    multipliers: Callable[[NDArray[Any]], NDArray[Any]]


def are_equal(first: Any, second: Any) -> NDArray[Any]:
    return np.asarray(abs(first - second) <= _ROUNDING * np.max(abs(first), initial=0))


class AllEntries:
    """It looks at the rows s = a (x − b) that hold one coordinate x of X.

    Each method gives terms for some of the rows that it is offered, and maybe for none.
    """

    def __init__(self, table: Table, of_x: Any, space: Space) -> None:
        self._table, self._blocks, self._space = table, table.blocks, space
        self.is_single = np.diff(of_x.indptr) == 1
        firsts = of_x.indptr[:-1][self.is_single]
        self.coordinate, self.size = np.zeros(len(table), int), np.ones(len(table))
        self.coordinate[self.is_single] = of_x.indices[firsts]
        self.size[self.is_single] = of_x.data[firsts]
        self._offset = -table.constant / self.size
        n = space.n
        self.enough = _SHARE * (n * n if space.is_complex else n * (n + 1) / 2)

    def bounds(self, rows: NDArray[Any]) -> Iterator[Posed]:
        """Inequalities that bound every entry from one side."""
        blocks = self._blocks
        for sign, relation in ((1, ">="), (-1, "<=")):
            side = rows[self.is_single[rows] & (sign * self.size[rows] > 0)]
            is_bounded = np.bincount(self.coordinate[side], minlength=blocks.size) > 0
            # X's diagonal is at least 0 anyway.
            is_covered = is_bounded | (blocks.is_diagonal & (sign > 0))
            if is_covered.all() and is_bounded.sum() >= self.enough and not blocks.is_complex:
                slack = -sign * self._offset[side]
                is_tightest = slack == least_in(self.coordinate[side], slack)
                yield self._posed(relation, side, 1.0 * is_tightest)

    def separable(self, penalty: str, rows: NDArray[Any]) -> Iterator[Posed]:
        """A penalty on each entry. Rows that share an entry but not its offset go to other terms."""
        table, rows = self._table, rows[self.is_single[rows]]
        if penalty == "l1":
            rows = rows[self._is_modulus(rows)]
        elif self._blocks.is_complex and penalty != "squares":
            return
        is_quadratic = penalty in ("squares", "huber")
        while len(rows) >= self.enough:
            offsets = np.zeros(self._blocks.size)
            offsets[self.coordinate[rows]] = self._offset[rows]
            agrees = are_equal(self._offset[rows], offsets[self.coordinate[rows]])
            sign, threshold = 1.0, 0.0
            if penalty == "l1":
                agrees &= table.count(table.group[rows[~agrees]])[table.group[rows]] == 0
            elif penalty == "hinge":
                sign = np.sign(np.median(self.size[rows])) or 1.0
                agrees &= sign * self.size[rows] > 0
            elif penalty == "huber":
                thresholds = table.threshold[rows] / abs(self.size[rows])
                threshold = thresholds[-1]
                agrees &= abs(thresholds - threshold) <= _ROUNDING * threshold
            layer, rows = rows[agrees], rows[~agrees]
            masses = table.weight[layer] * abs(self.size[layer]) ** (1 + is_quadratic)
            weights = self._weights(layer, masses)
            if weights is None or len(np.unique(self.coordinate[layer])) < self.enough:
                return
            yield self._posed(penalty, layer, masses, weights, threshold, sign)

    def l1_ball(self, rows: NDArray[Any], radius: float) -> Iterator[Posed]:
        if self._is_one_layer(rows) and self._is_modulus(rows).all():
            masses = self._table.weight[rows] * abs(self.size[rows])
            if (weights := self._weights(rows, masses)) is not None:
                yield self._posed("l1-ball", rows, masses, weights, radius)

    def frobenius(
        self, penalty: str, rows: NDArray[Any], scales: NDArray[Any], radius: float = 0.0
    ) -> Iterator[Posed]:
        """The 2-norm of `scales` times the rows, if that is a multiple of ‖X − B‖."""
        if self._is_one_layer(rows):
            masses = (scales * self.size[rows]) ** 2
            squares = self._totals(rows, masses) / self._blocks.copies
            if are_equal(squares, squares[0]).all():
                yield self._posed(penalty, rows, masses, np.sqrt(squares[0]), radius)

    def _is_one_layer(self, rows: NDArray[Any]) -> bool:
        """Whether the rows are enough single entries, with one offset for each entry."""
        if len(rows) < self.enough or not self.is_single[rows].all():
            return False
        offsets = self._offset[rows]
        return bool(are_equal(offsets, least_in(self.coordinate[rows], offsets)).all())

    def _is_modulus(self, rows: NDArray[Any]) -> NDArray[Any]:
        """For rows with one coordinate, whether their norm's group is the modulus of one entry."""
        table, blocks = self._table, self._blocks
        group, coordinate = table.group[rows], self.coordinate[rows]
        parts = np.where(blocks.is_diagonal[coordinate], 1, 1 + blocks.is_complex)
        members = table.count(table.group[table.is_penalised & table.is_nonzero])[group]
        fits = (members == parts) & (table.count(group)[group] == parts)
        if blocks.is_complex:
            entry = 1.0 * blocks.n * blocks.row[coordinate] + blocks.column[coordinate]
            for values in (entry, abs(self.size[rows])):
                fits &= least_in(group, values) == -least_in(group, -values)
            fits &= table.count(group[blocks.is_imaginary[coordinate]])[group] == parts - 1
        return np.asarray(fits)

    def _totals(self, rows: NDArray[Any], masses: NDArray[Any]) -> NDArray[Any]:
        return np.bincount(self.coordinate[rows], masses, self._blocks.size)

    def _weights(self, rows: NDArray[Any], masses: NDArray[Any]) -> NDArray[Any] | None:
        """One for each entry, or one for all. None if the two parts of an entry would differ."""
        weights = self._totals(rows, masses) / self._blocks.copies
        matrix = self._blocks.matrix(weights)
        if self._blocks.is_complex:
            lower = np.tril(matrix, -1)
            if not are_equal(lower.real, lower.imag).all():
                return None
        matrix = matrix.real
        return np.asarray(matrix[0, 0]) if are_equal(matrix, matrix[0, 0]).all() else matrix

    def _posed(
        self,
        penalty: str,
        rows: NDArray[Any],
        masses: NDArray[Any],
        weights: Any = 1.0,
        parameter: float = 0.0,
        sign: float = 1.0,
    ) -> Posed:
        """The rows of one entry share its multiplier by their `masses`."""
        blocks, coordinate = self._blocks, self.coordinate[rows]
        shares = masses / self._totals(rows, masses)[coordinate]
        offsets = self._totals(rows, shares * self._offset[rows])
        offset = blocks.matrix(sign * offsets) if offsets.any() else 0.0
        residual = Affine(Linear(self._space, "all", (blocks.n, blocks.n)), sign, offset)

        def multipliers(y: NDArray[Any]) -> NDArray[Any]:
            matrix = (y.view(complex) if blocks.is_complex else y).reshape(blocks.n, -1).T
            of_coordinates = blocks.of_matrix(matrix) * blocks.copies
            return np.asarray(-of_coordinates[coordinate] * shares / self.size[rows])

        return Posed(Term(penalty, residual, np.asarray(weights), parameter), rows, multipliers)
