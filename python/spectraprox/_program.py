"""A semidefinite program from its matrices."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arrays import Entries, Labelled, Labels, convert, dense, is_instance

# The sign that <F, X> - c may have.
SENSES = {"==": 0, "<=": -1, ">=": 1}


def from_matrices(
    model: str, objective: Any, constraints: Iterable[Any] | None, rhs: Any, senses: Any
) -> tuple[_native.Data, Labels | None]:
    """The program and the labels of its variables, which are the objective's."""
    if constraints is None or rhs is None:
        raise ValueError(
            f"{model} needs `constraints`, a list of matrices, and `rhs`, a number for each; or "
            "give the path of an SDPA file as the data"
        )
    first = convert(objective, "data", aligned=True)
    parts = [_entries(first, "data")]
    for k, matrix in enumerate(constraints):
        role = f"constraints[{k}]"
        if all(is_instance(own, "pandas", "DataFrame") for own in (objective, matrix)):
            matrix = _in_order(matrix, list(first.columns or ()), role)
        parts.append(_entries(convert(matrix, role, aligned=True), role))
    n, count, targets = parts[0].shape[0], len(parts) - 1, dense(rhs, "rhs").ravel()
    if targets.size != count or np.iscomplexobj(targets):
        raise ValueError(f"there are {count} constraints; give one real number of `rhs` for each")
    for k, part in enumerate(parts):
        if part.shape != (n, n):
            role = f"constraints[{k - 1}]" if k else "data"
            raise ValueError(f"{role} has the shape {part.shape}; make every matrix {n} × {n}")
    words = [senses or "=="] * count if isinstance(senses, str | None) else list(senses)
    if not set(words) <= SENSES.keys():
        raise ValueError(f"`senses` holds {set(words) - SENSES.keys()}; choose from {list(SENSES)}")
    places = (
        np.repeat(np.arange(len(parts)), [len(part.rows) for part in parts]),
        np.concatenate([part.rows for part in parts]),
        np.concatenate([part.columns for part in parts]),
    )
    values = np.concatenate([part.values.ravel() for part in parts])
    signs = [SENSES[word] for word in words]
    return from_entries(model, n, places, values, targets, signs), first.columns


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
