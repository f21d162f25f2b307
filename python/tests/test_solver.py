"""The reusable solver, and what a result offers."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from spectraprox import Solver, solve
from support import adjacency, command, spiked, symmetric

# From 500 variables on, sparse PCA uses a working set and a compact dual.
SIZES = [40, 520]


def graded(n):
    """Two groups of variables. The loadings of one fade out, so no first guess is the optimum."""
    spike = np.maximum(1 - np.arange(n) / 30, 0)
    matrix = np.outer(spike, spike) + 0.03 * symmetric(n)
    matrix[30:36, 30:36] += 1
    return matrix


@pytest.mark.parametrize("n", SIZES)
def test_a_path_gives_the_cold_optima_in_fewer_steps(n):
    matrix, weights = graded(n), np.linspace(0.203, 0.2, 4)
    solver = Solver("sparse-pca", matrix, subspace=2)
    warm = [solver.solve(lambda_=weight) for weight in weights]
    cold = [solver.solve(lambda_=weight, warm_start=False) for weight in weights]
    assert solver.result is cold[-1]
    assert cold[-1].objective == solve("sparse-pca", matrix, subspace=2, lambda_=0.2).objective
    assert [r.objective for r in warm] == pytest.approx([r.objective for r in cold], rel=2e-6)
    assert sum(r.report["iterations"] for r in warm) < sum(r.report["iterations"] for r in cold)


@pytest.mark.parametrize("n", SIZES)
def test_the_dual_proves_the_bound(n):
    matrix = graded(n)
    result = solve("sparse-pca", matrix, lambda_=0.2)
    assert np.abs(result.dual).max() <= 1
    assert np.linalg.eigvalsh(0.2 * result.dual - matrix)[0] >= result.bound - 1e-9


def test_options_of_one_solve_do_not_stay():
    solver = Solver("maxcut", adjacency(20), tol=1e-5)
    stopped = solver.solve(max_iters=1)
    assert stopped.status == "iteration_limit"
    finished = solver.solve()
    assert finished.status == "optimal" and finished.report["settings"]["tol"] == 1e-5
    assert stopped.objective <= finished.objective <= stopped.bound
    assert repr(solver) == "Solver('maxcut', ..., tol=1e-05)"


def test_the_solver_keeps_its_own_data():
    matrix = spiked(10)
    solver, expected = Solver("sparse-pca", matrix), solve("sparse-pca", matrix).objective
    matrix[:] = 0
    assert solver.solve().objective == expected
    for option in ({"samples": True}, {"transpose": True}, {"rhs": [1]}):
        with pytest.raises(ValueError, match="a new Solver"):
            solver.solve(**option)


def test_a_warm_start_from_a_folder_or_of_the_wrong_size(tmp_path):
    matrix = spiked(12)
    np.save(tmp_path / "m.npy", matrix)
    command("solve", "sparse-pca", tmp_path / "m.npy", "--lambda", 0.1, "--out", tmp_path / "out")
    cold = solve("sparse-pca", matrix, lambda_=0.1)
    warm = solve("sparse-pca", matrix, lambda_=0.1, warm_start=tmp_path / "out")
    assert warm.report["iterations"] < cold.report["iterations"]
    with pytest.raises(ValueError, match="has n = 12, not 5"):
        solve("sparse-pca", spiked(5), warm_start=cold)
    assert "only X was used" in solve("maxcut", adjacency(12), warm_start=cold).warnings[0]


def test_a_new_solver_goes_on_from_anothers_result():
    solver = Solver("maxcut", adjacency(20))
    cold = solver.solve()
    with pytest.raises(TypeError, match="new Solver as `warm_start`"):
        pickle.dumps(solver)
    warm = Solver("maxcut", adjacency(20), warm_start=cold, progress=True).solve()
    assert warm.status == "optimal" and warm.report["iterations"] < cold.report["iterations"]


def test_threads_give_the_bits_of_one_after_another():
    def objective(seed):
        return solve("sparse-low-rank", spiked(30, seed=seed), lambda_=0.05, trace=5).objective

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(objective, range(8))) == list(map(objective, range(8)))


@pytest.mark.parametrize("n", SIZES)
def test_a_pickled_result_is_whole_and_a_warm_start(n):
    matrix = graded(n)
    result = solve("sparse-pca", matrix, subspace=2, lambda_=0.2)
    copy = pickle.loads(pickle.dumps(result))
    assert (repr(copy), copy.answer, copy.tables) == (repr(result), result.answer, result.tables)
    np.testing.assert_array_equal(copy.dual, result.dual)
    assert copy.frame("loadings").equals(result.frame("loadings"))
    again = solve("sparse-pca", matrix, subspace=2, lambda_=0.2, warm_start=copy)
    assert again.status == "optimal" and again.report["iterations"] < result.report["iterations"]


def test_a_result_prints_in_pythons_terms():
    names = [f"<b>{i}" for i in range(30)]
    result = solve("sparse-pca", pd.DataFrame(spiked(30, 25), names, names), max_iters=1, tol=0)
    text = repr(result)
    assert "iteration_limit: raise `max_iters` or `tol`" in text and "--" not in text
    assert "and 5 more; all are in the table loadings\n" in text
    assert "&lt;b&gt;1" in result._repr_html_() and "<b>1" not in result._repr_html_()
    with pytest.raises(KeyError, match="choose from.*loadings"):
        result.array("labels")
