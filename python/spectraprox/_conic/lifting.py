"""Any conic form as a linear semidefinite program, by further blocks of order 1 and 2."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from .blocks import Blocks, Run
from .form import Form
from .substitution import substitute
from .table import COST_ROW, Occurrences, Role, Table


def lift(form: Form) -> Table:
    """A table with no free variable and no penalty. The form's rows and blocks come first."""
    table = _with_blocks(form.table())
    substitute(table)
    if not (left := Occurrences(table)):
        return table
    # Only the cost holds what is left, so the program is unbounded if it is feasible. It stays so
    # with the sign of one such variable fixed.
    first = form.table()
    sign = ([np.sign(left.coefficient[0])], ([0], [left.variable[0]]))
    table = _with_blocks(_with_row(first, sp.csr_array(sign, (1, len(first.is_open)))))
    substitute(table)
    return table


def _with_row(table: Table, of_free: Any) -> Table:
    """With one more inequality."""
    return Table(
        table.blocks,
        _padded(table.first_of_x, len(table) + 1, table.blocks.size),
        sp.vstack([table.of_free, of_free], "csr"),
        np.r_[table.constant, 0.0],
        np.r_[table.role, Role.INEQUALITY],
        np.r_[table.host, COST_ROW],
    )


def _with_blocks(table: Table) -> Table:
    """Each inequality with a free variable becomes an equation s = σ, for a block σ of order 1.

    The cone h ≥ ‖(g, v)‖ is Σ vᵢ² ≤ (h − g)(h + g). It takes a block [[uᵢ, vᵢ], [vᵢ, qᵢ]] for each
    vᵢ, and at least one, with Σ uᵢ = h − g and all qᵢ = h + g.
    """
    is_inequality, is_host = table.role == Role.INEQUALITY, table.is_host
    slack_rows = np.flatnonzero(is_inequality & ~is_host & table.has_free)
    heads = np.flatnonzero(is_host)
    lengths = table.count(table.host[table.is_penalised])[heads] - 1
    counts = np.maximum(lengths, 1)
    head = np.repeat(heads, counts)
    position = np.arange(len(head)) - np.repeat(np.cumsum(counts) - counts, counts)
    blocks = Blocks(
        [*table.blocks.runs, Run(1, repeats=len(slack_rows)), Run(2, repeats=len(head))]
    )
    slacks = table.blocks.size + np.arange(len(slack_rows))
    u = table.blocks.size + len(slack_rows) + 3 * np.arange(len(head))
    v, q = u + 1, u + 2
    has_v, is_first = np.repeat(lengths > 0, counts), position == 0
    copies = len(table) + np.arange(np.count_nonzero(~is_first))
    # Each row, what is subtracted from it, and by which factor.
    parts: list[tuple[NDArray[Any], NDArray[Any], float]] = [
        (slack_rows, slacks, 1.0),
        (head, u, 0.5),
        (heads, q[is_first], 0.5),
        (head + 1, u, -0.5),
        (heads + 1, q[is_first], 0.5),
        ((head + 2 + position)[has_v], v[has_v], 1.0),
        (copies, q[~is_first], 1.0),
        (copies, np.repeat(q[is_first], counts)[~is_first], -1.0),
    ]
    rows, coordinates, factors = np.concatenate([np.broadcast_arrays(*part) for part in parts], 1)
    shape = (len(table) + len(copies), blocks.size)
    subtracted = sp.csr_array((factors, (rows.astype(int), coordinates.astype(int))), shape)
    role = np.pad(table.role, (0, len(copies)))
    role[rows.astype(int)] = Role.EQUATION
    return Table(
        blocks,
        _padded(table.first_of_x, *shape) - subtracted,
        _padded(table.of_free, shape[0], len(table.is_open)),
        np.pad(table.constant, (0, len(copies))),
        role,
        np.zeros(shape[0], int),
    )


def _padded(matrix: Any, rows: int, columns: int) -> Any:
    padded = matrix.copy()
    padded.resize((rows, columns))
    return padded
