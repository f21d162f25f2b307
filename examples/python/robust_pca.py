"""Robust PCA from Python: recovers a rank-2 matrix from a copy with outliers.

Usage: python3 robust_pca.py PREFIX/lib/libspectraprox.so
"""

import ctypes
import sys
from ctypes import byref, c_char_p, c_double, c_int, c_int64, c_void_p

import numpy as np
from numpy.typing import NDArray

STATUS_OPTIMAL = 1

library = ctypes.CDLL(sys.argv[1] if len(sys.argv) > 1 else "libspectraprox.so")
library.spectraprox_last_error.restype = c_char_p


def check(code: int) -> None:
    if code != 0:
        raise RuntimeError(library.spectraprox_last_error().decode())


def robust_pca(observed: NDArray[np.float64], trace: float) -> NDArray[np.float64]:
    """The factor F for which F @ F.T, of this trace, is nearest in the l1 norm."""
    values = np.asfortranarray(observed, dtype=np.float64)
    if values.shape != (len(values), len(values)):
        raise ValueError("the matrix must be square")
    n, status, rank = c_int64(len(values)), c_int(), c_int64()
    matrix, solver = c_void_p(), c_void_p()
    try:
        check(library.spectraprox_matrix_dense(byref(matrix), n, values.ctypes, n))
        check(library.spectraprox_robust_pca(byref(solver), matrix, c_double(trace), None))
        check(library.spectraprox_solve(solver, byref(status)))
        if status.value != STATUS_OPTIMAL:
            raise RuntimeError(f"the solve ended with status {status.value}")
        check(library.spectraprox_get_integer(solver, b"rank", byref(rank)))
        factor = np.empty((n.value, rank.value), order="F")
        check(library.spectraprox_get_factor(solver, factor.ctypes, n, c_int64(factor.size)))
        return factor
    finally:
        library.spectraprox_solver_free(solver)
        library.spectraprox_matrix_free(matrix)


def main() -> int:
    random = np.random.default_rng(1)
    planted = random.standard_normal((80, 2))
    truth = planted @ planted.T
    outliers = np.triu(random.choice([0.0, -10.0, 10.0], truth.shape, p=[0.96, 0.02, 0.02]), 1)
    factor = robust_pca(truth + outliers + outliers.T, float(np.trace(truth)))
    error = np.linalg.norm(factor @ factor.T - truth) / np.linalg.norm(truth)
    print(f"rank {factor.shape[1]}, relative error {error:.1e}")
    return 0 if error < 1e-3 else 1


if __name__ == "__main__":
    sys.exit(main())
