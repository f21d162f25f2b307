"""Living in someone else's process: imports, BLAS, the GIL, Ctrl-C, forks, and the command."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import spectraprox
from spectraprox import Solver, solve
from support import COMMAND, command, flags, in_new_process, symmetric

# Steps this short never arrive, so only a stop ends the solve.
ENDLESS = {"method": "subgradient", "step": 1e-9, "tol": 0, "max_iters": 10**15, "trace": 1}


class Enough(Exception):
    pass


def test_only_numpy_is_imported_and_no_system_blas_is_loaded():
    modules, libraries = in_new_process("""
        import json, sys
        before = set(sys.modules)
        from spectraprox import *
        assert solve("maxcut", [[0, 1], [1, 0]]).status == "optimal"
        new = {name.partition(".")[0] for name in set(sys.modules) - before}
        mapped = {line.split(maxsplit=5)[-1].strip() for line in open("/proc/self/maps")}
        print(json.dumps([sorted(new - sys.stdlib_module_names), sorted(mapped)]))
    """)
    assert [name for name in modules if not name.startswith("_")] == ["numpy", "spectraprox"]
    package = Path(spectraprox.__file__).resolve().parent
    blas = {
        Path(path) for path in libraries if any(w in Path(path).name for w in ("blas", "lapack"))
    }
    assert {path.parent for path in blas} == {package, package.with_name("numpy.libs")}


def test_completion_lists_the_estimators():
    assert {"solve", "SparsePCA", "RobustPCA"} < set(dir(spectraprox))


def test_the_threads_of_numpy_and_scipy_stay_as_they_are():
    before, during, after = in_new_process(
        """
        import json, sys
        import numpy as np, scipy.linalg, threadpoolctl

        def counts():
            return {p["filepath"]: p["num_threads"] for p in threadpoolctl.threadpool_info()}

        threadpoolctl.threadpool_limits(3)
        seen = [counts()]
        import spectraprox

        def look(_):
            seen.append(counts())
            raise StopIteration

        try:
            spectraprox.solve("robust-pca", np.ones((9, 9)), progress=look, **json.loads(sys.argv[1]))
        except StopIteration:
            print(json.dumps([*seen, counts()]))
        """,
        json.dumps(ENDLESS),
    )
    assert list(before.values()) == [3, 3]
    assert before.items() < during.items() and before.items() < after.items()


def test_python_runs_while_the_solver_does_and_may_stop_it():
    seen, solver = [], Solver("robust-pca", symmetric(10), **ENDLESS)

    def watch(progress):
        seen.append(progress.iteration)
        if len(set(seen)) == 3:
            raise Enough

    with pytest.raises(Enough):
        solver.solve(progress=watch)
    assert seen == sorted(seen)
    # This waits for the stopped solve, and goes on from its point.
    assert solver.solve(max_iters=0).status == "iteration_limit"


def test_a_bar_is_drawn_and_cleared(capsys):
    result = solve("robust-pca", symmetric(10), progress=True, time_limit=1, **ENDLESS)
    out, drawn = capsys.readouterr()
    assert result.status == "time_limit" and not out
    assert "\r[" in drawn and "gap" in drawn and drawn.endswith(" \r")


def test_ctrl_c_raises_and_leaves_a_valid_result():
    status, objective, bound = in_new_process(
        """
        import json, os, signal, sys, threading
        import numpy as np, spectraprox

        signal.signal(signal.SIGINT, signal.default_int_handler)
        solver = spectraprox.Solver("robust-pca", np.ones((9, 9)), **json.loads(sys.argv[1]))
        try:
            solver.solve(progress=lambda _: os.kill(os.getpid(), signal.SIGINT))
        except KeyboardInterrupt:
            for thread in set(threading.enumerate()) - {threading.current_thread()}:
                thread.join()
            print(json.dumps([solver.result.status, solver.result.objective, solver.result.bound]))
        """,
        json.dumps(ENDLESS),
    )
    # The optimum is at X = M / 9.
    assert status == "interrupted" and bound <= 72 <= objective + 1e-9


def test_a_fork_after_a_solve_on_threads_solves_too():
    parent, children = in_new_process("""
        import json, multiprocessing
        import numpy as np, spectraprox

        spike = np.arange(1000) < 5
        solver = spectraprox.Solver(
            "sparse-pca", np.outer(spike, spike), screen=False, threads=2, eigen="partial", max_iters=1
        )

        def bound(_):
            return solver.solve(warm_start=False).bound

        parent = bound(0)
        with multiprocessing.get_context("fork").Pool(1) as pool:
            print(json.dumps([parent, pool.map_async(bound, [0]).get(200)]))
    """)
    assert children == [pytest.approx(parent)]


def test_the_command_is_installed(tmp_path):
    info = json.loads(command("info", "--json"))
    assert info["version"] == spectraprox.__version__
    as_module = subprocess.check_output(
        [sys.executable, "-m", "spectraprox", "--version"], text=True
    )
    assert as_module.split() == ["spectraprox", spectraprox.__version__]
    command("solve", "nope", expect=2)
    command("solve", "maxcut", tmp_path / "absent", expect=2)


def test_ctrl_c_ends_the_command_with_its_own_exit_code(tmp_path):
    np.save(tmp_path / "m.npy", symmetric(10))
    arguments = ["solve", "robust-pca", tmp_path / "m.npy", "--log", "--json", *flags(ENDLESS)]
    with subprocess.Popen(
        [COMMAND, *map(str, arguments)], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as run:
        next(line for line in run.stderr if line.startswith("iteration"))
        run.send_signal(signal.SIGINT)
        out, errors = run.communicate(timeout=100)
    assert (run.returncode, json.loads(out)["status"]) == (3, "interrupted")
    assert "KeyboardInterrupt" not in errors
