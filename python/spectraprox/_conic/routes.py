"""Choosing how a conic form is posed, and solving it."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _native, _solver
from .._result import Result
from .._warnings import SolveWarning, warn
from .as_sdp import AsSdp
from .as_terms import AsTerms
from .folding import fold
from .form import Form
from .lifting import lift
from .substitution import substitute
from .table import Role, Table

# Up to so many rows, the Newton steps and the interior-point method of "sdp" are affordable. They
# finish what primal-dual steps on the terms do not.
_SMALL = 8000

# The primal-dual steps that a small or linear program gets before that. It gets ten times as many more if
# they have brought it to this error.
_PATIENCE = 3000
_PROMISING = 1e-3


@dataclass(frozen=True)
class Solved:
    form: Form
    posed: AsSdp | AsTerms
    result: Result


class Runner:
    """Runs the solves of one call, under one time limit."""

    def __init__(self, options: dict[str, Any], progress: Any, earlier: Result | None) -> None:
        self.options, self._progress, self._earlier = options, progress, earlier
        self._began: float | None = None

    def __call__(self, form: Form, posed: AsSdp | AsTerms, **changes: Any) -> Solved:
        options, earlier = self.options | changes, self._earlier
        if options.get("trace") is not None:
            options["trace"] *= form.trace_ratio
        if self._began is None:
            self._began = time.monotonic()
        elif options.get("time_limit") is not None:
            left = float(options["time_limit"]) - (time.monotonic() - self._began)
            options["time_limit"] = max(left, 1e-3)
        texts = _solver.as_texts(options)
        shape = earlier and (earlier.model, len(earlier.factor), earlier.dual.nbytes // 8)
        fits = shape == (posed.model, posed.n, posed.dual_size)
        start = earlier._as_start() if earlier and fits else None

        def work(watch: _native.Watch) -> Result:
            return Result(posed.load().solve(texts, start, watch), (None, None), [])

        return Solved(form, posed, _solver.run(work, self._progress, options.get("tol")))

    def resume(self, solved: Solved, **changes: Any) -> Solved:
        self._earlier = solved.result
        return self(solved.form, solved.posed, **changes)


def solve(form: Form, constant: float, run: Runner) -> Solved:
    """`constant` is that of CVXPY's cost."""
    table = form.table()
    substitute(table)
    is_small = len(table) <= _SMALL
    obstacle = fold(table)
    is_linear = not obstacle and not table.is_penalised.any()
    has_trace = run.options.get("trace") is not None
    if has_trace and not (is_linear and len(table.blocks.runs) == 1):
        raise ValueError(
            "`trace` applies to a linear program in one semidefinite matrix; for this one, add a "
            "constraint such as cp.trace(X) <= t"
        )
    if obstacle and not is_small:
        warn(
            f"spectraprox cannot pose this problem as a sum of terms: {obstacle}. It takes a "
            "further block for each cone, which is slow at this size.",
            SolveWarning,
        )
    has_absorbed = table.blocks.n > form.blocks.n
    if obstacle or (has_absorbed if is_linear else table.is_violated.any()):
        return _as_program(form, lift(form), run)
    if is_linear and (is_small or has_trace or not _may_bound_all_entries(table)):
        return _as_program(form, table, run)
    terms = AsTerms(table, constant)
    if is_linear and not terms.has_term_on_all_entries:
        return _as_program(form, table, run)
    # The lift is only better under the methods that `auto` chooses.
    if is_linear or (is_small and run.options.get("method") in (None, "auto")):
        return _with_fallback(form, terms, run)
    return run(form, terms)


def _may_bound_all_entries(table: Table) -> bool:
    inequalities = np.count_nonzero(table.role == Role.INEQUALITY)
    return bool(inequalities >= table.blocks.size - table.blocks.n)


def _as_program(form: Form, table: Table, run: Runner) -> Solved:
    """If it fails, and some targets may be rounding residue, it tries them at 0."""
    solved = run(form, AsSdp(table))
    if solved.result.status in ("infeasible", "stalled") and (rounded := form.rounded()):
        again = run(rounded, AsSdp(lift(rounded)))
        return again if again.result.status == "optimal" else solved
    return solved


def _with_fallback(form: Form, terms: AsTerms, run: Runner) -> Solved:
    """First as terms, then lifted, and then as terms to the end. `max_iters` limits each."""
    given = run.options.get("max_iters")
    limit = np.inf if given is None else float(given)
    first = run(form, terms, max_iters=int(min(limit, _PATIENCE)))
    if first.result.status == "iteration_limit" and limit <= _PATIENCE:
        return first
    if first.result.status == "iteration_limit" and error_of(first.result) < _PROMISING:
        first = run.resume(first, max_iters=int(min(limit, 10 * _PATIENCE)))
    if first.result.status in ("optimal", "time_limit", "interrupted"):
        return first
    second = _as_program(form, lift(form) if terms.table.is_penalised.any() else terms.table, run)
    if second.result.status in ("optimal", "infeasible", "unbounded"):
        return second
    last = run.resume(first) if first.result.status == "iteration_limit" else first
    return min(last, second, key=lambda solved: error_of(solved.result))


def error_of(result: Result) -> float:
    """The tolerance to which the result is proved."""
    error = result.report["kkt_error"]
    return np.inf if error is None else float(error)
