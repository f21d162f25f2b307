"""`minimize`: from a cost and constraints to the solver's terms."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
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
    multiple: float
    groups: tuple[int, ...]


@dataclass(frozen=True)
class _Shown:
    """The result's objective is `constant` plus or minus the cost that the solver minimises."""

    constant: float
    is_negated: bool


@dataclass(frozen=True)
class _PassedModel:
    n: int
    is_complex: bool
    trace: float | None
    cost: _Listed
    cost_scale: float
    shown: _Shown
    terms: list[_Passed]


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
        A sum of penalties, such as `l1`, of numbers, such as ``X.inner(M)``, and of constants.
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
    terms = (*total.terms, *map(_as_term, constraints))
    spaces = {part._linear.space for part in (*total.linear, *(term.residual for term in terms))}
    if len(spaces) != 1:
        raise ValueError(f"the model has {len(spaces)} variables; it must have one")
    (space,) = spaces
    data = load(space, replace(total, terms=terms))
    texts = _solver.as_texts(_solver.normalised(options))
    start = warm_start._as_start() if warm_start else None

    def work(watch: _native.Watch) -> Result:
        return Result(data.solve(texts, start, watch), (range(space.n), None), [])

    return _solver.warned(_solver.run(work, progress, options.get("tol")))


def load(space: Space, model: Cost, is_negated: bool = False) -> _native.Data:
    """Copies the model, whose terms include its constraints, into the solver.

    If it `is_negated`, its results show the maximum of its constant minus the rest.
    """
    # The solver needs a term, and one of weight 0 changes nothing.
    nothing = Term("l1", Affine(Linear(space, "diagonal", (space.n,))), np.zeros(()))
    terms = [_passed(term) for term in model.terms or [nothing]]
    cost, scale = _cost_matrix(space, model.linear)
    shown = _Shown(model.constant, is_negated)
    return _native.Data.terms(
        _PassedModel(space.n, space.is_complex, space.trace, cost, scale, shown, terms)
    )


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
    multiple, parameter = term.multiple, term.parameter
    if term.penalty in ("squares", "huber"):
        multiple, parameter = multiple * scale**2, parameter / abs(scale)
    elif term.penalty not in ("==", "<=", ">="):
        multiple *= abs(scale)
    if linear.kind == "inner":
        linear = linear.as_rows()
    elif linear.kind == "all" and term.penalty == "maximum":
        linear = linear.as_entries()

    def flat(values: NDArray[Any]) -> NDArray[Any]:
        """The solver counts all entries by columns. Real ones are symmetric, and need no copy."""
        if linear.kind != "all":
            return np.ravel(values)
        return np.ravel(values, "F" if np.iscomplexobj(values) else "A")

    return _Passed(
        penalty=term.penalty,
        parameter=parameter,
        kind=linear.kind,
        count=linear.size,
        data=_listed(linear.places, linear.values),
        negated=scale < 0,
        offset=flat(offset if scale == 1 else offset / scale),
        weights=flat(term.weights),
        multiple=multiple,
        groups=term.groups,
    )


def _cost_matrix(space: Space, parts: tuple[Affine, ...]) -> tuple[_Listed, float]:
    """A C and a scale s with s⟨C, X⟩ = Σ parts. C is whole and by rows, or one listed triangle."""

    def whole(matrix: NDArray[Any]) -> _Listed:
        if space.is_complex and np.iscomplexobj(matrix):
            return _listed(np.zeros((0, 0)), matrix)
        # Only the symmetric part counts, so either order will do without a copy.
        return _listed(np.zeros((0, 0)), np.ravel(matrix.real, "A"))

    if len(parts) == 1 and parts[0]._linear.is_dense_number:
        return whole(parts[0]._linear.as_matrix()), parts[0]._scale
    dense = [part for part in parts if part._linear.is_dense_number]
    listed = [
        part._linear.as_rows(part._scale) for part in parts if not part._linear.is_dense_number
    ]
    row, column = np.concatenate(
        [np.zeros((0, 2), int), *(rows.places[:, 1:] for rows in listed)]
    ).T
    entries = np.concatenate([np.zeros(0), *(rows.values.conj() for rows in listed)])
    if dense:
        kind = np.result_type(entries, *(part._linear.values for part in dense))
        matrix = np.zeros((space.n, space.n), kind)
        for part in dense:
            matrix += part._scale * part._linear.as_matrix()
        np.add.at(matrix, (row, column), entries)
        return whole(matrix), 1.0
    halves = np.where(
        row == column, entries.real, np.where(row > column, entries, entries.conj()) / 2
    )
    lower = np.column_stack([np.maximum(row, column), np.minimum(row, column)])
    return _listed(lower, halves if space.is_complex else halves.real), 1.0
