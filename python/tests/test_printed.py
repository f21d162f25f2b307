"""What a result prints is what its attributes hold, and its warnings reach the caller."""

import os
import pickle
import re
import warnings
from pathlib import Path

import cvxpy as cp
import networkx as nx
import numpy as np
import pandas as pd
import pytest

from spectraprox import RobustPCA, Solver, SolveWarning, SparsePCA, solve
from spectraprox.cvxpy import Spectraprox
from support import ROOT, corrupted, spiked, symmetric

WINE = pd.read_csv(ROOT / "examples/data/wine.csv")
COMPONENT = re.compile(r"Component \d+: .*variance explained (\S+) .*\n((?:  .*\n)+)")

pytestmark = pytest.mark.filterwarnings("ignore::spectraprox.SolveWarning")


def assert_components_are_printed(result):
    printed = COMPONENT.findall(repr(result))
    table = pd.DataFrame(result.loadings, result.variables)
    for column, (component, text) in enumerate(zip(result.components, printed, strict=True)):
        variance, lines = text
        names, loadings = zip(*map(str.split, lines.splitlines()), strict=True)
        assert list(map(str, component.variables)) == list(names)
        assert component.loadings == pytest.approx(list(map(float, loadings)), abs=1e-4)
        assert component.variance == pytest.approx(float(variance), rel=1e-3)
        expected = dict(zip(component.variables, component.loadings, strict=True))
        assert table[column][table[column] != 0].to_dict() == expected
    assert table.any(axis=1).all()
    bounds = [one.variance_bound for one in result.components if one.variance_bound is not None]
    shown = re.findall(r"can explain more than (\S+)", repr(result))
    assert bounds == pytest.approx(list(map(float, shown)), rel=1e-3)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"nonzeros": 4},
        {"nonzeros": [5, 5, 3]},
        {"lambda_": 0.3, "components": 3},
        {"lambda_": 0.4, "subspace": 2},
    ],
    ids=str,
)
def test_components_are_the_printed_ones_also_after_pickling(options):
    result = solve("sparse-pca", WINE, standardize=True, **options)
    assert_components_are_printed(result)
    assert_components_are_printed(pickle.loads(pickle.dumps(result)))
    first = result.components[0]
    block = WINE[first.variables].corr().to_numpy()
    assert first.loadings @ block @ first.loadings == pytest.approx(first.variance)


def test_the_refit_is_given_where_the_relaxation_has_other_variables():
    # Five variables tie, so no λ chooses three of them.
    result = solve("sparse-pca", np.eye(8) + np.pad(np.ones((5, 5)), (0, 3)), nonzeros=3)
    assert len(result.answer["components"][0]["variables"]) != 3
    assert len(result.variables) == 3 and set(result.variables) < set(range(5))
    assert result.components[0].variance == pytest.approx(4)
    assert_components_are_printed(result)


def test_each_solve_of_a_solver_has_its_own_kind_of_loadings():
    solver = Solver("sparse-pca", WINE, standardize=True)
    for options in ({"nonzeros": 3}, {"lambda_": 0.4}):
        assert_components_are_printed(solver.solve(**options))


def test_a_files_variables_count_from_one_and_labels_may_repeat(tmp_path):
    np.save(tmp_path / "m.npy", spiked(9, 3))
    assert sorted(solve("sparse-pca", tmp_path / "m.npy", nonzeros=3).variables) == [1, 2, 3]
    frame = WINE[["flavanoids", "ash", "total_phenols"]].set_axis(["a", "b", "a"], axis=1)
    frame.to_csv(tmp_path / "samples.csv", index=False)
    for data in (frame, tmp_path / "samples.csv"):
        result = solve("sparse-pca", data, standardize=True, nonzeros=2)
        assert result.variables == ["a", "a"]
        np.testing.assert_allclose(result.loadings, np.full((2, 1), 0.5**0.5))


def test_the_estimator_holds_the_printed_components():
    result = solve("sparse-pca", WINE, standardize=True, nonzeros=[5, 5, 3])
    fit = SparsePCA(nonzeros=[5, 5, 3], standardize=True).fit(WINE)
    loadings = pd.DataFrame(fit.components_, columns=fit.feature_names_in_)
    np.testing.assert_allclose(loadings[result.variables].T, result.loadings)
    assert not loadings.drop(columns=result.variables).any(axis=None)
    assert fit.explained_variance_ == pytest.approx([one.variance for one in result.components])
    assert fit.variance_bound_ == pytest.approx([one.variance_bound for one in result.components])
    shares = re.findall(r"Component .*\((\S+)% of the total", repr(result))
    assert [f"{100 * share:.1f}" for share in fit.explained_variance_ratio_] == shares


@pytest.mark.skipif("SPECTRAPROX_DATA" not in os.environ, reason="needs SPECTRAPROX_DATA")
def test_the_second_component_of_the_air_in_queens_is_soil():
    air = pd.read_csv(Path(os.environ["SPECTRAPROX_DATA"]) / "tables/queens.csv", index_col=0)
    result = solve("sparse-pca", air, standardize=True, nonzeros=5, components=2)
    assert result.components[1].variables == ["Si", "Al", "Ti", "Fe", "Ca"]
    assert_components_are_printed(result)


def test_the_variables_of_a_recovered_matrix():
    vector = np.array([0, 2, 0, 3, 1, 0])
    result = solve("sparse-low-rank", np.outer(vector, vector), lambda_=0.1, trace=12)
    assert result.variables == [3, 1, 4] and "variables: 3, 1, 4." in repr(result)


def test_labels_and_values_are_the_rounded_ones():
    graph = nx.relabel_nodes(nx.petersen_graph(), lambda node: 9 - node)
    cut = solve("maxcut", graph)
    side = [node for node in graph if cut.labels[node]]
    assert cut.value == nx.cut_size(graph, side) == 12 < cut.objective
    assert f"label 1, {len(side)} nodes: {', '.join(map(str, side))}" in repr(cut)
    costs = symmetric(7)
    qubo = solve("qubo", costs)
    x = np.array([qubo.labels[index] for index in range(7)])
    assert qubo.value == pytest.approx(x @ costs @ x)
    groups = solve("community", nx.barbell_graph(4, 0)).labels
    assert [groups[node] == groups[0] for node in range(8)] == [True] * 4 + [False] * 4


def test_angles_by_node():
    graph = nx.DiGraph([("a", "b", {"angle": 0.5}), ("b", "c", {"angle": -0.2})])
    expected = {"a": 0, "b": 0.5, "c": 0.3}
    assert solve("phase-sync", graph).angles == pytest.approx(expected, abs=1e-3)


def test_an_answer_that_a_model_lacks_or_a_dict_cannot_hold():
    result = solve("pcp", np.ones((4, 5)))
    for name in ("components", "variables", "loadings", "labels", "value", "angles"):
        with pytest.raises(AttributeError, match=f"pcp has no .*{name}"):
            getattr(result, name)
    twins = solve("maxcut", pd.DataFrame(1 - np.eye(2), ["a", "a"], ["a", "a"]))
    with pytest.raises(ValueError, match="labels repeat; read frame"):
        _ = twins.labels


EMPTY_COLUMN = pd.DataFrame(corrupted(30, 20)[1]).add_prefix("x").assign(ozone=np.nan)
CALLS = {
    "solve": (lambda: solve("pcp", EMPTY_COLUMN).warnings, "(ozone)"),
    "Solver": (lambda: Solver("pcp", EMPTY_COLUMN).solve().warnings, "(ozone)"),
    "RobustPCA": (lambda: RobustPCA().fit(EMPTY_COLUMN).warnings_, "(ozone)"),
    "SparsePCA": (lambda: SparsePCA(2).fit([[0, 0], [1, 0], [3, 0]]).warnings_, "No variance"),
}


@pytest.mark.parametrize(("call", "words"), CALLS.values(), ids=CALLS)
def test_each_warning_is_issued_once_at_the_callers_line(call, words):
    with pytest.warns(SolveWarning, match=re.escape(words)) as issued:
        reported = call()
    assert [str(one.message) for one in issued] == reported
    assert {one.filename for one in issued} == {__file__}


def test_a_solver_keeps_its_result_if_warnings_are_errors():
    solver = Solver("pcp", EMPTY_COLUMN)
    with warnings.catch_warnings(action="error"), pytest.raises(SolveWarning):
        solver.solve()
    assert solver.result.status == "optimal"


def test_a_hermitian_problems_certificate_is_in_the_stats_alone():
    X = cp.Variable((2, 2), hermitian=True)
    limits = [cp.real(X[0, 0]) == 1, cp.real(X[1, 1]) == 1, cp.imag(X[0, 1]) == 2]
    problem = cp.Problem(cp.Minimize(0), [X >> 0, *limits])
    problem.solve(solver=Spectraprox())
    assert problem.status == cp.INFEASIBLE
    assert all(constraint.dual_value is None for constraint in problem.constraints)
    # Farkas: Σ yᵢAᵢ ⪰ 0 and Σ yᵢbᵢ < 0.
    y = problem.solver_stats.extra_stats.dual
    assert y[0] > 0 and y[0] * y[1] >= (y[2] / 2) ** 2 * (1 - 1e-6) and y @ [1, 1, 2] < 0
