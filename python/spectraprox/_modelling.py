"""`minimize`: from a cost and constraints to the solver's terms."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native, _solver
from ._maps import Affine, Comparison, Linear, Space
from ._penalties import Cost, Term
from ._result import Result

_Listed = tuple[NDArray[np.int64], NDArray[Any]]


@dataclass(frozen=True)
class _Passed:
    """A term on ±(A(X) − b), in the flat arrays that the extension module reads."""

    penalty: str
    parameter: float
    kind: str
    count: int
    data: _Listed
    negated: bool
    offset: NDArray[Any]
    weights: NDArray[Any]
    groups: tuple[int, ...]


def minimize(
    cost: Cost | Affine | float,
    constraints: Iterable[Comparison | Term] = (),
    *,
    warm_start: Result | None = None,
    progress: _solver._Show = False,
    **options: Any,
) -> Result:
    """Minimises a sum of terms over a `Variable`, and proves how near the answer is to the optimum.

    >>> import spectraprox as sp
    >>> X = sp.Variable(2, trace=1)
    >>> cost = -X.inner([[2.0, 1.5], [1.5, 2.0]]) + sp.l1(X, weights=[[0, 0.5], [0.5, 0]])
    >>> round(sp.minimize(cost).objective, 4)
    -3.0

    Parameters
    ----------
    cost
        A sum of penalties, such as `l1`, and of numbers, such as ``X.inner(M)``; or 0.
    constraints : list
        Comparisons of maps, and ``l1(...) <= r`` or ``l2(...) <= r``.
    warm_start : Result, optional
        An earlier result of the same order.
    progress, **options
        As for `solve`: `tol`, `method`, `time_limit` and so on.

    Returns
    -------
    Result
        X is ``factor @ factor.conj().T``. Errors count the penalties first, then the constraints.
    """
    if isinstance(constraints, Comparison | Term):
        raise TypeError("`constraints` is one constraint; put it in a list")
    if not isinstance(warm_start, Result | None):
        raise TypeError(f"warm_start is {type(warm_start).__name__}; give an earlier Result")
    total = Cost.of(cost)
    terms = [*total.terms, *map(_as_term, constraints)]
    spaces = {part._linear.space for part in (*total.linear, *(term.residual for term in terms))}
    if len(spaces) != 1:
        raise ValueError(f"the model has {len(spaces)} variables; it must have one")
    (space,) = spaces
    # The solver needs a term, and one of weight 0 changes nothing.
    nothing = Term("l1", Affine(Linear(space, "diagonal", (space.n,))), np.zeros(()))
    passed = [_passed(term) for term in terms or [nothing]]
    variable = (space.n, space.is_complex, space.trace)
    data = _native.Data.terms(variable, _cost_matrix(space, total.linear), passed)
    del passed
    texts = _solver.as_texts(_solver.normalised(options))
    start = warm_start._as_start() if warm_start else None

    def work(watch: _native.Watch) -> Result:
        return Result(data.solve(texts, start, watch), (range(space.n), None), [])

    return _solver.warned(_solver.run(work, progress, options.get("tol")))


def _as_term(constraint: Any) -> Term:
    if isinstance(constraint, Comparison):
        return Term(constraint.relation, constraint.residual)
    if isinstance(constraint, Term):
        return constraint
    raise TypeError(f"a constraint is {type(constraint).__name__}; compare a map, as in X >= 0")


def _listed(places: Any, values: Any) -> _Listed:
    return np.ascontiguousarray(places, np.int64), np.ascontiguousarray(np.ravel(values))


def _passed(term: Term) -> _Passed:
    """Moves the residual's scale into the weights and the parameter."""
    linear, scale, offset = term.residual._linear, term.residual._scale, term.residual._offset
    if scale == 0:
        raise ValueError("a map is multiplied by 0, and no longer depends on X; leave its term out")
    weights, parameter = term.weights, term.parameter
    if term.penalty in ("squares", "huber"):
        weights, parameter = weights * scale**2, parameter / abs(scale)
    elif term.penalty not in ("==", "<=", ">=") and abs(scale) != 1:
        weights = weights * abs(scale)
    if linear.kind == "inner":
        linear = linear.as_rows()
    elif linear.kind == "all" and term.penalty == "maximum":
        linear = linear.as_entries()
    # The solver counts all entries column by column.
    order: Any = "F" if linear.kind == "all" else "C"
    return _Passed(
        penalty=term.penalty,
        parameter=parameter,
        kind=linear.kind,
        count=linear.size,
        data=_listed(linear.places, linear.values),
        negated=scale < 0,
        offset=np.ravel(offset / scale, order),
        weights=np.ravel(weights, order),
        groups=term.groups,
    )


def _cost_matrix(space: Space, parts: tuple[Affine, ...]) -> _Listed:
    """The Hermitian C with ⟨C, X⟩ = Σ parts: whole and by columns, or one triangle as a list."""
    dense, places, values = [], [np.zeros((0, 2), np.int64)], [np.zeros(0)]
    for part in parts:
        linear = part._linear
        if linear.is_dense_number:
            dense.append(part._scale * linear.as_matrix())
        else:
            rows = linear.as_rows(part._scale)
            places.append(rows.places[:, 1:])
            values.append(rows.values.conj())
    (row, column), entries = np.concatenate(places).T, np.concatenate(values)
    if dense:
        matrix = sum(dense[1:], dense[0]).astype(np.result_type(entries, *dense), copy=False)
        np.add.at(matrix, (row, column), entries)
        matrix = matrix.conj() + matrix.T
        matrix *= 0.5
        return _listed(np.zeros((0, 0)), matrix if space.is_complex else matrix.real)
    halves = np.where(
        row == column, entries.real, np.where(row > column, entries, entries.conj()) / 2
    )
    lower = np.column_stack([np.maximum(row, column), np.minimum(row, column)])
    return _listed(lower, halves if space.is_complex else halves.real)
