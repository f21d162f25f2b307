"""A CVXPY solver for semidefinite programs, with norms and other penalties.

>>> import cvxpy as cp
>>> X = cp.Variable((2, 2), PSD=True)
>>> problem = cp.Problem(cp.Maximize(X[0, 1]), [cp.diag(X) <= [1, 4]])
>>> round(float(problem.solve(solver=Spectraprox())), 4)
2.0
"""

import threading
import warnings
from typing import Any, ClassVar, NoReturn
from weakref import WeakSet

from cvxpy import Maximize, settings
from cvxpy.constraints import PSD, SOC, NonNeg, Zero
from cvxpy.error import SolverError
from cvxpy.problems.problem import SolverStats
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import utilities
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver

from ._conic import residue, routes
from ._conic.as_sdp import AsSdp
from ._conic.form import Form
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

# The problems that were offered to a solver. CVXPY's later calls do not say which they are for.
_problems: WeakSet[Any] = WeakSet()
_problems_lock = threading.Lock()


class Spectraprox(ConicSolver):  # type: ignore[misc]
    """Pass an instance to ``Problem.solve(solver=...)``.

    Keyword arguments, here or to ``Problem.solve``, are the options of `spectraprox.solve` for
    "sdp", such as `tol` and `time_limit`. ``problem.solver_stats.extra_stats`` is the `Result`,
    whose ``answer["bound"]`` is the proved bound on the problem's objective. A problem that it
    cannot take raises ``cvxpy.SolverError`` with the reason.
    """

    SUPPORTED_CONSTRAINTS: ClassVar[list[type]] = [Zero, NonNeg, SOC, PSD]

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
        """`apply` decides. The cones that CVXPY lists here include those of atoms of constants."""
        with _problems_lock:
            _problems.add(problem_form._problem)
        # No later call shows the constraints as they were written.
        residue.remember(problem_form._problem.constraints)
        return True

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        dims = problem.cone_dims
        if dims.exp:
            hint = ". If only parameters are in those, pass ignore_dpp=True" * bool(
                problem.parameters
            )
            _refuse(f"it needs exponential cones, as log, exp, entr and log_det do{hint}")
        if dims.p3d or dims.pnd:
            _refuse("it needs power cones")
        if not dims.psd:
            _refuse("it has no semidefinite constraints")
        data, inverse_data = super().apply(problem)
        form = Form(data[settings.C], data[settings.A], data[settings.B], dims, problem.constr_map)
        data[_PROGRAM] = form, float(inverse_data[settings.OFFSET])
        return data, inverse_data

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any],
        solver_cache: dict[str, Any] | None = None,
    ) -> routes.Solved:
        form, constant = data[_PROGRAM]
        options = self._options | solver_opts
        options.pop("use_quad_obj", None)
        progress = options.pop("progress", verbose)
        cache = {} if solver_cache is None else solver_cache
        run = routes.Runner(options, progress, cache.get(self.name()) if warm_start else None)
        solved = routes.solve(form, constant, run)
        result = solved.result
        cache[self.name()] = result if result.status == "optimal" else None
        if verbose:
            print(result)
        with _problems_lock:
            problem = next((known for known in _problems if known._solver_cache is cache), None)
        if problem is not None:
            sign = -1 if isinstance(problem.objective, Maximize) else 1
            result.answer["bound"] = sign * (constant + solved.posed.cost(result.bound))
            if _has_failed(result):
                # CVXPY keeps no statistics of a solve that raises an error.
                problem._solver_stats = SolverStats.from_dict(_stats(result), self.name())
        return solved

    def invert(self, solution: routes.Solved, inverse_data: Any) -> Solution:
        form, posed, result = solution.form, solution.posed, solution.result
        status, stats = _STATUSES.get(result.status, settings.OPTIMAL_INACCURATE), _stats(result)
        x = form.primal(posed.table, posed.coordinates(result))
        y = form.dual(posed.table, posed.multipliers(result))
        tol = result.report["settings"]["tol"]
        for doubt in form.doubts(x, y if result.status == "optimal" else None, tol):
            warnings.warn(doubt, stacklevel=2)
        if _has_failed(result):
            raise SolverError(
                "spectraprox stalled far from the optimum. The bound on your objective is "
                f'problem.solver_stats.extra_stats.answer["bound"].\n{result}'
            )
        # CVXPY's statuses have no room for a condition on the trace.
        is_program = isinstance(posed, AsSdp)
        if condition := _condition(result, form.trace_ratio if is_program else 1.0):
            warnings.warn(condition, stacklevel=2)
        if status == settings.UNBOUNDED or (status == settings.INFEASIBLE and not is_program):
            return failure_solution(status, stats)
        constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
        duals = utilities.get_dual_values(y, utilities.extract_dual_value, constraints)
        # CVXPY gives every dual its shape but that of a batch of matrices.
        for batch in (
            cone for cone in constraints if isinstance(cone, PSD) and cone.num_cones() > 1
        ):
            duals[batch.id] = duals[batch.id].reshape(batch.shape, order="F")
        if status == settings.INFEASIBLE:
            return failure_solution(status, stats, duals)
        value = inverse_data[settings.OFFSET] + posed.cost(result.objective)
        return Solution(status, value, {inverse_data[self.VAR_ID]: x}, duals, stats)


def _refuse(reason: str) -> NoReturn:
    raise SolverError(
        f"spectraprox cannot take this problem: {reason}. Use a general solver, such as Clarabel "
        "or SCS."
    )


def _stats(result: Result) -> dict[str, Any]:
    return {
        settings.SOLVE_TIME: result.report["seconds"],
        settings.NUM_ITERS: result.report["iterations"],
        settings.EXTRA_STATS: result,
    }


def _has_failed(result: Result) -> bool:
    return result.status == "stalled" and routes.error_of(result) > _INACCURATE


def _condition(result: Result, trace_ratio: float) -> str | None:
    """What the result covers, unless that is every X."""
    report = result.report
    active, slope = report["trace_bound_active"], report["bound_slope"]
    if not (report["conditional"] or (slope is None and active is not None)):
        return None
    limit = f"every X of trace up to {report['trace'] / trace_ratio:.3g}"
    if result.status == "infeasible":
        return f"Infeasibility is proved for {limit}. A larger X may be feasible."
    if active:
        return f"X has reached its trace bound. The result holds for {limit}, and no further."
    if slope is None:
        return None
    return (
        f"The bound on the optimum is proved for {limit}. A larger X may be better by "
        f"{slope * trace_ratio:.1e} for each further unit of trace. If no "
        "optimum can be that large, the bound stands."
    )
