"""A program as affine rows, with a record of each change that lets a solution be mapped back.

Each row is s = (coefficients of X's coordinates) + (coefficients of free variables) + a constant.
Row 0 is minus the cost. A penalised row belongs to a host, which is row 0 or an inequality:

    maximise s₀ − (the penalties that row 0 hosts)
    with sᵢ = 0 for an equation, and sᵢ ≥ (the penalties that it hosts) for an inequality

So the second-order cone t ≥ ‖v‖ is an inequality t that hosts the norm of the rows v.

The multipliers z are those of the Lagrangian Σ zᵢ sᵢ, with z₀ = 1. Every change replaces the rows
by combinations K s of them, so the multipliers before the change are Kᵀz.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import IntEnum, auto
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from .blocks import Blocks, Run

# A sum below this share of its terms has cancelled. It allows for the error of earlier sums.
_CANCELLED = 1e-11

COST_ROW = 0

_ALL = slice(None)

# From the values of some rows, it writes those of the free variables that the rows define.
Definition = Callable[[NDArray[Any], NDArray[Any]], None]


class Role(IntEnum):
    DROPPED = 0
    COST = auto()
    EQUATION = auto()
    INEQUALITY = auto()
    # The penalties. A norm and a maximum take a group of rows, which share one weight.
    NORM = auto()
    MAXIMUM = auto()
    SQUARE = auto()
    HINGE = auto()
    HUBER = auto()


def generic_point(size: int) -> NDArray[Any]:
    """A point at which linear functions that differ have different values."""
    return 1 + np.random.default_rng(0).random(size)


def cancelled(terms: NDArray[Any]) -> NDArray[Any]:
    """The sums down the columns, with 0 where the terms cancel."""
    sums = terms.sum(axis=0)
    return np.where(abs(sums) < _CANCELLED * abs(terms).sum(axis=0), 0.0, sums)


@dataclass(frozen=True)
class _Change:
    mix: Any
    # Which rows depend on X after it.
    has_x: NDArray[Any]


@dataclass
class _Stage:
    """What was noted between two changes."""

    definitions: list[tuple[NDArray[Any], Any, Definition]] = field(default_factory=list)
    completions: list[Callable[[NDArray[Any]], None]] = field(default_factory=list)


class Table:
    """The coefficients of X can be most of the data, so they are only combined once, at the end.

    Attributes
    ----------
    role, host, group, weight, threshold : for each row. A group is named by one of its rows.
    probe : each row's part in X at one generic point, which shows whether that part has cancelled
    is_open : for each free variable, whether it is still in the program
    """

    def __init__(
        self,
        blocks: Blocks,
        of_x: Any,
        of_free: Any,
        constant: NDArray[Any],
        role: NDArray[Any],
        host: NDArray[Any],
    ) -> None:
        # By columns, which stay short. SciPy would sort the long row of the cost again and again.
        self.blocks, self.of_free, self.constant = blocks, sp.csc_array(of_free), constant
        self.first_of_x, self._first_constant = of_x, constant
        self.role, self.host, self.group = role.copy(), host.copy(), host.copy()
        self.weight, self.threshold = np.ones(len(role)), np.zeros(len(role))
        self.is_open = np.ones(of_free.shape[1], bool)
        self.probe = of_x @ generic_point(blocks.size)
        # The map to the free variables from the coordinates that `absorb` has added.
        self._absorbed = sp.csr_array((len(self.is_open), 0))
        self._changes: list[_Change] = []
        self._stages = [_Stage()]

    def __len__(self) -> int:
        return len(self.role)

    @property
    def has_x(self) -> NDArray[Any]:
        return np.asarray(self.probe != 0)

    @property
    def has_free(self) -> NDArray[Any]:
        return self.count(self.of_free.indices) > 0

    @property
    def is_nonzero(self) -> NDArray[Any]:
        return np.asarray(self.has_x | (self.constant != 0))

    @property
    def is_violated(self) -> NDArray[Any]:
        """Whether a row without free variables is a constraint that no X can meet."""
        is_missed = (self.role == Role.EQUATION) & (self.constant != 0)
        is_missed |= (self.role == Role.INEQUALITY) & (self.constant < 0)
        return np.asarray(is_missed & ~self.has_x)

    @property
    def is_penalised(self) -> NDArray[Any]:
        return np.asarray(self.role >= Role.NORM)

    @property
    def is_host(self) -> NDArray[Any]:
        return self.count(self.host[self.is_penalised]) > 0

    def count(self, rows: NDArray[Any]) -> NDArray[Any]:
        """How often each row is listed."""
        return np.bincount(rows, minlength=len(self))

    def hosted_by(self, rows: NDArray[Any]) -> NDArray[Any]:
        return np.flatnonzero(self.is_penalised & (self.count(rows) > 0)[self.host])

    def replace(self, targets: NDArray[Any], sources: NDArray[Any], factors: Any) -> None:
        """Each row among `targets` becomes the sum of its `factors` times their `sources`."""
        kept = np.flatnonzero(self.count(targets) == 0)
        values = np.r_[np.broadcast_to(factors, targets.shape), np.ones(len(kept))]
        mix = sp.csc_array((values, (np.r_[targets, kept], np.r_[sources, kept])), (len(self),) * 2)
        self._change(mix)

    def _change(self, mix: Any) -> None:
        floor = _CANCELLED * abs(mix)

        def mixed(column: NDArray[Any]) -> NDArray[Any]:
            sums = mix @ column
            return np.where(abs(sums) < floor @ abs(column), 0.0, sums)

        self.constant, self.probe = mixed(self.constant), mixed(self.probe)
        sums = mix @ self.of_free
        self.of_free = sp.csc_array(sums.multiply(abs(sums) > floor @ abs(self.of_free)))
        self._changes.append(_Change(mix, self.has_x))
        self._stages.append(_Stage())

    def add(self, targets: NDArray[Any], sources: NDArray[Any], factors: NDArray[Any]) -> None:
        changed = np.flatnonzero(self.count(targets))
        factors = np.r_[factors, np.ones(len(changed))]
        self.replace(np.r_[targets, changed], np.r_[sources, changed], factors)

    def duplicate(self, rows: NDArray[Any]) -> NDArray[Any]:
        """Appends copies of some inequalities, with the rows that they host, and gives their rows."""
        count, copied = len(self), np.r_[rows, self.hosted_by(rows)]
        order, renamed = np.r_[np.arange(count), copied], np.arange(count)
        renamed[copied] = np.arange(count, len(order))
        self._change(sp.eye_array(count, format="csr")[order].tocsc())
        self.role, self.weight, self.threshold = (
            column[order] for column in (self.role, self.weight, self.threshold)
        )
        self.host = np.r_[self.host, renamed[self.host[copied]]]
        # A group takes the name of the copy of its first row.
        groups = count + least_in(self.group[copied], np.arange(len(copied), dtype=float))
        self.group = np.r_[self.group, groups.astype(int)]
        return np.asarray(renamed[rows])

    def rename(self, variables: NDArray[Any], rows: NDArray[Any]) -> NDArray[Any]:
        """In these rows, a new free variable takes the place of each of the `variables`."""
        count, listed = len(self.is_open), self.of_free.tocoo()
        names = np.arange(count)
        names[variables] = count + np.arange(len(variables))
        columns = np.where(self.count(rows)[listed.row] > 0, names[listed.col], listed.col)
        self.is_open = np.r_[self.is_open, np.ones(len(variables), bool)]
        shape = (len(self), len(self.is_open))
        self.of_free = sp.csc_array((listed.data, (listed.row, columns)), shape)
        self._absorbed.resize((shape[1], self._absorbed.shape[1]))
        return np.arange(count, len(self.is_open))

    def eliminate(self, variables: NDArray[Any], rows: NDArray[Any], rule: Definition) -> None:
        """Their `rule` sees the `rows` with the `variables` at 0."""
        self.is_open[variables] = False
        self.define(rows, rule)

    def define(self, rows: NDArray[Any], rule: Definition) -> None:
        """Once X is known, `rule` gets the values of the `rows` as they are now."""
        self._stages[-1].definitions.append((rows, self.of_free[rows], rule))

    def absorb(self, variables: NDArray[Any]) -> None:
        """They become entries beside the diagonal of a further block, which can take any values."""
        count = len(variables)
        run = Run(math.ceil(0.5 + math.sqrt(0.25 + 2 * count)))
        row, column, _ = run.coordinates()
        places = (variables, np.flatnonzero(row != column)[:count])
        chosen = sp.csr_array((np.ones(count), places), (len(self.is_open), len(row)))
        self._absorbed = sp.hstack([self._absorbed, chosen], "csr")
        self.blocks = Blocks([*self.blocks.runs, run])
        self.probe = self.probe + self.of_free @ (chosen @ generic_point(len(row)))
        self.is_open[variables] = False

    def complete_multipliers(self, rule: Callable[[NDArray[Any]], None]) -> None:
        """Later, `rule` writes the multipliers of rows that were dropped, but are not slack."""
        self._stages[-1].completions.append(rule)

    def of_x(self) -> Any:
        """The coefficients of X in the rows as they are now. A dropped row has none."""
        mix = sp.diags_array(self.role != Role.DROPPED, dtype=float, format="csr")
        absorbed = mix @ (self.of_free @ self._absorbed)
        for change in reversed(self._changes):
            # Leaving out the rows in which X has cancelled leaves no rounding residue of them.
            mix.data *= change.has_x[mix.indices]
            mix = mix @ change.mix
        given = mix @ self.first_of_x
        return sp.hstack([given, absorbed], "csr") if absorbed.shape[1] else given

    def free_values(self, x: NDArray[Any]) -> NDArray[Any]:
        """The best values of the free variables, for these coordinates of X."""
        given, absorbed = np.split(x, [self.first_of_x.shape[1]])
        values, pending = self.first_of_x @ given + self._first_constant, []
        for stage, change in zip(self._stages, [*self._changes, None], strict=True):
            pending += [(values[rows], of_free, rule) for rows, of_free, rule in stage.definitions]
            values = change.mix @ values if change else values
        free = np.asarray(self._absorbed @ absorbed)
        for known, of_free, rule in reversed(pending):
            rule(known + of_free @ free[: of_free.shape[1]], free)
        return free

    def first_multipliers(self, z: NDArray[Any]) -> NDArray[Any]:
        """The multipliers of the rows as they were given, from those of the rows as they are."""
        z = z.copy()
        for stage, change in zip(self._stages[::-1], [*self._changes[::-1], None], strict=True):
            for rule in reversed(stage.completions):
                rule(z)
            z = change.mix.T @ z if change else z
        return z


class Occurrences:
    """The coefficients of the free variables that are still in a table, in order of variable.

    A mask over them selects some. Each attribute has an entry for each coefficient.
    """

    def __init__(self, table: Table) -> None:
        listed = table.of_free.tocoo()
        live = table.is_open[listed.col] & (table.role[listed.row] != Role.DROPPED)
        self.row, self.variable = listed.row[live].astype(int), listed.col[live].astype(int)
        self.coefficient, self.role = listed.data[live], table.role[self.row]

    def __len__(self) -> int:
        return len(self.row)

    def in_variable(self, mask: Any = _ALL) -> NDArray[Any]:
        """For each coefficient, how many of its variable's are in the mask."""
        return _counts(self.variable, mask)

    def in_row(self, mask: Any = _ALL) -> NDArray[Any]:
        return _counts(self.row, mask)

    def disjoint(self, mask: NDArray[Any]) -> NDArray[Any]:
        """The mask without some variables, so that no row holds two. At least one stays."""
        is_first = least_in(self.row, np.where(mask, self.variable, np.inf)) == self.variable
        return np.asarray(mask & (self.in_variable(mask & ~is_first) == 0))


def _counts(labels: NDArray[Any], mask: Any) -> NDArray[Any]:
    return np.asarray(np.bincount(labels[mask], minlength=labels.max(initial=0) + 1)[labels])


def least_in(labels: NDArray[Any], values: NDArray[Any]) -> NDArray[Any]:
    """For each value, the least of those with its label."""
    least = np.full(labels.max(initial=0) + 1, np.inf)
    np.minimum.at(least, labels, values)
    return np.asarray(least[labels])
