"""The semidefinite matrices of a program, as the diagonal blocks of one X."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

# So many entries of X are computed from its factor at once.
_CHUNK = 8192


class Run(NamedTuple):
    """Consecutive blocks of one kind."""

    order: int
    is_hermitian: bool = False
    repeats: int = 1

    def coordinates(self) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
        """For one block: the row, the column, and whether it is an imaginary part."""
        real = np.tril_indices(self.order)
        imaginary = np.tril_indices(self.order if self.is_hermitian else 0, -1)
        row, column = np.concatenate([real, imaginary], axis=1)
        return row, column, np.arange(len(row)) >= len(real[0])


class Blocks:
    """X by its coordinates: the real numbers on and below the diagonal of each block.

    Attributes
    ----------
    n, size : the order of X, and the number of coordinates
    row, column, is_imaginary : where each coordinate is in X
    """

    def __init__(self, runs: Iterable[Run]) -> None:
        self.runs, self.n, parts = list(runs), 0, []
        for run in self.runs:
            starts = self.n + run.order * np.arange(run.repeats)[:, np.newaxis]
            row, column, is_imaginary = run.coordinates()
            parts.append((starts + row, starts + column, np.tile(is_imaginary, run.repeats)))
            self.n += run.order * run.repeats
        self.row, self.column, self.is_imaginary = (
            np.concatenate(part, axis=None) for part in zip(*parts, strict=True)
        )
        self.size, self.is_complex = len(self.row), bool(self.is_imaginary.any())
        self.is_diagonal = self.row == self.column

    def of_factor(self, factor: NDArray[Any]) -> NDArray[Any]:
        """The coordinates of X = FFᴴ."""
        return self._parts(entries_of(factor, self.row, self.column))

    def of_matrix(self, matrix: NDArray[Any]) -> NDArray[Any]:
        return self._parts(matrix[self.row, self.column])

    def _parts(self, entries: NDArray[Any]) -> NDArray[Any]:
        return np.where(self.is_imaginary, entries.imag, entries.real)

    def matrix(self, coordinates: NDArray[Any]) -> NDArray[Any]:
        """The Hermitian matrix that has these coordinates, and 0 between its blocks."""
        lower = np.zeros((self.n, self.n), complex if self.is_complex else float)
        real, imaginary = ~self.is_imaginary, self.is_imaginary
        lower[self.row[real], self.column[real]] = coordinates[real]
        if self.is_complex:
            lower.imag[self.row[imaginary], self.column[imaginary]] = coordinates[imaginary]
        return np.asarray(lower + np.tril(lower, -1).conj().T)

    @property
    def copies(self) -> NDArray[Any]:
        """How many entries of X hold each coordinate."""
        return np.where(self.is_diagonal, 1.0, 2.0)

    def real_embedding(self) -> "Embedding":
        """A Hermitian block becomes [[Re, −Im], [Im, Re]].

        A solver may drop that structure. Taking the means restores it, keeps the block
        semidefinite, and changes no function of the coordinates.
        """
        kinds = [(run.order, run.is_hermitian) for run in self.runs]
        orders, is_hermitian = np.repeat(kinds, [run.repeats for run in self.runs], axis=0).T
        added = orders * is_hermitian
        block = np.repeat(np.arange(len(orders)), orders)[self.row]
        shift, half = (np.cumsum(added) - added)[block], added[block]
        row, column, twice = self.row + shift, self.column + shift, np.flatnonzero(half)
        imaginary = self.is_imaginary
        second_row = np.where(imaginary, column, row) + half
        second_column = np.where(imaginary, row, column + half)
        weights = np.r_[np.where(half > 0, 0.5, 1.0), np.where(imaginary, -0.5, 0.5)[twice]]
        coordinates = np.r_[np.arange(self.size), twice]
        return Embedding(
            self.n + int(added.sum()),
            np.r_[row + half * imaginary, second_row[twice]],
            np.r_[column, second_column[twice]],
            sp.csr_array((weights, (coordinates, np.arange(len(weights))))),
        )


class Embedding(NamedTuple):
    """A real matrix Z of order `n`, with X's coordinates = `means` @ Z[row, column]."""

    n: int
    row: NDArray[Any]
    column: NDArray[Any]
    means: Any


def entries_of(factor: NDArray[Any], row: NDArray[Any], column: NDArray[Any]) -> NDArray[Any]:
    """Those of FFᴴ, which is only formed if they are a good part of it."""
    if len(factor) ** 2 <= 8 * len(row):
        return np.asarray((factor @ factor.conj().T)[row, column])
    chunks = (slice(start, start + _CHUNK) for start in range(0, len(row), _CHUNK))
    return np.concatenate([(factor[row[k]] * factor[column[k]].conj()).sum(1) for k in chunks])
