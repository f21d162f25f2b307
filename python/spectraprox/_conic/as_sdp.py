"""A table without penalties, posed as the model "sdp"."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _native, _program
from .._result import Result
from .blocks import entries_of
from .table import COST_ROW, Role, Table


class AsSdp:
    """It maximises row 0 without its constant, over the real embedding of X."""

    model = "sdp"

    def __init__(self, table: Table) -> None:
        self.table, self._embedding = table, table.blocks.real_embedding()
        is_constraint = (table.role == Role.EQUATION) | (table.role == Role.INEQUALITY)
        self._rows = np.flatnonzero(is_constraint & (table.has_x | table.is_violated))
        self.n, self.dual_size = self._embedding.n, len(self._rows)

    def load(self) -> _native.Data:
        table, embedding = self.table, self._embedding
        listed = (table.of_x()[np.r_[COST_ROW, self._rows]] @ embedding.means).tocoo()
        places = (listed.row, embedding.row[listed.col], embedding.column[listed.col])
        # s ≥ 0 is written as (minus its part in X) ≤ (its constant).
        values = np.where(listed.row == COST_ROW, listed.data, -listed.data)
        is_equation = table.role[self._rows] == Role.EQUATION
        senses = np.where(is_equation, _program.SENSES["=="], _program.SENSES["<="]).tolist()
        rhs = table.constant[self._rows]
        return _program.from_entries(self.model, self.n, places, values, rhs, senses)

    def cost(self, figure: float) -> float:
        """CVXPY's cost, for the objective or the bound of a result."""
        return float(-figure - self.table.constant[COST_ROW])

    def coordinates(self, result: Result) -> NDArray[Any]:
        embedding = self._embedding
        entries = entries_of(result.factor, embedding.row, embedding.column)
        return np.asarray(embedding.means @ entries)

    def multipliers(self, result: Result) -> NDArray[Any]:
        z = np.zeros(len(self.table))
        z[COST_ROW], z[self._rows] = result.status != "infeasible", result.dual
        return z
