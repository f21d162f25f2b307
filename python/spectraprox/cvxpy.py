"""A CVXPY solver for a linear objective over one PSD variable, with affine constraints.

>>> import cvxpy as cp
>>> X = cp.Variable((2, 2), PSD=True)
>>> problem = cp.Problem(cp.Maximize(X[0, 1]), [cp.diag(X) <= [1, 4]])
>>> round(float(problem.solve(solver=Spectraprox())), 4)
2.0
"""

import copy
import warnings
from collections.abc import Iterator
from typing import Any, ClassVar, NoReturn

import numpy as np
import scipy.sparse as sp
from cvxpy import settings
from cvxpy.constraints import PSD, NonNeg, Zero
from cvxpy.error import SolverError
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import utilities
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from numpy.typing import NDArray

from . import _native, _program, _residue, _solver
from ._result import Result

__all__ = ["Spectraprox"]

_STATUSES = {
    "optimal": settings.OPTIMAL,
    "infeasible": settings.INFEASIBLE,
    "unbounded": settings.UNBOUNDED,
    "iteration_limit": settings.USER_LIMIT,
    "time_limit": settings.USER_LIMIT,
    "interrupted": settings.USER_LIMIT,
}

# A stalled solve counts as inaccurate if it is proved to this tolerance, and otherwise as failed.
_INACCURATE = 1e-3

# The key under which `apply` leaves the program in CVXPY's data.
_PROGRAM = "spectraprox"


class Spectraprox(ConicSolver):  # type: ignore[misc]
    """Pass an instance to ``Problem.solve(solver=...)``.

    Keyword arguments, here or to ``Problem.solve``, are the options of `spectraprox.solve` for
    "sdp", such as `tol`, `time_limit` and `trace`. ``problem.solver_stats.extra_stats`` is the
    `Result`. A problem of any other form raises ``cvxpy.SolverError`` with the reason.
    """

    SUPPORTED_CONSTRAINTS: ClassVar[list[type]] = [Zero, NonNeg, PSD]

    def __init__(self, **options: Any) -> None:
        super().__init__()
        self._options = options

    # CVXPY compiles a problem again unless the solver equals the last one.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, Spectraprox) and self._options == other._options

    def __hash__(self) -> int:
        return hash(self.name())

    def name(self) -> str:
        return "SPECTRAPROX"

    def import_solver(self) -> None:
        """It is imported with this module."""

    def cite(self, data: Any) -> str:
        return (
            "@misc{garber2022lowrank, author={Dan Garber and Atara Kaplan}, title={Low-Rank "
            "Mirror-Prox Methods for Nonsmooth and Low-Rank Matrix Optimization Problems}, "
            "year={2022}, eprint={2206.11523}, archivePrefix={arXiv}}"
        )

    def can_solve(self, problem_form: Any) -> bool:
        """Raises in place of returning False, for which CVXPY would give no reason."""
        if problem_form.has_quadratic_objective():
            _refuse("the objective is quadratic")
        if others := set(problem_form.cones()) - set(self.SUPPORTED_CONSTRAINTS):
            _refuse(f"it needs the cones {', '.join(sorted(cone.__name__ for cone in others))}")
        # No later call shows the constraints as they were written.
        _residue.remember(problem_form._problem.constraints)
        return True

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        data, inverse_data = super().apply(problem)
        affine = problem.constr_map[Zero] + problem.constr_map[NonNeg]
        data[_PROGRAM] = _Program(
            data[settings.C], data[settings.A], data[settings.B], data[self.DIMS], affine
        )
        return data, inverse_data

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any],
        solver_cache: dict[str, Any] | None = None,
    ) -> "tuple[_Program, Result]":
        program: _Program = data[_PROGRAM]
        options = self._options | solver_opts
        options.pop("use_quad_obj", None)
        if options.get("trace") is not None:
            options["trace"] = options["trace"] * program.trace_ratio
        progress, texts = options.pop("progress", verbose), _solver.as_texts(options)
        cache = {} if solver_cache is None else solver_cache
        earlier = cache.get(self.name()) if warm_start else None
        fits = earlier and (len(earlier.factor), len(earlier.dual)) == (program.n, program.count)
        start = earlier._as_start() if earlier and fits else None

        def work(watch: _native.Watch) -> Result:
            return Result(program.load().solve(texts, start, watch), (None, None), [])

        result = _solver.run(work, progress, options.get("tol"))
        if result.status in ("infeasible", "stalled") and (rounded := program.rounded()):
            given, program = program, rounded
            again = _solver.run(work, progress, options.get("tol"))
            program, result = (rounded, again) if again.status == "optimal" else (given, result)
        cache[self.name()] = result if result.status == "optimal" else None
        if verbose:
            print(result)
        return program, result

    def invert(self, solution: "tuple[_Program, Result]", inverse_data: Any) -> Solution:
        program, result = solution
        report = result.report
        stats = {
            settings.SOLVE_TIME: report["seconds"],
            settings.NUM_ITERS: report["iterations"],
            settings.EXTRA_STATS: result,
        }
        status = _STATUSES.get(result.status, settings.OPTIMAL_INACCURATE)
        error = report["kkt_error"]
        for doubt in program.doubts(result):
            warnings.warn(doubt, stacklevel=2)
        if result.status == "stalled" and (error is None or error > _INACCURATE):
            raise SolverError(f"spectraprox stalled far from the optimum.\n{result}")
        # CVXPY's statuses have no room for a condition on the trace.
        if condition := program.condition(result):
            warnings.warn(condition, stacklevel=2)
        if status == settings.UNBOUNDED:
            return failure_solution(status, stats)
        constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
        dual = program.dual(result.dual, is_ray=status == settings.INFEASIBLE)
        duals = utilities.get_dual_values(dual, utilities.extract_dual_value, constraints)
        if status == settings.INFEASIBLE:
            return failure_solution(status, stats, duals)
        primal = {inverse_data[self.VAR_ID]: program.primal(result.factor)}
        return Solution(
            status, inverse_data[settings.OFFSET] - result.objective, primal, duals, stats
        )


def _refuse(reason: str) -> NoReturn:
    raise SolverError(
        "spectraprox takes a linear objective over one positive semidefinite variable, with affine "
        f"equalities and inequalities, but {reason}. Use a general solver, such as Clarabel or SCS."
    )


class _Program:
    """CVXPY's min cᵀx with b − Ax in {0} × ℝ₊ × PSD, in terms of the matrix X of the last cone.

    Each entry of X is a multiple of one entry of x, so x is a weighted mean of entries of X. For
    a Hermitian variable, X is [[Re, −Im], [Im, Re]]. The solver drops that structure: taking the
    means restores it, keeps X semidefinite, and changes neither objective nor constraints.
    """

    def __init__(
        self, c: NDArray[Any], a: Any, b: NDArray[Any], dims: Any, constraints: list[Any]
    ) -> None:
        if not dims.psd:
            _refuse("it has no semidefinite constraints")
        self.n, affine = int(dims.psd[0]), dims.zero + dims.nonneg
        a = sp.csr_array(a)
        a.eliminate_zeros()
        # `X >> 0` on a variable that was declared PSD gives the same cone twice.
        cone, self._repeats = -a[affine : affine + self.n**2], len(dims.psd) - 1
        if len(set(dims.psd)) > 1 or (a[affine:] + sp.vstack([cone] * len(dims.psd))).nnz:
            _refuse(f"it has {len(dims.psd)} semidefinite constraints")
        if b[affine:].any() or np.diff(cone.indptr).max() > 1:
            _refuse("the semidefinite constraint is on an expression, not on the variable itself")
        if np.unique(cone.indices).size < c.size:
            _refuse("it has other variables, or functions such as abs and max that add some")
        _check_structure(cone, self.n)
        # The cone's trace for each unit of the variable's: 2 if that is Hermitian.
        self.trace_ratio = float(abs(cone[:: self.n + 1].sum(axis=0)).max())
        self._means = sp.diags_array(1 / cone.multiply(cone).sum(axis=0)) @ cone.T
        self._residue = _residue.Residue(constraints, a[:affine], b[:affine])
        self._cost, self._given = (
            sp.csr_array(c[np.newaxis]) @ self._means,
            a[:affine] @ self._means,
        )
        self._rows = sp.diags_array(~self._residue.empty, dtype=float) @ self._given
        self._rows.eliminate_zeros()
        self._rhs = self._residue.rhs
        self._is_equation = np.arange(affine) < dims.zero
        # Such as the imaginary part of a Hermitian diagonal, or an infinite bound.
        holds = np.where(self._is_equation, self._rhs == 0, self._rhs >= 0)
        is_void = self._residue.empty | (np.isinf(self._rhs) & ~self._is_equation)
        self._kept = np.flatnonzero(~(is_void & holds))
        self.count = len(self._kept)

    def load(self) -> _native.Data:
        listed = sp.vstack([-self._cost, self._rows[self._kept]]).tocoo()
        places = (listed.row, *np.divmod(listed.col, self.n))
        senses = np.where(self._is_equation, _program.SENSES["=="], _program.SENSES["<="])
        rhs, senses = self._rhs[self._kept], senses[self._kept]
        return _program.from_entries("sdp", self.n, places, listed.data, rhs, senses.tolist())

    def rounded(self) -> "_Program | None":
        """The same with 0 for the targets that may be rounding residue, if there are any."""
        if not self._residue.tiny_targets.any():
            return None
        other = copy.copy(self)
        other._rhs = np.where(self._residue.tiny_targets, 0.0, self._rhs)
        return other

    def doubts(self, result: Result) -> Iterator[str]:
        """A warning for each kind of doubtful row on which the result depends."""
        if (changed := np.flatnonzero(self._rhs != self._residue.rhs)).size:
            others = f", and so are {changed.size - 1} more" if changed.size > 1 else ""
            yield (
                f"The target of {self._residue.name(changed[0])} is below {_residue.ROUNDING:g} of "
                f"the others{others}. The program could not be solved with it, so it is taken as "
                "the rounding residue of a 0."
            )
        doubtful, empty = self._residue.doubtful, self._residue.empty
        if not doubtful.any():
            return
        x, tol = (result.factor @ result.factor.T).ravel(), result.report["settings"]["tol"]
        norms, excess = abs(self._given).sum(axis=1), self._given @ x
        missed = np.where(self._is_equation, abs(excess), excess) > tol * norms * abs(x).max()
        y = np.zeros(len(norms))
        y[self._kept] = result.dual
        binds = (abs(y) * norms > tol * abs(self._cost).sum()) | (result.status != "optimal")
        for rows, treatment, cure in (
            (empty & missed, "left out as rounding residue", "If it is meant, scale it up"),
            (~empty & binds, "kept, and decides the result", "If it is residue, leave it out"),
        ):
            if (found := np.flatnonzero(doubtful & rows)).size:
                others = f" So are {found.size - 1} more." if found.size > 1 else ""
                yield (
                    f"The coefficients of {self._residue.name(found[0])} are below "
                    f"{_residue.ROUNDING:g} of other rows'. It is {treatment}.{others} {cure}."
                )

    def condition(self, result: Result) -> str | None:
        """What the result covers, unless that is every X."""
        report = result.report
        active, slope = report["trace_bound_active"], report["bound_slope"]
        if not (report["conditional"] or (slope is None and active is not None)):
            return None
        limit = f"every X of trace up to {report['trace'] / self.trace_ratio:.3g}"
        if result.status == "infeasible":
            return f"Infeasibility is proved for {limit}. A larger X may be feasible."
        if active:
            return f"X has reached its trace bound. The result holds for {limit}, and no further."
        if slope is None:
            return None
        return (
            f"The bound on the optimum is proved for {limit}. A larger X may be better by "
            f"{slope * self.trace_ratio:.1e} for each further unit of trace. If no "
            "optimum can be that large, the bound stands."
        )

    def primal(self, factor: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(self._means @ (factor @ factor.T).ravel())

    def dual(self, multipliers: NDArray[Any], is_ray: bool) -> NDArray[Any]:
        """The multipliers, and then the cone's dual C + Σ yᵢAᵢ. A ray has no C, and bᵀy = −1."""
        y = np.zeros(len(self._rhs))
        y[self._kept] = multipliers
        if is_ray:
            y /= abs(self._rhs[self._kept] @ multipliers) or 1.0
        slack = self._rows.T @ y + (0.0 if is_ray else self._cost.toarray().ravel())
        return np.concatenate([y, np.zeros(self._repeats * slack.size), slack])


def _check_structure(cone: Any, n: int) -> None:
    """Refuses unless the cone's matrix ranges over all symmetric or all Hermitian matrices."""
    # The variable in each entry, counted from 1, and its weight.
    filled, variable, weight = np.diff(cone.indptr) > 0, np.zeros(n * n, int), np.zeros(n * n)
    variable[filled], weight[filled] = cone.indices + 1, cone.data
    maps, half = (variable.reshape(n, n), weight.reshape(n, n)), n // 2
    if not all(np.array_equal(own, own.T) for own in maps):
        _refuse("the variable is not symmetric; declare it with PSD, symmetric or hermitian=True")
    is_real = cone.shape[1] == n * (n + 1) // 2
    is_hermitian = (
        n == 2 * half
        and cone.shape[1] == half * half
        and all(np.array_equal(own[:half, :half], own[half:, half:]) for own in maps)
        and np.array_equal(maps[0][half:, :half], maps[0][:half, half:])
        and np.array_equal(maps[1][half:, :half], -maps[1][:half, half:])
    )
    if not (is_real or is_hermitian):
        _refuse("the semidefinite matrix has a structure of its own, such as repeated entries")
