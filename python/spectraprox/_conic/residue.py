"""Telling the rounding residue in CVXPY's rows from data that is honestly small.

The imaginary part of ``trace(A @ X) == b`` is 0 = 0 for a Hermitian A, but a computed A leaves
coefficients of 1e-17 in it. The solver scales every row to unit norm, which would make a real
constraint of them. Only the expression that the user wrote shows what size a row should have had.
"""

from collections.abc import Iterable, Iterator
from enum import Enum, auto
from typing import Any
from weakref import WeakKeyDictionary, WeakValueDictionary

import numpy as np
import scipy.sparse as sp
from cvxpy.atoms.affine.binary_operators import MulExpression
from cvxpy.atoms.affine.imag import imag
from numpy.typing import NDArray

# What is below this share of the terms that it was summed from is their rounding error.
ROUNDING = 1e-13

# The constraints as users wrote them, by id. A solver is only handed their real, lowered forms.
_written: WeakValueDictionary[int, Any] = WeakValueDictionary()
_positions: WeakKeyDictionary[Any, int] = WeakKeyDictionary()


def remember(constraints: Iterable[Any]) -> None:
    for position, constraint in enumerate(constraints):
        _written[constraint.id], _positions[constraint] = constraint, position


class Residue:
    """The rows of the `lowered` constraints, judged beside their sources.

    They are the first rows of `a`: so many `equations` a x = `b`, and then a x ≤ `b`.

    Attributes
    ----------
    empty : the rows whose coefficients are taken as 0
    rhs : `b`, without the residue of those rows
    doubtful : the rows that are tiny beside others, though nothing cancelled in them
    tiny_targets : the other rows whose `rhs` is not 0, but tiny beside what the rest ask of x
    """

    def __init__(self, lowered: list[Any], a: Any, b: NDArray[Any], equations: int) -> None:
        self._a, self._is_equation = a, np.arange(len(b)) < equations
        self._sources = list(_sources(lowered))
        self._ends = np.cumsum([constraint.size for constraint in lowered])
        self._norms = norms = abs(a).sum(axis=1)[: len(b)]
        self.empty, self.rhs = norms == 0, b.copy()
        self.doubtful = np.zeros(len(b), bool)
        for source, constraint, end in zip(self._sources, lowered, self._ends, strict=True):
            if source is not None and all(side.is_affine() for side in source.args):
                self._judge(source, slice(end - constraint.size, end), norms)
        self.doubtful |= ~self.empty & (norms <= ROUNDING * norms.max(initial=0))
        asked = np.divide(abs(self.rhs), norms, np.zeros(len(b)), where=~self.empty)
        largest = asked.max(initial=0, where=np.isfinite(asked))
        self.tiny_targets = (asked > 0) & (asked <= ROUNDING * largest)

    def _judge(self, source: Any, rows: slice, norms: NDArray[Any]) -> None:
        def sizes(part: _Part) -> NDArray[Any]:
            return np.ravel(sum(_size(side, part) for side in source.args), order="F")

        coefficients, constants = sizes(_Part.COEFFICIENTS), sizes(_Part.CONSTANTS)
        cancelled = norms[rows] <= ROUNDING * coefficients
        rhs = self.rhs[rows]
        rhs[cancelled & (abs(rhs) <= ROUNDING * (coefficients + constants)) & np.isfinite(rhs)] = 0
        # A row in small units would most often bring a target in those units.
        if (suspects := ~cancelled & (rhs == 0)).any():
            self.doubtful[rows] = suspects & (norms[rows] <= ROUNDING * sizes(_Part.ACCURACY))
            cancelled |= self.doubtful[rows]
        self.empty[rows] = cancelled

    def doubts(
        self,
        targets: NDArray[Any],
        x: NDArray[Any],
        y: NDArray[Any] | None,
        tol: float,
        cost_size: float,
    ) -> Iterator[str]:
        """A warning for each kind of doubtful row on which the solution for `targets` depends."""
        if (changed := np.flatnonzero(targets != self.rhs)).size:
            others = f", and so are {changed.size - 1} more" if changed.size > 1 else ""
            yield (
                f"The target of {self._name(changed[0])} is below {ROUNDING:g} of "
                f"the others{others}. The program could not be solved with it, so it is taken as "
                "the rounding residue of a 0."
            )
        if not self.doubtful.any():
            return
        norms, excess = self._norms, (self._a @ x)[: len(targets)]
        missed = np.where(self._is_equation, abs(excess), excess) > tol * norms * abs(x).max()
        binds = y is None or abs(y[: len(targets)]) * norms > tol * cost_size
        for rows, treatment, cure in (
            (self.empty & missed, "left out as rounding residue", "If it is meant, scale it up"),
            (~self.empty & binds, "kept, and decides the result", "If it is residue, leave it out"),
        ):
            if (found := np.flatnonzero(self.doubtful & rows)).size:
                others = f" So are {found.size - 1} more." if found.size > 1 else ""
                yield (
                    f"The coefficients of {self._name(found[0])} are below "
                    f"{ROUNDING:g} of other rows'. It is {treatment}.{others} {cure}."
                )

    def _name(self, row: int) -> str:
        index = int(np.searchsorted(self._ends, row, side="right"))
        source = self._sources[index]
        if source is None:
            return f"row {row} of the constraints"
        text = f"constraints[{_positions[source]}]"
        place = np.unravel_index(row - self._ends[index] + source.size, source.shape, order="F")
        return f"entry {[int(axis) for axis in place]} of {text}" if source.size > 1 else text


def _sources(lowered: list[Any]) -> Iterator[Any]:
    """The user's constraint for each, if known. An imaginary part follows its real part."""
    previous = None
    for constraint in lowered:
        source = _written.get(constraint.id)
        found = previous if source is None else source
        yield found if found is not None and found.size == constraint.size else None
        previous = source if source is not None and source.is_complex() else None


class _Part(Enum):
    COEFFICIENTS = auto()
    CONSTANTS = auto()
    # The coefficients, with each entry of a matrix as large as its largest. A computed matrix is
    # only accurate beside that, so the zero row of a projector arrives as noise.
    ACCURACY = auto()


def _size(expression: Any, of: _Part) -> Any:
    """For each entry, the sum of the moduli of its coefficients, or of its constant terms."""
    of_constants = of is _Part.CONSTANTS
    if expression.is_constant():
        return _dense(abs(expression.value)) if of_constants else np.zeros(expression.shape)
    if not expression.args:
        return np.full(expression.shape, 0.0 if of_constants else 1.0)
    if isinstance(expression, imag):
        return _size(expression.args[0], of)

    def value(*arguments: Any) -> Any:
        return abs(_dense(expression.numeric(list(arguments))))

    parts = expression.args
    if any(part.is_constant() for part in parts):
        moduli = [abs(part.value) if part.is_constant() else None for part in parts]
        if of is _Part.ACCURACY and type(expression) is MulExpression:
            moduli = [None if m is None else _widened(m) for m in moduli]
        pairs = list(zip(parts, moduli, strict=True))
        # A constant is a factor, and not a term, if the result vanishes with the other arguments.
        if not value(*(np.zeros(part.shape) if m is None else m for part, m in pairs)).any():
            return value(*(_size(part, of) if m is None else m for part, m in pairs))
    return value(*(_size(part, of) for part in parts))


def _dense(values: Any) -> Any:
    return values.toarray() if sp.issparse(values) else np.asarray(values)


def _widened(moduli: Any) -> Any:
    """Every nonzero at the largest, unless the matrix only scales and permutes."""
    filled = moduli != 0
    is_scaling = filled.sum() <= min(np.shape(moduli), default=1) and all(
        filled.sum(axis=axis).max() <= 1 for axis in range(np.ndim(moduli))
    )
    return moduli if is_scaling else filled * moduli.max()
