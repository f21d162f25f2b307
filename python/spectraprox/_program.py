"""A semidefinite program from its matrices."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arrays import Entries, Labelled, Labels, convert, dense, is_instance, is_sparse

# The sign that <F, X> - c may have.
SENSES = {"==": 0, "<=": -1, ">=": 1}


def from_matrices(
    model: str, objective: Any, constraints: Any, rhs: Any, senses: Any
) -> tuple[_native.Data, Labels | None]:
    """The program and the labels of its variables, which are the objective's."""
    if constraints is None or rhs is None:
        raise ValueError(
            f"{model} needs `constraints`, a list or a sparse stack of matrices, and `rhs`, a "
            "number for each; or give the path of an SDPA file as the data"
        )
    first = convert(objective, "data", aligned=True)
    cost = _entries(first, "data")
    n = cost.shape[0]
    if cost.shape != (n, n):
        raise ValueError(f"data has the shape {cost.shape}; make every matrix {n} × {n}")
    if is_sparse(constraints):
        stack = _stacked(constraints, n)
    else:
        labels = (
            list(first.columns or ()) if is_instance(objective, "pandas", "DataFrame") else None
        )
        stack = _listed(constraints, n, labels)
    count, targets = stack.shape[0], dense(rhs, "rhs").ravel()
    if targets.size != count or np.iscomplexobj(targets):
        raise ValueError(f"there are {count} constraints; give one real number of `rhs` for each")
    words = [senses or "=="] * count if isinstance(senses, str | None) else list(senses)
    if not set(words) <= SENSES.keys():
        raise ValueError(f"`senses` holds {set(words) - SENSES.keys()}; choose from {list(SENSES)}")
    rows, columns = np.divmod(stack.columns, n)
    matrix = np.r_[np.zeros_like(cost.rows), stack.rows + 1]
    places = (matrix, np.r_[cost.rows, rows], np.r_[cost.columns, columns])
    values = np.r_[cost.values.ravel(), stack.values.ravel()]
    signs = [SENSES[word] for word in words]
    return from_entries(model, n, places, values, targets, signs), first.columns


def _stacked(stack: Any, n: int) -> Entries:
    """With each matrix as one row."""
    if stack.shape[1:] not in ((n * n,), (n, n)) and (
        stack.shape[1:] != (n,) or stack.shape[0] % n
    ):
        raise ValueError(
            f"`constraints` has the shape {stack.shape}; stack the {n} × {n} matrices below each "
            f"other, or give each as one row of {n * n} entries"
        )
    return _entries(convert(stack.tocoo().reshape((-1, n * n)), "constraints"), "constraints")


def _listed(matrices: Iterable[Any], n: int, labels: list[Any] | None) -> Entries:
    """With each matrix as one row. Frames are matched to the `labels`."""
    nothing = np.zeros(0, np.int64)
    columns, values = [nothing], [np.zeros(0)]
    for k, matrix in enumerate(matrices):
        role = f"constraints[{k}]"
        if labels is not None and is_instance(matrix, "pandas", "DataFrame"):
            matrix = _in_order(matrix, labels, role)
        part = _entries(convert(matrix, role, aligned=True), role)
        if part.shape != (n, n):
            raise ValueError(f"{role} has the shape {part.shape}; make every matrix {n} × {n}")
        columns.append(n * part.rows + part.columns)
        values.append(part.values.ravel())
    lengths = [len(part) for part in columns[1:]]
    rows = np.repeat(np.arange(len(lengths)), lengths)
    return Entries((len(lengths), n * n), rows, np.concatenate(columns), np.concatenate(values))


def from_entries(
    model: str,
    n: int,
    places: tuple[NDArray[Any], NDArray[Any], NDArray[Any]],
    values: NDArray[Any],
    rhs: NDArray[Any],
    senses: list[int],
) -> _native.Data:
    """`places` are the matrix, row and column of each value. Matrix 0 is the objective.

    Only the symmetric part of a matrix counts in <F, X>, so none needs to be symmetric.
    """
    matrix, rows, columns = places
    lower = np.column_stack([matrix, np.maximum(rows, columns), np.minimum(rows, columns)])
    # The solver lets an entry stand for its mirror image too.
    halved = np.where(rows == columns, 1.0, 0.5) * values
    entries = np.ascontiguousarray(lower, np.int64), np.ascontiguousarray(halved, np.float64)
    return _native.Data.program(model, n, entries, rhs.astype(float).tolist(), senses)


def _in_order(frame: Any, labels: list[Any], role: str) -> Any:
    if frame.columns.tolist() == labels:
        return frame
    if not set(frame.index) == set(frame.columns) == set(labels):
        raise ValueError(f"{role} has other labels than the objective; match them, or give arrays")
    return frame.loc[labels, labels]


def _entries(matrix: Labelled, role: str) -> Entries:
    found = matrix.values
    if isinstance(found, str):
        raise TypeError(f"{role} is a path; give a matrix")
    if not isinstance(found, Entries):
        rows, columns = np.nonzero(found)
        found = Entries((found.shape[0], found.shape[1]), rows, columns, found[rows, columns])
    if np.iscomplexobj(found.values):
        raise ValueError(f"{role} is complex; pose a Hermitian program through spectraprox.cvxpy")
    return found
