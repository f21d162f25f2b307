"""Sparse SDPA problems, and the objective and the residual of a peer's solution."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
# The entries of X in some rows and columns, which count from 0 through all blocks.
Entries = Callable[[Indices, Indices], Floats]


@dataclass
class Program:
    """max ⟨F₀, X⟩ with ⟨Fₖ, X⟩ = bₖ. The last four arrays list one triangle of each Fₖ."""

    starts: Indices
    rhs: Floats
    matrices: Indices
    rows: Indices
    columns: Indices
    values: Floats

    @property
    def n(self) -> int:
        return int(self.starts[-1])

    def measure(self, x: Entries) -> tuple[float, float]:
        """⟨F₀, X⟩, and ‖A(X) − b‖ / (1 + ‖b‖)."""
        copies = np.where(self.rows == self.columns, 1, 2)
        terms = copies * self.values * x(self.rows, self.columns)
        sums = np.bincount(self.matrices, terms, len(self.rhs) + 1)
        residual = np.linalg.norm(sums[1:] - self.rhs) / (1 + np.linalg.norm(self.rhs))
        return float(sums[0]), float(residual)


def places(starts: Indices, table: Floats) -> tuple[Indices, Indices]:
    """The rows and columns, in the upper triangle, of lines `matrix block i j value`."""
    blocks, i, j = table[:, 1:4].astype(np.int64).T - 1
    return starts[blocks] + np.minimum(i, j), starts[blocks] + np.maximum(i, j)


def read_program(path: Path) -> Program:
    lines = [line for line in path.read_text().splitlines() if not line.startswith(('"', "*"))]
    count, blocks = (int(line.split()[0]) for line in lines[:2])
    numbers = np.array(re.sub("[{}(),]", " ", " ".join(lines[2:])).split(), dtype=np.float64)
    starts = np.cumsum(np.abs([0, *numbers[:blocks]])).astype(np.int64)
    table = numbers[blocks + count :].reshape(-1, 5)
    rhs, matrices = numbers[blocks : blocks + count], table[:, 0].astype(np.int64)
    return Program(starts, rhs, matrices, *places(starts, table), table[:, 4])


def read_csdp(program: Program, path: Path) -> Entries:
    """After a line for y, the file lists entries as a problem does. X is its matrix 2."""
    table = np.loadtxt(path, skiprows=1, ndmin=2)
    table = table[table[:, 0] == 2]
    x = np.zeros((program.n, program.n))
    x[places(program.starts, table)] = table[:, 4]
    return lambda rows, columns: x[rows, columns]


def read_sdplr(program: Program, path: Path) -> Entries:
    """Each block is R Rᵀ, and R follows `primal variable BLOCK TYPE ROWS _ RANK` by columns."""
    factors = []
    for block in path.read_text().split("special")[0].split("primal variable")[1:]:
        _, _, rows, _, rank, *values = block.split()
        factors.append(np.array(values, dtype=np.float64).reshape(int(rank), int(rows)).T)
    widest = max(factor.shape[1] for factor in factors)
    stacked = np.vstack([np.pad(own, ((0, 0), (0, widest - own.shape[1]))) for own in factors])
    if len(stacked) != program.n:
        raise ValueError(f"{path} has {len(stacked)} rows, not {program.n}")
    return lambda rows, columns: np.einsum("ij,ij->i", stacked[rows], stacked[columns])
