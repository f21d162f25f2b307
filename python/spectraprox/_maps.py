"""The matrix variable of a model, and the affine maps of it that penalties and constraints take."""

import math
import operator
from dataclasses import dataclass, field, replace
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from ._arrays import is_sparse
from ._containers import unmasked

_NO_PLACES = np.zeros((0, 0), np.int64)
_NO_VALUES = np.zeros(0)


def numbers(data: Any, role: str) -> NDArray[Any]:
    """As finite doubles, real or complex."""
    array = np.asarray(unmasked(data, role))
    if array.dtype.kind not in "biufc":
        raise TypeError(f"{role} holds {array.dtype}, not numbers; give a numeric array")
    if not np.isfinite(array).all():
        raise ValueError(f"{role} holds NaN or infinity; replace it, or leave that entry out")
    return array.astype(complex if array.dtype.kind == "c" else float, copy=False)


def _is_cost(other: Any) -> bool:
    """Then its own operators take over."""
    return hasattr(other, "terms") and hasattr(other, "linear")


@dataclass(frozen=True, eq=False)
class Space:
    """Where X lives. Each variable has its own."""

    n: int
    is_complex: bool
    trace: float | None


@dataclass(frozen=True, eq=False)
class Linear:
    """A linear map of X, as the solver takes it. Its values are in C order.

    | kind | places | values |
    |---|---|---|
    | all, diagonal | | |
    | entries | row, column | |
    | rows | value's index, row, column | a, for the real part of a X[row, column] |
    | inner | | M, for the real part of Σ conj(M) X |
    | quadratic, product | | the vectors; u |
    """

    space: Space
    kind: str
    shape: tuple[int, ...]
    places: NDArray[Any] = field(default_factory=lambda: _NO_PLACES)
    values: NDArray[Any] = field(default_factory=lambda: _NO_VALUES)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_complex(self) -> bool:
        return self.space.is_complex and self.kind in ("all", "entries", "product")

    def as_entries(self) -> "Linear":
        """For the kinds that only pick entries."""
        n = self.space.n
        if self.kind == "entries":
            return self
        flat = np.arange(n * n) if self.kind == "all" else np.arange(n) * (n + 1)
        return replace(self, kind="entries", places=np.column_stack(np.divmod(flat, n)))

    def as_rows(self, factor: complex = 1) -> "Linear":
        """The real part of `factor` times each value, by its coefficients."""
        n, index = self.space.n, np.arange(self.size)
        if self.kind == "quadratic":
            raise ValueError("X.quadratic cannot be combined with another map; use X.measure")
        if self.kind == "rows":
            places, values = self.places, self.values
        elif self.kind == "inner":
            rows, columns = np.nonzero(self.values)
            places = np.column_stack([np.zeros_like(rows), rows, columns])
            values = self.values[rows, columns].conj()
        elif self.kind == "product":
            rows, columns = np.divmod(np.arange(n * n), n)
            places, values = np.column_stack([rows, rows, columns]), self.values[columns]
        else:
            places, values = np.column_stack([index, self.as_entries().places]), np.ones(self.size)
        return replace(self, kind="rows", places=places, values=factor * values)

    def as_matrix(self) -> NDArray[Any]:
        """The M with ⟨M, X⟩ = the map's only value."""
        if self.kind == "inner":
            return self.values
        if self.kind == "quadratic":
            return np.outer(self.values, self.values.conj())
        rows = self.as_rows()
        matrix = np.zeros((self.space.n,) * 2, rows.values.dtype)
        np.add.at(matrix, tuple(rows.places[:, 1:].T), rows.values.conj())
        return matrix

    @property
    def is_dense_number(self) -> bool:
        return self.size == 1 and self.kind in ("inner", "quadratic")

    def taken(self, order: NDArray[Any]) -> "Linear":
        """The values at these flat indices, which may repeat."""
        shape = (len(order),)
        if self.kind == "quadratic":
            return replace(self, shape=shape, values=self.values[order])
        if self.kind in ("all", "diagonal", "entries"):
            entries = self.as_entries()
            return replace(entries, shape=shape, places=entries.places[order])
        if self.is_complex:
            raise ValueError("the values of a complex X @ u cannot be regrouped; keep their order")
        rows = self.as_rows()
        by_value = np.argsort(rows.places[:, 0], kind="stable")
        starts = np.searchsorted(rows.places[by_value, 0], np.arange(self.size + 1))
        counts = np.diff(starts)[order]
        firsts = np.repeat(starts[order] - np.cumsum(counts) + counts, counts)
        chosen = by_value[firsts + np.arange(counts.sum())]
        places = rows.places[chosen]
        places[:, 0] = np.repeat(np.arange(len(order)), counts)
        return replace(rows, shape=shape, places=places, values=rows.values[chosen])


@dataclass(frozen=True, eq=False)
class Comparison:
    """The constraint that `residual` is == 0, <= 0 or >= 0."""

    residual: "Affine"
    relation: str

    def __bool__(self) -> NoReturn:
        raise TypeError("a constraint is neither true nor false; write a <= X <= b as two of them")


class Affine:
    """`scale` A(X) − `offset`. Add or subtract arrays and other maps, or multiply by a number."""

    # NumPy then leaves ``B - X`` and ``B <= X`` to us.
    __array_ufunc__ = None

    def __init__(self, linear: Linear, scale: float = 1.0, offset: Any = 0.0) -> None:
        self._linear, self._scale, self._offset = linear, scale, np.asarray(offset)

    @property
    def shape(self) -> tuple[int, ...]:
        return self._linear.shape

    @property
    def real(self) -> "Affine":
        if not self._linear.is_complex:
            return Affine(self._linear, self._scale, self._offset.real)
        return Affine(self._linear.as_rows(), self._scale, self._offset.real)

    @property
    def imag(self) -> "Affine":
        if not self._linear.is_complex:
            raise ValueError("these values are real, and have no imaginary part")
        return Affine(self._linear.as_rows(-1j), self._scale, self._offset.imag)

    def __add__(self, other: Any) -> "Affine":
        if isinstance(other, Affine):
            return self._plus(other)
        if _is_cost(other):
            return NotImplemented
        values = numbers(other.toarray() if is_sparse(other) else other, "the offset")
        if values.ndim and values.shape != self.shape:
            raise ValueError(
                f"the offset has the shape {values.shape}, but the map's values have {self.shape}; "
                "give one number, or one for each"
            )
        return Affine(self._linear, self._scale, self._offset - values)

    __radd__ = __add__

    def _plus(self, other: "Affine") -> "Affine":
        first, second, offset = self._linear, other._linear, self._offset + other._offset
        if first.space is not second.space:
            raise ValueError("a model has one variable; make the others blocks of it")
        if first.shape != second.shape:
            raise ValueError(f"maps of the shapes {first.shape} and {second.shape} cannot be added")
        if first is second:
            return Affine(first, self._scale + other._scale, offset)
        if first.is_complex or second.is_complex:
            raise ValueError("maps with complex values cannot be added; add .real and .imag apart")
        if first.is_dense_number or second.is_dense_number:
            matrix = self._scale * first.as_matrix() + other._scale * second.as_matrix()
            return Affine(Linear(first.space, "inner", first.shape, values=matrix), 1.0, offset)
        first, second = first.as_rows(self._scale), second.as_rows(other._scale)
        places = np.concatenate([first.places, second.places])
        values = np.concatenate([first.values, second.values])
        return Affine(replace(first, places=places, values=values), 1.0, offset)

    def __mul__(self, other: Any) -> "Affine":
        if isinstance(other, Affine) or np.ndim(other) or np.iscomplexobj(other):
            raise TypeError("a map can only be multiplied by a real number; see `weights`")
        factor = float(numbers(other, "the factor"))
        return Affine(self._linear, factor * self._scale, factor * self._offset)

    __rmul__ = __mul__

    def __truediv__(self, other: float) -> "Affine":
        return self * (1 / other)

    def __neg__(self) -> "Affine":
        return self * -1

    def __sub__(self, other: Any) -> "Affine":
        return NotImplemented if _is_cost(other) else -(-self).__add__(other)

    def __rsub__(self, other: Any) -> "Affine":
        return (-self).__add__(other)

    def __eq__(self, other: object) -> Comparison:  # type: ignore[override]
        return Comparison(self - other, "==")

    def __le__(self, other: Any) -> Comparison:
        return Comparison(self - other, "<=")

    def __ge__(self, other: Any) -> Comparison:
        return Comparison(self - other, ">=")

    def __hash__(self) -> int:
        return id(self)

    def __repr__(self) -> str:
        return f"<an affine map of X with values of shape {self.shape}>"


class Variable(Affine):
    """A positive semidefinite matrix X of order `n`. As a map, it is all of its entries.

    Parameters
    ----------
    n : int
    trace : float, optional
        tr X. Without it the trace is free, unless an equation fixes the diagonal.
    complex : bool
        Whether X is Hermitian, and not real.
    """

    def __init__(self, n: int, *, trace: float | None = None, complex: bool = False) -> None:
        if (n := operator.index(n)) < 1:
            raise ValueError(f"the order is {n}; it must be at least 1")
        if trace is not None and not 0 < trace < math.inf:
            raise ValueError(f"the trace is {trace}; it must be positive, or None to leave it free")
        self._space = Space(n, bool(complex), None if trace is None else float(trace))
        super().__init__(Linear(self._space, "all", (n, n)))

    def _map(self, kind: str, shape: tuple[int, ...], **data: NDArray[Any]) -> Affine:
        return Affine(Linear(self._space, kind, shape, **data))

    def __getitem__(self, key: Any) -> Affine:
        """The entries that NumPy would pick, as in ``X[rows, columns]`` or ``X[mask]``."""
        column = np.broadcast_to(np.arange(self._space.n), self.shape)
        rows, columns = column.T[key], column[key]
        places = np.column_stack([np.ravel(rows), np.ravel(columns)])
        return self._map("entries", np.shape(rows), places=places)

    def diagonal(self) -> Affine:
        return self._map("diagonal", (self._space.n,))

    def inner(self, matrix: Any) -> Affine:
        """The number ⟨M, X⟩: the real part of Σ conj(Mᵢⱼ) Xᵢⱼ, for a dense or sparse M."""
        matrix = matrix if is_sparse(matrix) else numbers(matrix, "the matrix")
        if matrix.shape != self.shape:
            raise ValueError(f"the matrix has the shape {matrix.shape}, but X has {self.shape}")
        if not is_sparse(matrix):
            return self._map("inner", (), values=matrix)
        listed = matrix.tocoo()
        places = np.column_stack([np.zeros_like(listed.row), listed.row, listed.col])
        return self._map(
            "rows", (), places=places, values=numbers(listed.data, "the matrix").conj()
        )

    def quadratic(self, vectors: Any) -> Affine:
        """vᴴXv for each row v of `vectors`."""
        vectors = numbers(vectors, "the vectors")
        if vectors.ndim not in (1, 2) or vectors.shape[-1] != self._space.n:
            raise ValueError(
                f"the vectors have the shape {vectors.shape}; give one of length {self._space.n} a row"
            )
        return self._map("quadratic", vectors.shape[:-1], values=np.atleast_2d(vectors))

    def measure(self, matrix: Any) -> Affine:
        """The real part of ``A @ X.ravel()``, for a sparse or dense A with n² columns."""
        n, matrix = self._space.n, matrix if is_sparse(matrix) else numbers(matrix, "the matrix")
        if len(matrix.shape) != 2 or matrix.shape[1] != n * n:
            raise ValueError(f"the matrix has the shape {matrix.shape}; it needs {n * n} columns")
        if is_sparse(matrix):
            listed = matrix.tocoo()
            rows, columns, values = listed.row, listed.col, numbers(listed.data, "the matrix")
        else:
            rows, columns = np.nonzero(matrix)
            values = matrix[rows, columns]
        places = np.column_stack([rows, *np.divmod(columns, n)])
        return self._map("rows", matrix.shape[:1], places=places, values=values)

    def __matmul__(self, u: Any) -> Affine:
        """X u, for a vector u."""
        n, u = self._space.n, numbers(u, "u")
        if u.shape != (n,):
            raise ValueError(f"u has the shape {u.shape}; X @ u takes one vector of length {n}")
        return self._map("product", (n,), values=u)

    def __repr__(self) -> str:
        space = self._space
        return f"Variable({space.n}, trace={space.trace}, complex={space.is_complex})"
