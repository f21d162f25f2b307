"""Penalties on affine maps, and their sums."""

from dataclasses import dataclass, field, replace
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from ._maps import Affine, numbers


@dataclass(frozen=True, eq=False)
class Term:
    """A penalty or a constraint on `residual`, with a threshold or radius as its `parameter`."""

    penalty: str
    residual: Affine
    weights: NDArray[Any] = field(default_factory=lambda: np.ones(()))
    parameter: float = 0.0
    # The sizes of consecutive groups of values.
    groups: tuple[int, ...] = ()
    # A factor on the weights. It is kept apart, as they may have n² entries.
    multiple: float = 1.0

    def __bool__(self) -> NoReturn:
        raise TypeError("a constraint is neither true nor false; list it for `minimize`")


@dataclass(frozen=True, eq=False)
class Cost:
    """A sum of penalties, of maps that are single numbers, and of a constant."""

    terms: tuple[Term, ...] = ()
    # Their offsets are counted in the constant.
    linear: tuple[Affine, ...] = ()
    constant: float = 0.0

    __array_ufunc__ = None

    @staticmethod
    def of(part: Any) -> "Cost":
        if isinstance(part, Cost):
            return part
        if isinstance(part, Affine) and part._linear.size == 1 and not part._linear.is_complex:
            return Cost(linear=(part,), constant=-_constant(np.ravel(part._offset)[0]))
        if isinstance(part, Affine):
            raise TypeError(
                f"a map with values of shape {part.shape} is no real number; put it in a penalty "
                "such as l1, or take X.inner or .real"
            )
        return Cost(constant=_constant(part))

    def __add__(self, other: Any) -> "Cost":
        more = Cost.of(other)
        return Cost(
            self.terms + more.terms, self.linear + more.linear, self.constant + more.constant
        )

    def __radd__(self, other: Any) -> "Cost":
        return Cost.of(other) + self

    def __mul__(self, other: Any) -> "Cost":
        if isinstance(other, Cost | Affine) or np.ndim(other) or np.iscomplexobj(other):
            raise TypeError("a penalty can only be multiplied by a real number; see `weights`")
        factor = float(numbers(other, "the factor"))
        if factor < 0 and self.terms:
            _refuse_concave("subtracting a penalty")
        terms = tuple(replace(term, multiple=factor * term.multiple) for term in self.terms)
        return Cost(terms, tuple(factor * part for part in self.linear), factor * self.constant)

    __rmul__ = __mul__

    def __truediv__(self, other: float) -> "Cost":
        return self * (1 / other)

    def __neg__(self) -> "Cost":
        return self * -1

    def __sub__(self, other: Any) -> "Cost":
        return self + -Cost.of(other)

    def __rsub__(self, other: Any) -> "Cost":
        return Cost.of(other) + -self

    def __le__(self, radius: Any) -> Term:
        if self.linear or [term.penalty for term in self.terms] not in (["l1"], ["l2"]):
            raise ValueError(
                "only l1(...) or l2(...) alone can be bounded; make the rest a penalty"
            )
        if isinstance(radius, Cost | Affine) or np.ndim(radius):
            raise TypeError("the radius of a ball must be one number")
        term = self.terms[0]
        return replace(
            term, penalty=f"{term.penalty}-ball", parameter=float(radius) - self.constant
        )

    def __ge__(self, other: Any) -> NoReturn:
        _refuse_concave("a lower limit on a penalty")

    def __eq__(self, other: object) -> NoReturn:
        _refuse_concave("an equation on a penalty")

    def __hash__(self) -> int:
        return id(self)


def _refuse_concave(what: str) -> NoReturn:
    raise ValueError(f"{what} is not convex; add penalties, or bound them from above")


def _constant(value: Any) -> float:
    found = numbers(value, "the cost")
    if found.ndim or found.imag:
        raise TypeError("a constant in the cost must be one real number")
    return float(found.real)


def _penalty(name: str, residual: Any, weights: Any, shape: Any = None, **more: Any) -> Cost:
    """`shape` is that of the weights, if it is not the residual's."""
    if not isinstance(residual, Affine):
        raise TypeError(f"{name} takes a map of a Variable, not {type(residual).__name__}")
    weights, shape = numbers(weights, "weights"), residual.shape if shape is None else shape
    if np.iscomplexobj(weights) or (weights < 0).any():
        raise ValueError("a weight is negative or complex, which is not convex; use 0 or more")
    if weights.ndim and weights.shape != shape:
        wanted = f"or an array of shape {shape}" if shape else "as a 2-norm has one weight"
        raise ValueError(f"the weights have the shape {weights.shape}; give one number, {wanted}")
    return Cost((Term(name, residual, weights, **more),))


def l1(residual: Affine, *, weights: Any = 1.0) -> Cost:
    """Σ wᵢ |rᵢ|. ``l1(...) <= radius`` is a constraint."""
    return _penalty("l1", residual, weights)


def l2(residual: Affine, *, weights: Any = 1.0, groups: Any = None) -> Cost:
    """w ‖r‖₂, or with `groups` Σ w_g ‖r_g‖₂. ``l2(...) <= radius`` is a constraint.

    `groups` is a label for each value, in the shape of the values, or a list of lists of flat
    indices. The weights follow the sorted labels, or the list.
    """
    if groups is None or not isinstance(residual, Affine):
        return _penalty("l2", residual, weights, ())
    order, sizes = _members(groups, residual.shape)
    if not np.array_equal(order, np.arange(residual._linear.size)) or len(residual.shape) > 1:
        offset = np.broadcast_to(residual._offset, residual.shape).ravel()[order]
        residual = Affine(residual._linear.taken(order), residual._scale, offset)
    return _penalty("l1", residual, weights, (len(sizes),), groups=tuple(sizes))


def _members(groups: Any, shape: tuple[int, ...]) -> tuple[NDArray[Any], list[int]]:
    """The flat indices group by group, and the size of each group."""
    is_listed = isinstance(groups, list | tuple) and all(np.ndim(group) == 1 for group in groups)
    if not is_listed and np.shape(groups) == shape:
        _, numbered, sizes = np.unique(np.ravel(groups), return_inverse=True, return_counts=True)
        return np.argsort(numbered, kind="stable"), sizes.tolist()
    if (is_listed or np.ndim(groups) == 2) and len(groups):
        order = np.concatenate(list(groups))
        if (
            order.dtype.kind in "iu"
            and order.size
            and 0 <= order.min() <= order.max() < np.prod(shape)
        ):
            return order, [len(group) for group in groups]
    raise ValueError(f"give `groups` as labels of shape {shape}, or as lists of indices into that")


def squares(residual: Affine, *, weights: Any = 1.0) -> Cost:
    """Σ wᵢ |rᵢ|²."""
    return _penalty("squares", residual, weights)


def huber(residual: Affine, delta: float = 1.0, *, weights: Any = 1.0) -> Cost:
    """Σ wᵢ |rᵢ|² up to `delta`, and wᵢ (2 `delta` |rᵢ| − `delta`²) beyond, as in CVXPY."""
    return _penalty("huber", residual, weights, parameter=float(delta))


def hinge(residual: Affine, *, weights: Any = 1.0) -> Cost:
    """Σ wᵢ max(rᵢ, 0)."""
    return _penalty("hinge", residual, weights)


def maximum(residual: Affine, *, weights: Any = 1.0) -> Cost:
    """The largest wᵢ rᵢ."""
    return _penalty("maximum", residual, weights)
