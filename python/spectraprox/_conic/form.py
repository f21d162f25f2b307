"""CVXPY's conic form, min cᵀx with b − Ax in {0} × ℝ₊ × second-order × semidefinite cones."""

import copy
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp
from cvxpy.constraints import PSD, NonNeg, Zero
from numpy.typing import NDArray

from .blocks import Blocks, Run
from .residue import Residue
from .table import Role, Table, generic_point, least_in


class Form:
    """Each semidefinite cone becomes a block of X, and an equation links it to x entry by entry.

    Most entries of x stand alone in such an equation. They are replaced at once, so that
    x = `_from_x` @ (X's coordinates) + `_from_free` @ (the other entries) + `_shift`.

    The rows of its table are the cost, CVXPY's rows up to the semidefinite cones, and the links
    that are left.
    """

    def __init__(
        self,
        c: NDArray[Any],
        a: Any,
        b: NDArray[Any],
        dims: Any,
        constraints: dict[type, list[Any]],
    ) -> None:
        affine = constraints[Zero] + constraints[NonNeg]
        a = sp.csr_array(a)
        a.eliminate_zeros()
        self._c, self._b, self._dims = c, b, dims
        count = dims.zero + dims.nonneg
        self._first_cone = count + sum(dims.soc)
        self._a, cones = a[: self._first_cone], a[self._first_cone :]
        del a
        self.residue = Residue(affine, self._a, b[:count], equations=dims.zero)
        self.blocks, self._means = _find_blocks(cones, b[self._first_cone :], constraints[PSD])
        links, offsets = -self._means @ cones, self._means @ b[self._first_cone :]
        rest = self._replace_lone_entries(links, offsets)

        kept = np.r_[~self.residue.empty, np.ones(sum(dims.soc), bool)]
        signed = sp.diags_array(-1.0 * kept, format="csr") @ self._a
        rows = sp.vstack([sp.csr_array(-c[np.newaxis]), signed, links[rest]], "csr")
        del signed
        entries = (np.ones(len(rest)), (1 + self._first_cone + np.arange(len(rest)), rest))
        self._of_x, self._of_free = rows @ self._from_x, rows @ self._from_free
        if rest.size:
            self._of_x = self._of_x - sp.csr_array(entries, self._of_x.shape)
        self._shifted = rows @ self._shift + np.r_[np.zeros(1 + self._first_cone), offsets[rest]]
        self.targets = self.residue.rhs

    def _replace_lone_entries(self, links: Any, offsets: NDArray[Any]) -> NDArray[Any]:
        """Sets up the map to x, and gives the coordinates whose links it does not use."""
        lone = np.flatnonzero(np.diff(links.indptr) == 1)
        variables, sizes = links.indices[links.indptr[lone]], links.data[links.indptr[lone]]
        # An entry of x that is in several blocks takes the first that does not shift it.
        rank = lone + (offsets[lone] != 0) * float(len(offsets))
        best = rank == least_in(variables, rank)
        lone, variables, sizes = lone[best], variables[best], sizes[best]
        count = len(self._c)
        self._from_x = sp.csr_array((1 / sizes, (variables, lone)), (count, self.blocks.size))
        self._shift = -self._from_x @ offsets
        free = np.flatnonzero(np.bincount(variables, minlength=count) == 0)
        self._from_free = sp.eye_array(count, format="csc")[:, free].tocsr()
        # The trace of the real X for each unit of the trace of CVXPY's variable.
        on_diagonal = abs(sizes[self.blocks.is_diagonal[lone]])
        self.trace_ratio = 1.0
        if len(self.blocks.runs) == 1 and on_diagonal.size:
            self.trace_ratio = float(on_diagonal.max()) * (1 + self.blocks.runs[0].is_hermitian)
        return np.flatnonzero(np.bincount(lone, minlength=self.blocks.size) == 0)

    def table(self) -> Table:
        dims, count = self._dims, len(self.targets)
        role = np.full(len(self._shifted), Role.EQUATION, np.int8)
        role[0], role[1 + dims.zero : 1 + count] = Role.COST, Role.INEQUALITY
        host, sizes = np.zeros(len(role), int), np.array(dims.soc, int)
        cones, heads = slice(1 + count, 1 + self._first_cone), 1 + count + np.cumsum(sizes) - sizes
        role[cones], host[cones] = Role.NORM, np.repeat(heads, sizes)
        role[heads] = Role.INEQUALITY
        constant = self._shifted.copy()
        constant[1 : 1 + self._first_cone] += np.r_[self.targets, self._b[count : self._first_cone]]
        is_void = (constant == np.inf) & (role == Role.INEQUALITY)
        is_void[cones] = False
        role[is_void], constant[is_void] = Role.DROPPED, 0.0
        if not np.isfinite(constant).all():
            raise ValueError(
                "the problem holds an infinite constant that is no slack bound; make it finite"
            )
        return Table(self.blocks, self._of_x, self._of_free, constant, role, host)

    def rounded(self) -> "Form | None":
        """The same with 0 for the targets that may be rounding residue, if there are any."""
        if not self.residue.tiny_targets.any():
            return None
        other = copy.copy(self)
        other.targets = np.where(self.residue.tiny_targets, 0.0, self.targets)
        return other

    def primal(self, table: Table, x: NDArray[Any]) -> NDArray[Any]:
        """CVXPY's x from the coordinates of X, in a table that may have gained blocks."""
        free = self._from_free @ table.free_values(x)[: self._from_free.shape[1]]
        return np.asarray(self._from_x @ x[: self.blocks.size] + free + self._shift)

    def dual(self, table: Table, z: NDArray[Any]) -> NDArray[Any]:
        """CVXPY's from the multipliers of a table's rows. A ray has z₀ = 0, and gets bᵀy = −1."""
        first = table.first_multipliers(z)[: len(self._shifted)]
        y = np.r_[first[1 : 1 + self._first_cone], self._means.T @ -(self._of_x.T @ first)]
        if z[0] == 0:
            y /= abs(self._b[y != 0] @ y[y != 0]) or 1.0
        return np.asarray(y)

    def doubts(self, x: NDArray[Any], y: NDArray[Any] | None, tol: float) -> list[str]:
        """Warnings on rounding residue. Without `y`, every row may have decided the result."""
        return list(self.residue.doubts(self.targets, x, y, tol, abs(self._c).sum()))


def _cones(constraints: list[Any]) -> Iterator[NDArray[Any]]:
    """The rows of each matrix. Those of a batch are interleaved, as its first index runs fastest."""
    start = 0
    for constraint in constraints:
        order = constraint.shape[-1]
        yield from start + np.arange(constraint.size).reshape((-1, order, order), order="F")
        start += constraint.size


def _find_blocks(a: Any, b: NDArray[Any], constraints: list[Any]) -> tuple[Blocks, Any]:
    """The blocks, and the map from the entries of the cones to their coordinates.

    A cone holds the symmetric part of its matrix. It is left out if it repeats another, as
    `X >> 0` does on a variable that was declared PSD, or the real part of a Hermitian one.
    """
    values = np.array([a @ generic_point(a.shape[1]), b])
    cones: dict[bytes, tuple[Run, NDArray[Any]]] = {}
    real_parts = set()
    for places in _cones(constraints):
        order = len(places)
        # Adding 0 gives every zero one sign.
        matrix, half = values[:, places] + values[:, places.T] + 0.0, order // 2
        real, imaginary = matrix[:, :half, :half], matrix[:, half:, :half]
        is_hermitian = np.array_equal(real, matrix[:, half:, half:]) and np.array_equal(
            imaginary, -matrix[:, :half, half:]
        )
        if is_hermitian:
            real_parts.add(real.tobytes())
        # Of equal cones the last is the one that the user wrote, whose dual can be read.
        cones[matrix.tobytes()] = Run(half if is_hermitian else order, is_hermitian), places
    kept = [cone for key, cone in cones.items() if key not in real_parts]
    blocks = Blocks(run for run, _ in kept)
    places, signs = np.concatenate([_holders(*cone) for cone in kept], axis=1)
    coordinates = np.repeat(np.arange(blocks.size), 4)
    means = sp.csr_array((signs.ravel() / 4, (coordinates, places.ravel())), (blocks.size, len(b)))
    return blocks, means


def _holders(run: Run, places: NDArray[Any]) -> NDArray[Any]:
    """Four entries of a cone for each coordinate of its block, and the signs that it has there."""
    i, j, is_imaginary = run.coordinates()
    half = run.order * run.is_hermitian
    first = (i + half * is_imaginary, j)
    second = (np.where(is_imaginary, j, i) + half, np.where(is_imaginary, i, j + half))
    held = np.column_stack([places[first], places.T[first], places[second], places.T[second]])
    return np.array([held, np.where(is_imaginary[:, np.newaxis], [1, 1, -1, -1], 1)])
