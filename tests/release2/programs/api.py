"""A program written against release 2's Python package.

It uses every name that the manual and the docstrings gave, and checks only what they promise, on
problems whose optima have a closed form. It works in the current folder.
"""

import pickle
import subprocess
import sys
import warnings
from pathlib import Path

import cvxpy as cp
import networkx as nx
import numpy as np
import pandas as pd
import scipy.sparse
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import spectraprox
from spectraprox import MODELS, Progress, Result, RobustPCA, Solver, SparsePCA, solve
from spectraprox.cvxpy import Spectraprox

# For λ from 0.1 to 1.5, sparse PCA has the optimum 2λ − 3.5, on (1, 1, 0).
COVARIANCE = np.array([[2, 1.5, 0.1], [1.5, 2, 0.1], [0.1, 0.1, 1]])
# The covariance is 4/3 [4, 2; 2, 1] beside 4/3.
SAMPLES = pd.DataFrame(
    {"a": [12, 12, 8, 8], "b": [1, 1, -1, -1], "c": [1, -1, 1, -1]}, list("wxyz"), dtype=float
)
# All ones, but for an outlier and a gap.
TABLE = np.ones((8, 12))
TABLE[2, 5], TABLE[0, 7] = 40, np.nan
TABLE_LAMBDA = (12 * 95 / 96) ** -0.5


def near(found, expected, error=1e-2):
    np.testing.assert_allclose(found, expected, rtol=0, atol=error)


def optimal(result, optimum):
    assert isinstance(result, Result) and result.status == "optimal", result
    near([result.objective, result.bound], optimum, 2e-5 * abs(optimum))
    assert result.gap <= 1e-6
    return result


def raises(kind, call, *arguments, **options):
    try:
        call(*arguments, **options)
    except kind:
        return
    raise AssertionError(f"{call} raised no {kind}")


def names():
    assert len(spectraprox.__version__.split(".")) >= 3
    assert set(MODELS) >= {
        *("sparse-pca", "sparse-low-rank", "robust-pca", "phase-sync", "constrained", "pcp"),
        *("least-squares", "maxcut", "community", "sdp", "nearest-correlation", "qubo"),
    }
    assert spectraprox.estimators.SparsePCA is SparsePCA


def a_result_has_its_members():
    frame = pd.DataFrame(COVARIANCE, list("abc"), list("abc"))
    first = solve("sparse-pca", frame[["c", "a", "b"]], lambda_=0.25, trace=None)
    for result in (first, pickle.loads(pickle.dumps(first))):
        optimal(result, -3)
        assert result.model == "sparse-pca" and sorted(result.names) == ["a", "b", "c"]
        assert isinstance(result.warnings, list) and isinstance(result.notes, list)
        assert result.factor.shape == (3, 1) and result.dual.shape == (3, 3)
        assert (result.report["lambda"], result.report["rank"]) == (0.25, 1)
        assert result.report["iterations"] >= 0 and result.report["settings"]["threads"] == 1
        (component,) = result.answer["components"]
        assert sorted(component["variables"]) == sorted(component["refit"]["variables"]) == ["a", "b"]
        near([component["variance"], component["refit"]["variance"]], 3.5)
        assert {"loadings", "refit"} <= set(result.tables) and result.array("refit").shape == (3, 1)
        near(result.frame("loadings")["component_1"][["a", "b", "c"]], [0.5**0.5, 0.5**0.5, 0])
        assert "optimal" in repr(result) and "optimal" in result._repr_html_()


def kinds_of_data():
    np.savetxt("matrix.csv", COVARIANCE, delimiter=";")
    forms = [COVARIANCE.tolist(), np.asfortranarray(COVARIANCE), COVARIANCE.astype("f4")]
    forms += [scipy.sparse.csr_array(COVARIANCE), scipy.sparse.coo_matrix(np.tril(COVARIANCE))]
    for data in forms:
        assert list(optimal(solve("sparse-pca", data, lambda_=0.25), -3).names) == [0, 1, 2]
    for path in ("matrix.csv", Path("matrix.csv")):
        optimal(solve("sparse-pca", path, lambda_=0.25, delimiter="semicolon", header="no"), -3)


def components_of_samples():
    result = solve("sparse-pca", SAMPLES, samples=True, nonzeros=[2, 1], components=2, path=2)
    refits = [component["refit"] for component in result.answer["components"]]
    assert [refit["variables"] for refit in refits] == [["a", "b"], ["c"]]
    near(result.frame("scores").loc["z"], [-(5**0.5), -1])
    near(result.array("scaling"), [[10, 1], [0, 1], [0, 1]])
    near(result.frame("path")["variance"], [16 / 3, 20 / 3])
    optimal(solve("sparse-pca", SAMPLES.T, transpose=True, standardize=True, lambda_=0.25), -1.5)
    optimal(solve("sparse-pca", COVARIANCE, subspace=2, lambda_=0.25), -3.75)


def recovery():
    optimal(solve("sparse-low-rank", np.diag([3, 1]), lambda_=0.5), 2)
    result = optimal(solve("sparse-low-rank", [[1, -1j], [1j, 1]], lambda_=0.25), 0.9375)
    near(result.factor @ result.factor.conj().T, [[1, -0.75j], [0.75j, 1]])
    near(result.dual[1, 0], 1j)

    matrix = np.ones((12, 12))
    matrix[5, 2] = matrix[2, 5] = 9
    result = optimal(solve("robust-pca", matrix), 16)
    near(result.array("low-rank"), 1)
    near(result.array("outliers"), [[5, 2, 9, 1, 8]])
    optimal(solve("robust-pca", scipy.sparse.coo_array(np.tril(matrix, -1)), trace=12), 16)

    result = optimal(solve("nearest-correlation", [[1, 3], [3, 1]]), 4)
    near(result.array("correlation"), 1)
    near([result.answer["distance"], result.answer["largest_change"]], [8**0.5, 2])


def tables():
    masked = np.ma.array(np.nan_to_num(TABLE, nan=99), mask=np.isnan(TABLE))
    for data in (TABLE, masked, scipy.sparse.csc_array(np.nan_to_num(TABLE))):
        result = optimal(solve("pcp", data), 96**0.5 + 39 * TABLE_LAMBDA)
        assert result.factor.shape == (20, 1) and result.answer["outliers"] == 1
        near(result.array("left") @ result.array("right").T, 1)
        near(result.array("low-rank"), 1)
        near(result.array("outliers"), [[2, 5, 40, 1, 39]])


def measurements():
    units = np.eye(2)
    optimal(solve("constrained", np.diag([3, 1]), vectors=units[:1], rhs=[0.25]), -1.5)
    optimal(solve("constrained", np.diag([3, 1]), vectors=units, rhs=[0.5], terms=2, lambda_=2), -2)
    optimal(solve("least-squares", 1j * units, rhs=[3, 1], lambda_=0.5, trace=2), 2)
    optimal(solve("least-squares", units, rhs=[3, 1], lambda_=0.5), 1.75)


def graphs():
    result = optimal(solve("maxcut", nx.cycle_graph("abcde")), 2.5 * (1 + np.cos(np.pi / 5)))
    sides = result.frame("labels")["label"].to_dict()
    assert result.answer["cut"] == sum(sides[a] != sides[b] for a, b in zip("abcde", "bcdea")) == 4
    parallel = nx.MultiGraph([(0, 1, {"weight": 2}), (0, 1, {"weight": 3})])
    optimal(solve("maxcut", parallel), 5)

    result = optimal(solve("community", nx.Graph([(0, 1), (2, 3)])), 4)
    assert result.array("labels").ravel().tolist() == [0, 0, 1, 1]
    assert result.answer["sizes"] == [2, 2]

    result = solve("phase-sync", nx.DiGraph([(0, 1, {"angle": 0.5}), (1, 2, {"angle": 1.0})]))
    near(result.frame("angles")["radians"], [0, 0.5, 1.5])

    result = optimal(solve("qubo", np.diag([-2, 3, -1]), maximize=True), 3)
    assert result.answer["value"] == 3 and result.array("labels").ravel().tolist() == [0, 1, 0]


def programs():
    corners = [np.diag([1, 0]), scipy.sparse.csr_array(np.diag([0, 1]))]
    for senses in (None, "<=", ["==", "<="]):
        result = solve("sdp", [[0, 2], [0, 0]], constraints=corners, rhs=[1, 4], senses=senses)
        near(optimal(result, 4).dual, [2, 0.5])
    optimal(solve("sdp", -np.eye(2), constraints=corners, rhs=[1, 4], senses=">="), -5)
    for target, status in ((2, "unbounded"), (-2, "infeasible")):
        assert solve("sdp", np.diag([0, 1]), constraints=corners[:1], rhs=[target]).status == status


def errors():
    raises(ValueError, solve, "no such model", COVARIANCE)
    for data, options in (
        ([[1, 2], [3, 1]], {}),
        ([["a", "b"], ["c", "d"]], {}),
        (COVARIANCE, {"lambda_": -1}),
        (COVARIANCE, {"no_such_option": 1}),
    ):
        raises((TypeError, ValueError), solve, "sparse-pca", data, **options)


def paths_and_warm_starts():
    solver = Solver("sparse-pca", COVARIANCE, lambda_=0.25, screen=False, progress=False)
    assert solver.result is None
    optimal(solver.solve(lambda_=0.5), -2.5)
    earlier = optimal(solver.solve(), -3)
    assert solver.result is earlier
    optimal(solver.solve(warm_start=False, trace=2, tol=1e-7, threads=2), -6)
    optimal(solve("sparse-pca", 2 * COVARIANCE, lambda_=0.5, warm_start=earlier), -6)
    raises(TypeError, pickle.dumps, solver)

    np.save("matrix.npy", COVARIANCE)
    line = "-m spectraprox solve sparse-pca matrix.npy --lambda 0.25 --out stored"
    subprocess.run([sys.executable, *line.split()], check=True, capture_output=True)
    optimal(solve("sparse-pca", COVARIANCE, lambda_=0.5, warm_start="stored"), -2.5)


def limits_and_progress():
    random = np.random.default_rng(0).standard_normal((40, 40))
    solver = Solver("robust-pca", random + random.T, trace=40)
    assert solver.solve(max_iters=1).status == "iteration_limit"
    assert solver.solve(time_limit=0, progress=True).status == "time_limit"

    def stop(now):
        assert isinstance(now, Progress) and now.seconds >= 0 and now.iteration >= 0 and now.rank >= 0
        assert all(isinstance(x, float) for x in (now.objective, now.bound, now.gap, now.residual))
        raise InterruptedError

    # With no tolerance to meet, only the callback ends this.
    raises(InterruptedError, solver.solve, tol=0, max_iters=10**9, progress=stop)


SOLVER_OPTIONS = {"tol": 1e-6, "max_iters": 9999, "time_limit": 600, "threads": 1, "progress": False}


def sparse_estimator():
    model = clone(SparsePCA(2, nonzeros=[2, 1], lambda_=None, standardize=False, **SOLVER_OPTIONS))
    for fitted in (model.fit(SAMPLES), pickle.loads(pickle.dumps(model))):
        assert (fitted.status_, fitted.n_components_, fitted.n_features_in_) == ("optimal", 2, 3)
        assert fitted.n_iter_ >= 0 and isinstance(fitted.warnings_, list)
        assert list(fitted.feature_names_in_) == ["a", "b", "c"]
        assert list(fitted.get_feature_names_out()) == ["sparsepca0", "sparsepca1"]
        near(fitted.components_, [[2 / 5**0.5, 1 / 5**0.5, 0], [0, 0, 1]])
        near([fitted.mean_, fitted.scale_], [[10, 0, 0], [1, 1, 1]])
        near(fitted.explained_variance_, [20 / 3, 4 / 3])
        near(fitted.explained_variance_ratio_, [5 / 6, 1 / 6])
        assert (fitted.variance_bound_ >= fitted.explained_variance_ - 1e-9).all()
        near(fitted.objective_, fitted.bound_)
        assert fitted.gap_.max() <= 1e-6 and fitted.lambda_used_.shape == (2,)
        near(fitted.transform(SAMPLES)[3], [-(5**0.5), -1])
        near(fitted.inverse_transform(fitted.transform(SAMPLES)), SAMPLES)
        near(fitted.score(SAMPLES), 1)
    pipeline = make_pipeline(StandardScaler(), SparsePCA(n_components=1, lambda_=0.25))
    near(pipeline.fit_transform(SAMPLES)[0], 2**0.5)


def robust_estimator():
    model = clone(RobustPCA(lambda_=None, **SOLVER_OPTIONS))
    for fitted in (model.fit(TABLE), pickle.loads(pickle.dumps(model))):
        assert (fitted.status_, fitted.n_components_) == ("optimal", 1) and fitted.gap_ <= 1e-6
        assert fitted.n_iter_ > 0 and isinstance(fitted.warnings_, list)
        assert np.argwhere(fitted.outliers_).tolist() == [[2, 5]]
        near(fitted.low_rank_, 1)
        near(fitted.sparse_, np.nan_to_num(TABLE - 1))
        near(fitted.components_, 12**-0.5)
        near(fitted.singular_values_, [96**0.5])
        near(fitted.lambda_used_, TABLE_LAMBDA, 1e-12)
        near([fitted.objective_, fitted.bound_], 96**0.5 + 39 * TABLE_LAMBDA)
        near(fitted.inverse_transform(fitted.transform(TABLE)), 1)
        assert fitted.score(np.ones((8, 12))) > fitted.score(np.arange(96.0).reshape(8, 12) % 5)
    raises((TypeError, ValueError), RobustPCA().fit, scipy.sparse.eye_array(5))
    with warnings.catch_warnings():
        warnings.simplefilter("error", ConvergenceWarning)
        raises(ConvergenceWarning, RobustPCA(max_iters=1).fit, TABLE)


def through_cvxpy():
    X = cp.Variable((5, 5), PSD=True)
    edges = [X[i, (i + 1) % 5] == 0 for i in range(5)]
    theta = cp.Problem(cp.Maximize(cp.sum(X)), [cp.trace(X) == 1, *edges])
    theta.solve(solver=Spectraprox(), tol=1e-7)
    assert theta.status == "optimal" and isinstance(theta.solver_stats.extra_stats, Result)
    near([theta.value, theta.constraints[0].dual_value, X.value.sum()], 5**0.5, 1e-4)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        theta.solve(solver=Spectraprox(method="extragradient"), max_iters=1, warm_start=False)
    assert theta.status == "user_limit"

    H, size = cp.Variable((2, 2), hermitian=True), cp.Parameter()
    phases = cp.Problem(cp.Maximize(cp.imag(H[1, 0])), [H >> 0, cp.real(cp.trace(H)) == size])
    for size.value in (2, 6):
        near(phases.solve(solver=Spectraprox(tol=1e-7)), size.value / 2, 1e-4)

    S = cp.Variable((2, 2), symmetric=True)
    for target, status in ((2, "unbounded"), (-2, "infeasible")):
        problem = cp.Problem(cp.Maximize(S[1, 1]), [S >> 0, S[0, 0] == target])
        problem.solve(solver=Spectraprox())
        assert problem.status == status
    bounded = cp.Problem(cp.Maximize(S[1, 1]), [S >> 0, S[0, 0] >= 2])
    near(bounded.solve(solver=Spectraprox(trace=5)), 3, 1e-4)


names()
a_result_has_its_members()
kinds_of_data()
components_of_samples()
recovery()
tables()
measurements()
graphs()
programs()
errors()
paths_and_warm_starts()
limits_and_progress()
sparse_estimator()
robust_estimator()
through_cvxpy()
print("release 2's Python program passed")
