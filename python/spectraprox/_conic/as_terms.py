"""A folded table, posed as a sum of terms."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from numpy.typing import NDArray

from .. import _modelling, _native
from .._maps import Affine, Linear, Space
from .._penalties import Cost, Term
from .._result import Result
from .all_entries import AllEntries, Posed, are_equal
from .table import COST_ROW, Role, Table


class AsTerms:
    """Rows of one kind share a term, as each further term shortens the steps.

    Its results show CVXPY's cost. Those of a linear program show what `AsSdp`'s would, so that they
    do not depend on the size of the program.
    """

    model = "terms"

    def __init__(self, table: Table, constant: float) -> None:
        """`constant` is the part of the cost that is not in the table."""
        self.table, self._blocks, self._of_x = table, table.blocks, table.of_x()
        self.n, self._constant = table.blocks.n, constant
        self._is_linear = not table.is_penalised.any()
        # The rows that no term has taken yet. A row that is 0 adds to nothing but a maximum.
        self._is_left = table.has_x | table.is_violated | (table.role == Role.MAXIMUM)
        self._is_left |= table.is_penalised & table.is_nonzero
        self._is_left &= ~table.is_host
        self._trace_row, trace = self._take_trace()
        self._space = Space(self.n, table.blocks.is_complex, trace)
        self._entries = AllEntries(table, self._of_x, self._space)
        self._posed: list[Posed] = []
        for found in (self._penalties(), self._balls(), self._constraints()):
            for posed in found:
                self._is_left[posed.rows] = False
                self._posed.append(posed)
        # The dual has the terms on all entries last.
        self._posed.sort(key=lambda posed: self._is_on_all_entries(posed.term))
        self.terms = tuple(posed.term for posed in self._posed)
        self.has_term_on_all_entries = any(map(self._is_on_all_entries, self.terms))
        self.dual_size = sum(self._dual_sizes())

    def load(self) -> _native.Data:
        cost, blocks = -self._of_x[[COST_ROW]], self._blocks
        if cost.nnz >= self._entries.enough:
            matrix = blocks.matrix(cost.toarray().ravel() / blocks.copies)
            linear = Linear(self._space, "inner", (), values=matrix)
        else:
            linear = self._as_map(cost)
        constant = 0.0 if self._is_linear else self._constant - self.table.constant[COST_ROW]
        model = Cost(self.terms, (Affine(linear),), constant)
        return _modelling.load(self._space, model, is_negated=self._is_linear)

    def cost(self, figure: float) -> float:
        """CVXPY's cost without its constant, for the objective or the bound of a result."""
        if self._is_linear:
            return float(-figure - self.table.constant[COST_ROW])
        return figure - self._constant

    def coordinates(self, result: Result) -> NDArray[Any]:
        return self._blocks.of_factor(result.factor)

    def multipliers(self, result: Result) -> NDArray[Any]:
        z, dual = np.zeros(len(self.table)), result.dual.ravel("K").view(float)
        z[COST_ROW] = 1.0
        parts = np.split(dual, np.cumsum(self._dual_sizes(), dtype=int))
        for posed, y in zip(self._posed, parts, strict=False):
            z[posed.rows] = posed.multipliers(y)
        self._write_multipliers_of_balls(z)
        if self._trace_row is not None:
            # The solver's domain holds the trace. Its multiplier makes the gradient semidefinite.
            gradient = self._blocks.matrix(-(self._of_x.T @ z) / self._blocks.copies)
            least = scipy.linalg.eigvalsh(gradient, subset_by_index=(0, 0))[0]
            z[self._trace_row] = least / self._of_x.data[self._of_x.indptr[self._trace_row]]
        return z

    def _write_multipliers_of_balls(self, z: NDArray[Any]) -> None:
        """The price of the radius ρ: max ‖z_g‖/w_g over norms, or ‖z/√w‖/2√ρ for Σ w s² ≤ ρ."""
        table = self.table
        in_ball = table.host != COST_ROW
        rows = np.flatnonzero(in_ball & (table.role == Role.NORM))
        norms = np.sqrt(np.bincount(table.group[rows], z[rows] ** 2)[table.group[rows]])
        np.maximum.at(z, table.host[rows], norms / table.weight[rows])
        rows = np.flatnonzero(in_ball & (table.role == Role.SQUARE))
        hosts = table.host[rows]
        squares = np.bincount(hosts, z[rows] ** 2 / table.weight[rows])[hosts]
        z[hosts] = np.sqrt(squares / table.constant[hosts]) / 2

    @staticmethod
    def _is_on_all_entries(term: Term) -> bool:
        return term.residual._linear.kind == "all"

    def _dual_sizes(self) -> list[int]:
        maps = (term.residual._linear for term in self.terms)
        return [linear.size * (1 + linear.is_complex) for linear in maps]

    def _left(self, role: Role, mask: Any = True) -> NDArray[Any]:
        return np.flatnonzero(self._is_left & (self.table.role == role) & mask)

    def _take_trace(self) -> tuple[int | None, float | None]:
        """The equation that fixes tr X, and that trace."""
        rows = self._left(Role.EQUATION, np.diff(self._of_x.indptr) == self.n)
        sizes = self._of_x[rows][:, self._blocks.is_diagonal].toarray()
        is_trace = (sizes == sizes[:, :1]).all(1) & (sizes[:, 0] * self.table.constant[rows] < 0)
        for row, size in zip(rows[is_trace], sizes[is_trace, 0], strict=True):
            self._is_left[row] = False
            return int(row), float(-self.table.constant[row] / size)
        return None, None

    def _penalties(self) -> Iterator[Posed]:
        table, entries = self.table, self._entries
        in_cost = table.host == COST_ROW
        separable = {"l1": Role.NORM, "squares": Role.SQUARE, "hinge": Role.HINGE}
        for penalty, role in (separable | {"huber": Role.HUBER}).items():
            yield from entries.separable(penalty, self._left(role, in_cost))
        for rows in _split(self._left(Role.NORM, in_cost), table.group, entries.enough):
            yield from entries.frobenius("l2", rows, table.weight[rows])
        for penalty, role in separable.items():
            if (rows := self._left(role, in_cost)).size:
                yield self._normalised(penalty, rows)
        if (rows := self._left(Role.HUBER)).size:
            # One threshold serves the whole term.
            scales = table.threshold[rows[0]] / table.threshold[rows]
            weights = table.weight[rows] / scales**2
            yield self._listed("huber", rows, scales, weights, table.threshold[rows[0]])
        for rows in _split(self._left(Role.MAXIMUM), table.group):
            yield self._listed("maximum", rows, 1.0, table.weight[rows[0]])

    def _balls(self) -> Iterator[Posed]:
        """What is left of the norms and squares is hosted by inequalities with constant rows."""
        table, entries = self.table, self._entries
        norms, squares = self._left(Role.NORM), self._left(Role.SQUARE)
        _, firsts = np.unique(table.group[norms], return_index=True)
        is_sum = (table.count(table.host[norms[firsts]]) > 1)[table.host]
        for rows in _split(norms[is_sum[norms]], table.host):
            radius = table.constant[table.host[rows[0]]]
            yield next(entries.l1_ball(rows, radius), None) or self._normalised(
                "l1-ball", rows, radius
            )
        # Each of the others is ‖scales × rows‖ ≤ radius.
        powers = np.where(table.role == Role.SQUARE, 0.5, 1.0)
        scales, radii = table.weight**powers, abs(table.constant[table.host]) ** powers
        rows = np.r_[norms[~is_sum[norms]], squares]
        for ball in _split(rows, table.host, entries.enough):
            yield from entries.frobenius("l2-ball", ball, scales[ball], radii[ball[0]])
        if (rows := rows[self._is_left[rows]]).size:
            rows, starts, groups = _grouped(rows, table.host)
            lengths = np.maximum.reduceat(scales[rows] * self._lengths(rows), starts)
            weights = radii[rows[starts]] / lengths
            scales = scales[rows] / np.repeat(lengths, groups)
            yield self._listed("within", rows, scales, weights, groups=groups)

    def _constraints(self) -> Iterator[Posed]:
        entries = self._entries
        yield from entries.bounds(self._left(Role.INEQUALITY))
        on_diagonal = entries.is_single & self._blocks.is_diagonal[entries.coordinate]
        if self._is_diagonal(rows := self._left(Role.EQUATION, on_diagonal)):
            yield self._listed("==", rows, 1 / entries.size[rows])
        yield from self._products()
        for relation, role in (("==", Role.EQUATION), (">=", Role.INEQUALITY)):
            if (rows := self._left(role)).size:
                yield self._listed(relation, rows)

    def _products(self) -> Iterator[Posed]:
        """The equations X u = b, which take n² coefficients as rows. The first holds all of u."""
        blocks, n = self._blocks, self.n
        rows = self._left(Role.EQUATION, np.diff(self._of_x.indptr) == n)
        if blocks.is_complex or len(blocks.runs) > 1 or len(rows) < n:
            return
        places = blocks.matrix(np.arange(blocks.size)).astype(int).ravel()
        first_columns = self._of_x[rows][:, blocks.column == 0]
        for start in np.flatnonzero(np.diff(first_columns.indptr)[: len(rows) - n + 1] == n):
            u, run = first_columns[[start]].toarray().ravel(), rows[start : start + n]
            product = sp.csr_array((np.tile(u, n), places, n * np.arange(n + 1)), (n, blocks.size))
            if (self._of_x[run] != product).nnz == 0:
                linear = Linear(self._space, "product", (n,), values=u)
                yield Posed(
                    Term("==", Affine(linear, 1.0, -self.table.constant[run])), run, np.negative
                )

    def _lengths(self, rows: NDArray[Any]) -> NDArray[Any]:
        """The norms of the rows as matrices, or 1 for a constant row."""
        squares = self._of_x[rows].power(2) @ (1 / self._blocks.copies)
        return np.where(squares > 0, np.sqrt(squares), 1.0)

    def _normalised(self, penalty: str, rows: NDArray[Any], radius: float = 0.0) -> Posed:
        """With the size of each row or group moved into its weight, as one step serves them all."""
        table = self.table
        is_norm = table.role[rows[0]] == Role.NORM
        rows, starts, groups = _grouped(rows, table.group if is_norm else np.arange(len(table)))
        lengths = np.maximum.reduceat(self._lengths(rows), starts)
        weights = table.weight[rows[starts]] * lengths ** (1 + (penalty == "squares"))
        return self._listed(penalty, rows, 1 / np.repeat(lengths, groups), weights, radius, groups)

    def _listed(
        self,
        penalty: str,
        rows: NDArray[Any],
        scales: Any = 1.0,
        weights: Any = 1.0,
        parameter: float = 0.0,
        groups: tuple[int, ...] = (),
    ) -> Posed:
        """A term on `scales` times the rows."""
        coefficients = self._of_x[rows]
        coefficients.data *= np.repeat(
            np.broadcast_to(scales, len(rows)), np.diff(coefficients.indptr)
        )
        if self._is_diagonal(rows) and are_equal(coefficients.data, 1.0).all():
            linear = Linear(self._space, "diagonal", (self.n,))
        else:
            linear = self._as_map(coefficients)
        residual = Affine(linear, 1.0, -scales * self.table.constant[rows])
        groups = groups if len(groups) < len(rows) else ()
        term = Term(penalty, residual, np.asarray(weights), parameter, groups)
        return Posed(term, rows, lambda y: np.asarray(-scales * y))

    def _is_diagonal(self, rows: NDArray[Any]) -> bool:
        diagonal, entries = np.flatnonzero(self._blocks.is_diagonal), self._entries
        return bool(entries.is_single[rows].all()) and np.array_equal(
            entries.coordinate[rows], diagonal
        )

    def _as_map(self, coefficients: Any) -> Linear:
        blocks, count = self._blocks, coefficients.shape[0]
        places = np.empty((coefficients.nnz, 3), np.int64)
        places[:, 0] = np.repeat(np.arange(count), np.diff(coefficients.indptr))
        places[:, 1] = blocks.row[coefficients.indices]
        places[:, 2] = blocks.column[coefficients.indices]
        values = coefficients.data
        if blocks.is_complex:
            # The imaginary part of x is the real part of −i x.
            values = values * np.where(blocks.is_imaginary, -1j, 1)[coefficients.indices]
        return Linear(self._space, "rows", (count,), places, values)


def _grouped(
    rows: NDArray[Any], labels: NDArray[Any]
) -> tuple[NDArray[Any], NDArray[Any], tuple[int, ...]]:
    """The rows in the order of their `labels`, and the start and the size of each group."""
    rows = rows[np.argsort(labels[rows], kind="stable")]
    _, starts, sizes = np.unique(labels[rows], return_index=True, return_counts=True)
    return rows, starts, tuple(sizes.tolist())


def _split(rows: NDArray[Any], labels: NDArray[Any], least: float = 1) -> list[NDArray[Any]]:
    """The groups that have at least `least` rows."""
    rows, starts, _ = _grouped(rows[np.bincount(labels[rows])[labels[rows]] >= least], labels)
    return np.split(rows, starts)[1:]
