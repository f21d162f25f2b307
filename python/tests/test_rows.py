"""`RobustPCA` on rows that it has not seen: `transform` and `score`."""

import os
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
from scipy.optimize import linprog
from sklearn.model_selection import GridSearchCV, KFold

from spectraprox import RobustPCA, _regression

pytestmark = pytest.mark.filterwarnings("ignore::spectraprox.SolveWarning")


def planted(rows, columns, rank, seed=0):
    random = np.random.default_rng(seed)
    return random.standard_normal((rows, rank)) @ random.standard_normal((rank, columns))


def noisy(clean, noise, outliers=0.0):
    random = np.random.default_rng(1)
    spikes = random.choice([0, 10, -10], clean.shape, p=[1 - outliers, outliers / 2, outliers / 2])
    return clean + noise * random.standard_normal(clean.shape) + spikes


def keeping(table, counts):
    """With so many cells of each row left, at random."""
    places = np.random.default_rng(2).random(table.shape).argsort(axis=1)
    return np.where(places < np.reshape(counts, (-1, 1)), table, np.nan)


def cleaned(fit, rows):
    return fit.inverse_transform(fit.transform(rows))


def assert_on_scale(fit, table):
    """The table, and its rows with any number of cells left, stay near each column's range."""
    counts = np.arange(len(table)) % table.shape[1]
    lowest, highest = np.nanmin(table, axis=0), np.nanmax(table, axis=0)
    for rows in (table, keeping(table, counts)):
        excess = np.abs(cleaned(fit, rows) - (highest + lowest) / 2) / (highest - lowest)
        assert excess.max() < 1


CLEAN = planted(200, 40, 3)


@pytest.fixture(scope="module")
def exact():
    return RobustPCA().fit(noisy(CLEAN[:100], 0, 0.03))


@pytest.mark.parametrize(("count", "size"), [(4, 1), (12, 1), (12, 5), (12, 1e4), (40, 1e4)])
def test_clean_rows_come_back_exactly_from_a_few_cells(exact, count, size):
    rows = size * CLEAN[100:]
    np.testing.assert_allclose(cleaned(exact, keeping(rows, count)), rows, atol=1e-3 * size)


@pytest.mark.parametrize("outlier", [3, 100, 1e15, 1e308])
@pytest.mark.parametrize("count", [15, 40])
def test_outliers_of_any_size_are_ignored(exact, count, outlier):
    rows = keeping(CLEAN[100:], count) + outlier * ~np.isnan(keeping(CLEAN[100:], 2))
    np.testing.assert_allclose(cleaned(exact, rows), CLEAN[100:], atol=1e-3)


def test_too_few_cells_give_the_gaussian_conditional_mean(exact):
    mean, covariance = CLEAN[:100].mean(axis=0), np.cov(CLEAN[:100].T)
    rows = np.full((4, 40), np.nan)
    rows[:, :2] = CLEAN[100:104, :2]
    expected = mean + (rows[:, :2] - mean[:2]) @ np.linalg.solve(covariance[:2, :2], covariance[:2])
    # The model's covariance has one further row's worth of variance, which is 1% here.
    np.testing.assert_allclose(cleaned(exact, rows), expected, rtol=0.02, atol=0.02)
    # No cell, and one that is out of all proportion.
    rows = np.full((2, 40), np.nan)
    rows[1, 0] = 1e6
    np.testing.assert_allclose(cleaned(exact, rows), [mean, mean], atol=1e-3)


@pytest.mark.parametrize("weight", [0.03, None, 0.1, 1])
def test_noisy_columns_in_mixed_units_keep_their_scales(weight):
    table = np.exp(noisy(planted(300, 12, 2), 0.5) / 3) * np.logspace(-3, 2, 12)
    assert_on_scale(RobustPCA(lambda_=weight, tol=1e-4).fit(keeping(table, 11)), table)


def public_table(name):
    folder = Path(os.environ["SPECTRAPROX_DATA"]) / "tables"
    if name == "queens":
        return pd.read_csv(folder / "queens.csv", index_col=0).to_numpy()
    if name == "air":
        frame = pd.read_csv(folder / "air-quality.csv", sep=";", decimal=",").iloc[:, 2:15]
        return frame.dropna(how="all").replace(-200, np.nan).to_numpy()
    listed = scipy.io.mmread(folder / "jester.mtx.gz")
    table = np.full(listed.shape, np.nan)
    table[listed.row, listed.col] = listed.data
    return table[:500]


@pytest.mark.skipif("SPECTRAPROX_DATA" not in os.environ, reason="needs SPECTRAPROX_DATA")
@pytest.mark.parametrize("name", ["queens", "air", "jester"])
def test_public_tables_keep_their_scales(name):
    table = public_table(name)
    assert_on_scale(RobustPCA(tol=1e-4).fit(table), table)


@pytest.fixture(scope="module")
def inexact():
    return RobustPCA().fit(noisy(CLEAN[:100], 0.3, 0.05))


def test_gaps_in_noisy_rows_are_filled_to_within_the_noise(inexact):
    rows = keeping(noisy(CLEAN[100:], 0.3, 0.05), 25)
    errors = (cleaned(inexact, rows) - CLEAN[100:])[np.isnan(rows)]
    assert inexact.n_components_ > 10 and np.sqrt(np.mean(errors**2)) < 0.3


def test_a_row_depends_neither_on_the_others_nor_on_pickling(inexact):
    rows = keeping(noisy(CLEAN[100:110], 0.3, 0.05), [0, 1, 5, 20, 39] + [40] * 5)
    copy = pickle.loads(pickle.dumps(inexact))
    alone = np.vstack([copy.transform(row[np.newaxis]) for row in rows])
    np.testing.assert_allclose(alone, inexact.transform(rows), atol=1e-6)


def test_a_row_takes_a_few_linear_solves(inexact, monkeypatch):
    """The fit takes hundreds of steps, so this bounds the time without a clock."""
    counts, solve = [], np.linalg.solve
    monkeypatch.setattr(np.linalg, "solve", lambda a, b: counts.append(len(a)) or solve(a, b))
    inexact.transform(keeping(noisy(CLEAN, 0.3, 0.05), [30, 40] * 100))
    assert 0 < sum(counts) < 16 * len(CLEAN) and len(counts) < 50


@pytest.mark.parametrize("columns", [12, 1200])
def test_least_deviations_are_those_of_a_linear_program(columns):
    random = np.random.default_rng(0)
    # The larger basis has too many products to store.
    vectors = np.linalg.qr(random.standard_normal((columns, min(columns - 2, 60))))[0].T
    rows = random.standard_cauchy((3, columns)) * np.logspace(-2, 2, columns)
    rows[2, 1:] = 0
    scores = _regression.least_deviations(rows, _regression.Basis(vectors))
    zeros = np.zeros(len(vectors))
    least = [-linprog(-row, A_eq=vectors, b_eq=zeros, bounds=(-1, 1)).fun for row in rows]
    np.testing.assert_allclose(np.abs(rows - scores @ vectors).sum(axis=1), least, rtol=1e-5)


def test_a_grid_search_chooses_the_weight_that_recovers_the_table():
    clean, weights = planted(120, 30, 3), [0.04, 0.11, 1]
    table = noisy(clean, 0.2, 0.05)
    search = GridSearchCV(RobustPCA(tol=1e-4), {"lambda_": weights}, cv=KFold(3)).fit(table)
    fits = [RobustPCA(lambda_=weight, tol=1e-4).fit(table) for weight in weights]
    errors = [np.abs(fit.low_rank_ - clean).mean() for fit in fits]
    assert search.best_index_ == np.argmin(errors) == 1 and fits[2].n_components_ == 30


def test_a_cell_does_not_predict_itself():
    """Nothing predicts independent normal values better than 0, with an error of √(2/π)."""
    table = np.random.default_rng(0).standard_normal((600, 8))
    fit = RobustPCA(lambda_=10).fit(table[:300])
    assert fit.n_components_ == 8
    assert fit.score(table[300:]) == pytest.approx(-np.sqrt(2 / np.pi), rel=0.05)
    assert fit.score(table[300:]) == fit.score(table[300:])
    with pytest.raises(ValueError, match="every cell of X is missing"):
        fit.score(np.full((2, 8), np.nan))


@pytest.mark.parametrize("table", [np.zeros((5, 4)), np.ones((8, 12)), np.ones((1, 5))])
def test_constant_tables(table):
    fit = RobustPCA(lambda_=1).fit(table)
    np.testing.assert_allclose(cleaned(fit, keeping(table, 2)), table, atol=1e-4)
