"""The scikit-learn estimators."""

import base64
import json
import pickle
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog
from sklearn.decomposition import PCA
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from spectraprox import RobustPCA, SparsePCA
from support import ROOT, corrupted

WINE = pd.read_csv(ROOT / "examples/data/wine.csv")


@parametrize_with_checks([SparsePCA(), SparsePCA(2, nonzeros=1, standardize=True), RobustPCA()])
def test_scikit_learns_own_checks(estimator, check):
    check(estimator)


def test_without_a_penalty_it_is_pca():
    scaled = (WINE - WINE.mean()) / WINE.std()
    ours, theirs = SparsePCA(3, lambda_=0, standardize=True, tol=1e-9).fit(WINE), PCA(3).fit(scaled)
    for name in ("components_", "explained_variance_", "explained_variance_ratio_"):
        np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), atol=1e-3)
    np.testing.assert_allclose(ours.transform(WINE), theirs.transform(scaled), atol=1e-2)
    assert ours.score(WINE) == pytest.approx(theirs.explained_variance_ratio_.sum())
    restored = theirs.inverse_transform(theirs.transform(scaled)) * ours.scale_ + ours.mean_
    np.testing.assert_allclose(ours.inverse_transform(ours.transform(WINE)), restored, rtol=1e-2)


def test_the_count_is_exact_and_the_bound_covers_every_subset():
    fit = SparsePCA(nonzeros=[4, 2], standardize=True).fit(WINE)
    assert np.count_nonzero(fit.components_, axis=1).tolist() == [4, 2]
    matrix = WINE.corr().to_numpy()
    best = max(np.linalg.eigvalsh(matrix[np.ix_(s, s)])[-1] for s in combinations(range(13), 4))
    assert fit.explained_variance_[0] == pytest.approx(best) and best <= fit.variance_bound_[0]
    assert fit.status_ == "optimal" and (fit.gap_ <= 1e-6).all()
    assert (fit.bound_ <= fit.objective_).all()
    assert list(fit.feature_names_in_) == list(WINE.columns)
    scores = fit.set_output(transform="pandas").transform(WINE)
    assert list(scores.columns) == ["sparsepca0", "sparsepca1"]


@pytest.mark.parametrize(
    ("counts", "words"),
    [
        ({"n_components": 0}, "n_components=0; give"),
        ({"n_components": "all"}, "n_components='all'; give"),
        ({"nonzeros": [3, 14]}, "from 1 to n_features=13"),
        ({"n_components": 1, "nonzeros": [3, 2]}, "leave out n_components"),
    ],
)
def test_a_bad_count_is_named_as_the_parameter(counts, words):
    with pytest.raises(ValueError, match=words):
        SparsePCA(**counts).fit(WINE)


def test_sparse_and_missing_samples():
    table = WINE.to_numpy(copy=True)
    table[0, 6] = np.nan
    filled = np.where(np.isnan(table), np.nanmean(table, axis=0), table)
    estimator = SparsePCA(nonzeros=3, standardize=True)
    np.testing.assert_allclose(
        estimator.fit_transform(table), estimator.fit_transform(sp.csr_array(filled)), atol=1e-9
    )


def test_robust_pca_recovers_the_table_and_cleans_new_rows():
    clean, dirty = corrupted(70, 40)
    wrong = dirty != clean
    dirty[::7, 3], wrong[::7, 3] = np.nan, False
    fit = RobustPCA().fit(dirty[:60])
    np.testing.assert_allclose(fit.low_rank_, clean[:60], atol=1e-3)
    np.testing.assert_allclose(fit.sparse_, np.nan_to_num(dirty - clean)[:60], atol=1e-3)
    np.testing.assert_array_equal(fit.outliers_, wrong[:60])
    np.testing.assert_allclose(fit.singular_values_, np.linalg.svdvals(clean[:60])[:2], rtol=1e-4)
    assert fit.status_ == "optimal" and fit.bound_ <= fit.objective_ and fit.gap_ <= 1e-6
    dirty[61, 0] = 1e9
    np.testing.assert_allclose(fit.inverse_transform(fit.transform(dirty)), clean, atol=1e-3)


def test_robust_scores_are_those_of_a_linear_program():
    fit = RobustPCA().fit(corrupted(30, 20)[0])
    rows, basis = np.random.default_rng(3).standard_cauchy((5, 20)), fit.components_
    errors = np.abs(rows - fit.transform(rows) @ basis).sum(axis=1)
    # The dual of least absolute deviations.
    least = [
        -linprog(-row, A_eq=basis, b_eq=np.zeros(len(basis)), bounds=(-1, 1)).fun for row in rows
    ]
    np.testing.assert_allclose(errors, least, rtol=1e-4)


@pytest.mark.parametrize("estimator", [SparsePCA(max_iters=1), RobustPCA(max_iters=1)])
def test_an_early_stop_warns(estimator):
    with pytest.warns(ConvergenceWarning, match=r"iteration_limit.*raise max_iters"):
        estimator.fit(corrupted(30, 20)[1])
    assert estimator.status_ == "iteration_limit" and np.max(estimator.gap_) > 1e-6


def test_grid_searches_of_pipelines_in_joblib_workers():
    clean, dirty = corrupted(40, 20)
    steps = make_pipeline(RobustPCA(tol=1e-4), SparsePCA(), LinearRegression())
    grid = {"robustpca__lambda_": [0.25], "sparsepca__nonzeros": [[1], [1, 1]]}
    searches = [
        GridSearchCV(steps, grid, cv=KFold(2), n_jobs=jobs, error_score="raise").fit(
            dirty, clean.sum(1)
        )
        for jobs in (1, 2)
    ]
    np.testing.assert_allclose(*(search.cv_results_["mean_test_score"] for search in searches))
    assert searches[1].best_params_["sparsepca__nonzeros"] == [1, 1]
    assert searches[1].best_score_ > 0.99


def stored(name):
    """A pickle of format 1, and what that object gave when it was made. Never renew them."""
    record = json.loads((Path(__file__).parent / "fixtures/pickles-v1.json").read_text())[name]
    return pickle.loads(base64.b64decode(record["pickle"])), np.array(record["expected"])


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("name", ["SparsePCA", "RobustPCA"])
def test_a_stored_estimator_still_transforms_and_fits(name):
    estimator, expected = stored(name)
    table = np.arange(12.0).reshape(2, 6) ** 2
    np.testing.assert_allclose(estimator.transform(table), expected, rtol=1e-5)
    assert estimator.fit(table).status_ == "optimal"


def test_a_stored_result_still_answers():
    result, expected = stored("Result")
    np.testing.assert_array_equal(result.array("refit"), expected)
    assert result.frame("refit").shape == expected.shape and result.dual.shape == (6, 6)
    assert "optimal" in repr(result)
    assert all(f"{loading:.4f}" in repr(result) for loading in result.components[0].loadings)


@pytest.mark.parametrize("name", ["SparsePCA", "Result"])
def test_a_newer_pickle_is_refused(name):
    own = stored(name)[0]
    with pytest.raises(ValueError, match="format 2.*upgrade"):
        own.__setstate__(own.__getstate__() | {"_format": 2})


def test_robust_scores_reach_a_column_in_large_units():
    clean = np.outer(np.linspace(1, 2, 30), [1, 1, 1, 1, 1, 1000])
    model = RobustPCA(lambda_=2, tol=1e-9).fit(clean)
    rows = clean[:3].copy()
    rows[0, 1], rows[1, 2] = 1e15, np.nan
    assert model.inverse_transform(model.transform(rows)) == pytest.approx(clean[:3], rel=1e-4)
