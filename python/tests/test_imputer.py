"""`Imputer`, and what `solve("impute", ...)` adds."""

import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer
from sklearn.utils.estimator_checks import parametrize_with_checks

import spectraprox
from spectraprox import Imputer
from support import ROOT

RANDOM = np.random.default_rng(0)
WINE = pd.read_csv(ROOT / "examples/data/wine.csv").rename(index="bottle {}".format)
HIDDEN = RANDOM.random(WINE.shape) < 0.2
GAPPY = WINE.mask(HIDDEN)


def error(filled, rows=slice(None)):
    misses = (np.asarray(filled) - WINE.to_numpy()[rows]) / WINE.std().to_numpy()
    return np.mean(misses[HIDDEN[rows]] ** 2) ** 0.5


@pytest.mark.filterwarnings("ignore::spectraprox.SolveWarning")
@parametrize_with_checks([Imputer(), Imputer(loss="huber", row_effects=True, refit=False)])
def test_scikit_learns_own_checks(estimator, check):
    check(estimator)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_it_keeps_labels_and_cells_and_fills_as_well_as_it_says():
    imputer = Imputer().set_output(transform="pandas")
    filled = imputer.fit_transform(GAPPY)
    pd.testing.assert_frame_equal(filled.mask(HIDDEN), GAPPY.astype(float))
    scaled = (GAPPY - GAPPY.mean()) / GAPPY.std()
    peer = IterativeImputer().fit_transform(scaled) * GAPPY.std().values + GAPPY.mean().values
    assert error(filled) < error(peer)
    assert imputer.validation_error_ == pytest.approx(error(filled), rel=0.15)
    assert (np.abs(imputer.transform(GAPPY) - filled) < 1e-3 * WINE.std()).all(axis=None)


@pytest.mark.parametrize("refit", [True, False])
def test_new_rows_are_filled_alone_and_stay_on_the_datas_scale(refit):
    imputer = pickle.loads(pickle.dumps(Imputer(refit=refit, loss="huber").fit(GAPPY[::2].values)))
    new = GAPPY[1::2].to_numpy()
    filled = imputer.transform(new)
    assert error(filled, slice(1, None, 2)) < 0.85
    np.testing.assert_array_equal(imputer.transform(new[5:6]), filled[5:6])
    odd = np.full((3, 13), np.nan)
    odd[1, 0], odd[2, :6] = 1e30, WINE.iloc[0, :6] * [1, 1, 1e6, 1, 1, 1]
    distances = np.abs(imputer.transform(odd) - WINE.mean().values) / WINE.std().values
    assert distances[np.isnan(odd)].max() < 4


def test_the_refit_fills_a_row_with_its_conditional_mean():
    result = spectraprox.solve("impute", GAPPY, refit=True)
    (centres, scales), refit = result.array("columns")[:, 1:3].T, result.array("refit")
    mean, covariance, share = refit[:, 0], refit[:, 1:], result.answer["refit_share"]
    row = int(np.flatnonzero(HIDDEN.sum(axis=1) == 4)[0])
    gaps, scaled = HIDDEN[row], (GAPPY.to_numpy()[row] - centres) / scales
    weights = np.linalg.solve(covariance[np.ix_(~gaps, ~gaps)], (scaled - mean)[~gaps])
    expected = centres + scales * (mean + covariance[:, ~gaps] @ weights)
    expected = share * expected + (1 - share) * result.array("low-rank")[row]
    np.testing.assert_allclose(result.array("filled")[row, gaps], expected[gaps], rtol=1e-9)


def test_a_code_a_sparse_matrix_and_wanted_cells_give_the_same_values():
    filled = spectraprox.solve("impute", GAPPY).frame("filled")
    coded = spectraprox.solve("impute", GAPPY.fillna(-200), missing=-200)
    pd.testing.assert_frame_equal(coded.frame("filled"), filled)
    listed = sp.coo_array((WINE.to_numpy()[~HIDDEN], np.nonzero(~HIDDEN)), WINE.shape)
    result = spectraprox.solve("impute", listed, predict=np.argwhere(HIDDEN))
    np.testing.assert_array_equal(result.array("predictions")[:, 2], filled.to_numpy()[HIDDEN])
    with pytest.raises(ValueError, match="counted from 0"):
        spectraprox.solve("impute", listed, predict=[[-1, 0]])


def test_the_picture_names_each_column_with_its_range():
    (axes,) = spectraprox.solve("impute", GAPPY).plot().axes
    assert [label.get_text() for label in axes.get_yticklabels()] == list(WINE.columns)
    low, _, high = axes.child_axes[0].get_yticklabels()[-1].get_text().split()
    assert WINE.iloc[:, -1].min() < float(low) < float(high) < WINE.iloc[:, -1].max()
