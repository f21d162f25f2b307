"""Gaussian elimination of the free variables that occur in equations."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .table import Occurrences, Role, Table, generic_point, least_in

# A pivot is at least this share of its variable's largest coefficient in an equation.
_STABLE = 0.5


def substitute(table: Table) -> None:
    """In each round, many equations define one variable each, and are then dropped."""
    while ((found := Occurrences(table)).role == Role.EQUATION).any():
        _pivot(table, found, _pivots(found))


def _pivots(found: Occurrences) -> NDArray[Any]:
    """Stable pivots in short rows, none of whose rows holds the variable of another."""
    sizes = np.where(found.role == Role.EQUATION, abs(found.coefficient), 0.0)
    is_stable = (sizes > 0) & (sizes >= -_STABLE * least_in(found.variable, -sizes))
    # Ties are broken at random, as a fixed order would take a chain of equations one by one.
    rank = np.where(is_stable, found.in_row() + generic_point(len(found)), np.inf)
    for labels in (found.variable, found.row):
        rank[rank > least_in(labels, rank)] = np.inf
    of_row, of_variable = least_in(found.row, rank), least_in(found.variable, rank)
    # Where a pivot's row meets another's variable, the one of higher rank waits.
    meets = np.isfinite(of_row) & np.isfinite(of_variable)
    waits = found.in_row(meets & (of_row > of_variable))
    waits += found.in_variable(meets & (of_variable > of_row))
    return np.flatnonzero(np.isfinite(rank) & (waits == 0))


def _pivot(table: Table, found: Occurrences, pivots: NDArray[Any]) -> None:
    rows, variables, sizes = found.row[pivots], found.variable[pivots], found.coefficient[pivots]

    def solve(values: NDArray[Any], free: NDArray[Any]) -> None:
        free[variables] = -values / sizes

    table.eliminate(variables, rows, solve)
    pivot_of = np.full(len(table.is_open), -1)
    pivot_of[variables] = np.arange(len(pivots))
    pivot = pivot_of[found.variable]
    others = (pivot >= 0) & (found.row != rows[pivot])
    pivot = pivot[others]
    table.add(found.row[others], rows[pivot], -found.coefficient[others] / sizes[pivot])
    table.role[rows] = Role.DROPPED
