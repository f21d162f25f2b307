"""Models posed as terms, through CVXPY and through `minimize`, beside SCS and the built-in model.

Usage: terms.py [--only NAME...] [--order N] [--weighted-order N] [--retrieval-orders N...] [--cap S]
It prints Markdown tables. Each solve has a process of its own and one thread, and its time covers
all from the model's arrays to the answer. A NAME is a program, `weighted` or `retrieval`.
"""

import argparse
import contextlib
import json
import os
import runpy
import statistics
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from harness import ONE_THREAD, ROOT, Cell, Report, show

TOLERANCE = 1e-5
# An optimum has a low rank if that is at most this share of the order.
LOW_RANK = 0.1
# The cap is on the solver's own time. A process is ended at this multiple of it.
GRACE = 3


def programs() -> dict[str, Any]:
    return runpy.run_path(str(ROOT / "python/tests/programs.py"))


def models() -> dict[str, Any]:
    sys.path.append(str(ROOT / "python/tests"))
    return dict(runpy.run_path(str(ROOT / "python/tests/programs_as_terms.py"))["MODELS"])


def resident(field: str) -> int:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(1024 * int(line.split()[1]) for line in lines if line.startswith(field))


@contextlib.contextmanager
def measured() -> Iterator[Report]:
    """The time of a block, and its peak memory beyond what was held before."""
    report: Report = {}
    Path("/proc/self/clear_refs").write_text("5")
    held, began = resident("VmRSS"), time.perf_counter()
    yield report
    report |= {"seconds": time.perf_counter() - began, "bytes": resident("VmHWM") - held}


def figures(result: Any) -> Report:
    known = {name: result.report[name] for name in ("rank", "n", "iterations")}
    return known | {"status": result.status, "objective": result.objective}


def through_cvxpy(name: str, n: int, cap: float, is_ours: bool) -> Report:
    import cvxpy as cp

    from spectraprox.cvxpy import Spectraprox

    problem = programs()["PROGRAMS"][name](n)
    ours = {"solver": Spectraprox(), "tol": TOLERANCE, "time_limit": cap}
    scs = {"solver": cp.SCS, "eps": TOLERANCE, "time_limit_secs": cap, "max_iters": 10**7}
    with measured() as report, contextlib.suppress(cp.SolverError):
        problem.solve(**(ours if is_ours else scs))
    report |= {"status": problem.status or "failed"}
    if is_ours and problem.solver_stats:
        report |= figures(problem.solver_stats.extra_stats)
    return report | {"objective": problem.value}


def through_minimize(name: str, n: int, cap: float) -> Report:
    import spectraprox as sp

    model = models()[name](n)
    with measured() as report:
        result = sp.minimize(*model, tol=TOLERANCE, time_limit=cap)
    return report | figures(result)


def sparse_pca(side: str, n: int, cap: float) -> Report:
    """The weights have the mean λ of the built-in model, or are all λ."""
    import spectraprox as sp

    # A small solve goes first, so that the pages of the libraries' code do not count as memory.
    for order in (min(n, 100), n):
        matrix, weight = programs()["spiked"](order), 0.8 / order
        weights = np.random.default_rng(0).uniform(0.25, 0.75, matrix.shape) * weight
        weights = weights + weights.T if side == "random weights" else np.full_like(matrix, weight)
        with measured() as report:
            if side == "built-in, unscreened":
                options: dict[str, Any] = {"lambda_": weight, "screen": False}
                result = sp.solve("sparse-pca", matrix, time_limit=cap, **options)
            else:
                x = sp.Variable(order, trace=1)
                result = sp.minimize(-x.inner(matrix) + sp.l1(x, weights=weights), time_limit=cap)
    return report | figures(result)


def retrieval(_: str, n: int, cap: float) -> Report:
    import spectraprox as sp

    random = np.random.default_rng(0)
    vectors, signal = random.standard_normal((8 * n, n)), random.standard_normal(n) / n**0.5
    is_outlier = random.random(8 * n) < 0.05
    rhs = np.where(is_outlier, random.uniform(0, 20, 8 * n), (vectors @ signal) ** 2)
    with measured() as report:
        result = sp.minimize(sp.l1(sp.Variable(n).quadratic(vectors) - rhs), time_limit=cap)
    left, values, _right = np.linalg.svd(result.factor, full_matrices=False)
    error = min(np.linalg.norm(sign * values[0] * left[:, 0] - signal) for sign in (1, -1))
    return report | figures(result) | {"error": float(error / np.linalg.norm(signal))}


JOBS: dict[str, Callable[[str, int, float], Report]] = {
    "ours": partial(through_cvxpy, is_ours=True),
    "scs": partial(through_cvxpy, is_ours=False),
    "minimize": through_minimize,
    "sparse-pca": sparse_pca,
    "retrieval": retrieval,
}


def measure(job: str, name: str, n: int, cap: float) -> Report:
    command = [sys.executable, __file__, "--job", json.dumps([job, name, n, cap])]
    # Python and CVXPY take a moment to load.
    limit = GRACE * cap + 30
    try:
        done = subprocess.run(
            command, stdout=subprocess.PIPE, env=os.environ | ONE_THREAD, timeout=limit, check=True
        )
    except subprocess.TimeoutExpired:
        return {"status": "ended", "seconds": GRACE * cap}
    except subprocess.CalledProcessError:
        return {"status": "crashed"}
    return dict(json.loads(done.stdout.splitlines()[-1]))


def line(cells: Sequence[Cell]) -> None:
    print("| " + " | ".join(map(show, cells)) + " |", flush=True)


def heading(title: str, *columns: str) -> None:
    print(f"\n{title}\n")
    line(columns)
    line(["---"] * len(columns))


def seconds(report: Report) -> str:
    status = "" if report["status"] == "optimal" else f" ({report['status']})"
    return show(report.get("seconds", "")) + status


def speedup(ours: Report, peer: Report) -> tuple[float | None, str]:
    """Where the peer did not finish, it is a lower limit."""
    if ours["status"] != "optimal" or "seconds" not in peer:
        return None, ""
    ratio = peer["seconds"] / ours["seconds"]
    return ratio, ("" if peer["status"] == "optimal" else "> ") + show(ratio)


def compare_programs(names: list[str], n: int, cap: float) -> None:
    heading(
        f"Programs at n = {n}, to {TOLERANCE:g}",
        *("program", "rank", "SCS (s)", "spectraprox (s)", "speed-up"),
        *("minimize (s)", "speed-up", "objectives differ by"),
    )
    posed, low_rank, missed = models(), [], []
    for name in names:
        ours, peer = (measure(job, name, n, cap) for job in ("ours", "scs"))
        direct = measure("minimize", name, n, cap) if name in posed else None
        ratio, shown = speedup(ours, peer)
        direct_ratio, direct_shown = speedup(direct, peer) if direct else (None, "")
        difference: Cell = ""
        if ours["status"] == peer["status"] == "optimal":
            difference = abs(ours["objective"] - peer["objective"]) / abs(peer["objective"])
        line(
            [name, ours.get("rank", ""), seconds(peer), seconds(ours), shown]
            + [seconds(direct) if direct else "", direct_shown, difference]
        )
        if ratio is None:
            missed.append(name)
        elif ours["rank"] <= LOW_RANK * ours["n"]:
            low_rank.append((ratio, direct_ratio))
    for way, ratios in zip(("CVXPY", "minimize"), zip(*low_rank, strict=True), strict=False):
        if found := [ratio for ratio in ratios if ratio]:
            print(
                f"\nThrough {way}, on the {len(found)} of rank up to {LOW_RANK:g} n: "
                f"{statistics.geometric_mean(found):.3g} times SCS in geometric mean, "
                f"and at least {min(found):.3g}."
            )
    if missed:
        print(f"\nNot solved, and in no mean: {', '.join(missed)}.")


def compare_weights(n: int, cap: float) -> None:
    heading(
        f"Sparse PCA at n = {n}. The memory is the peak beyond the given arrays.",
        *("model", "iterations", "seconds", "times the built-in model", "bytes / n²"),
    )
    base = None
    for side in ("built-in, unscreened", "equal weights", "random weights"):
        runs = [measure("sparse-pca", side, n, cap) for _ in range(3)]
        report = sorted(runs, key=lambda run: run["seconds"])[1]
        base = base or report["seconds"]
        ratio, memory = report["seconds"] / base, report.get("bytes", np.nan) / n**2
        line([side, report.get("iterations", ""), seconds(report), ratio, memory])


def recover_signals(orders: list[int], cap: float) -> None:
    heading(
        "ℓ1 phase retrieval from 8n measurements with 5% outliers, with no trace",
        *("n", "iterations", "seconds", "rank", "relative error of x"),
    )
    for n in orders:
        report = measure("retrieval", "", n, cap)
        iterations, rank, error = (report.get(key, "") for key in ("iterations", "rank", "error"))
        line([n, iterations, seconds(report), rank, error])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", metavar="NAME")
    parser.add_argument("--order", type=int, default=250)
    parser.add_argument("--weighted-order", type=int, default=1500)
    parser.add_argument("--retrieval-orders", type=int, nargs="+", default=[300, 1000])
    parser.add_argument("--cap", type=float, default=120, help="seconds for each solve")
    parser.add_argument("--job", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.job:
        warnings.simplefilter("ignore")
        job, *arguments = json.loads(given.job)
        print(json.dumps(JOBS[job](*arguments)))
        return
    known = [*programs()["PROGRAMS"], "weighted", "retrieval"]
    if unknown := set(given.only or ()) - set(known):
        parser.error(f"there is no {min(unknown)}; choose from {', '.join(known)}")
    chosen = given.only or known
    if names := [name for name in chosen if name in known[:-2]]:
        compare_programs(names, given.order, given.cap)
    if "weighted" in chosen:
        compare_weights(given.weighted_order, given.cap)
    if "retrieval" in chosen:
        recover_signals(given.retrieval_orders, given.cap)


if __name__ == "__main__":
    main()
