"""Masks, frames of other libraries, and objects that are no arrays, at every entry point."""

from collections import deque
from collections.abc import Sequence

import numpy as np
import pandas as pd
import polars as pl
import pytest

from spectraprox import RobustPCA, Solver, SparsePCA, solve
from support import ROOT, corrupted, symmetric

WINE = pd.read_csv(ROOT / "examples/data/wine.csv")
EYE = np.eye(2)

pytestmark = pytest.mark.filterwarnings("ignore::spectraprox.SolveWarning")


class GivesMasked:
    """As a netCDF variable does."""

    def __init__(self, masked):
        self.masked = masked

    def __array__(self, dtype=None, copy=None):
        return self.masked


MASKED_FORMS = {
    "array": lambda masked: masked,
    "objects": lambda masked: masked.astype(object),
    "rows": list,
    "cells": lambda masked: [list(row) for row in masked],
    "None": np.ma.MaskedArray.tolist,
    "wrapped": GivesMasked,
}


def with_codes(table, share):
    """The table with a masked code in some cells."""
    hidden = np.random.default_rng(1).random(table.shape) < share
    return np.ma.masked_array(np.where(hidden, -999, table), hidden)


@pytest.mark.parametrize("form", MASKED_FORMS.values(), ids=MASKED_FORMS)
@pytest.mark.parametrize("dtype", [float, int])
def test_sparse_pca_leaves_out_masked_cells(form, dtype):
    random = np.random.default_rng(0)
    samples = 100 * random.standard_normal((50, 10))
    samples[:, [1, 4, 7]] += 200 * random.standard_normal((50, 1))
    masked = with_codes(samples.astype(dtype), 0.05)
    centred = (masked - masked.mean(axis=0)).filled(0)
    variance = np.linalg.eigvalsh(np.cov(centred[:, [1, 4, 7]].T))[-1]

    result = solve("sparse-pca", form(masked), samples=True, nonzeros=3)
    assert sorted(result.variables) == [1, 4, 7]
    assert result.components[0].variance == pytest.approx(variance)
    fit = SparsePCA(nonzeros=3).fit(form(masked))
    assert np.flatnonzero(fit.components_).tolist() == [1, 4, 7]
    assert fit.explained_variance_[0] == pytest.approx(variance)
    np.testing.assert_allclose(fit.transform(form(masked)), centred @ fit.components_.T)
    assert fit.score(form(masked)) == pytest.approx(variance / np.trace(np.cov(centred.T)))


@pytest.mark.parametrize("form", MASKED_FORMS.values(), ids=MASKED_FORMS)
def test_robust_pca_fills_masked_cells(form):
    clean = corrupted(40, 30)[0]
    masked, fit = with_codes(clean, 0.1), RobustPCA(lambda_=1)
    scores = fit.fit_transform(form(masked))
    assert not fit.outliers_.any() and not fit.sparse_[masked.mask].any()
    np.testing.assert_allclose(fit.low_rank_, clean, atol=1e-3)
    np.testing.assert_allclose(fit.inverse_transform(scores), clean, atol=1e-3)
    assert fit.score(form(masked)) == pytest.approx(0, abs=1e-3)
    assert (masked.data[masked.mask] == -999).all()


@pytest.mark.parametrize("estimator", [SparsePCA(), RobustPCA(lambda_=1)])
def test_a_masked_score_is_refused_as_nan_is(estimator):
    scores = np.ma.masked_array(estimator.fit_transform(corrupted(20, 10)[0]))
    assert np.isfinite(estimator.inverse_transform(scores)).all()
    scores[0, 0] = np.ma.masked
    with pytest.raises(ValueError, match="NaN"):
        estimator.inverse_transform(scores)


class Annotated:
    """Like an AnnData, whose rows NumPy would index without end."""

    def __len__(self):
        return 1000

    def __getitem__(self, index):
        raise AssertionError("it was indexed")

    def to_df(self):
        return WINE


def fitted(estimator):
    return estimator.fit(corrupted(20, 10)[0])


ENTRY_POINTS = {
    "data": lambda odd: solve("pcp", odd),
    "Solver": lambda odd: Solver("maxcut", odd),
    "in a list": lambda odd: solve("pcp", [[1, odd]]),
    "vectors": lambda odd: solve("constrained", EYE, vectors=odd, rhs=[1]),
    "rhs": lambda odd: solve("least-squares", EYE, rhs=odd),
    "objective": lambda odd: solve("sdp", odd, constraints=[EYE], rhs=[1]),
    "a constraint": lambda odd: solve("sdp", EYE, constraints=[odd], rhs=[1]),
    "a program's rhs": lambda odd: solve("sdp", EYE, constraints=[EYE], rhs=odd),
    "nonzeros": lambda odd: SparsePCA(nonzeros=odd).fit(WINE),
}


@pytest.mark.parametrize("call", ENTRY_POINTS.values(), ids=ENTRY_POINTS)
def test_an_object_that_is_no_array_is_refused_unread(call):
    with pytest.raises(TypeError, match=r"Annotated, which is no array; give its `.to_df\(\)`"):
        call(Annotated())


@pytest.mark.parametrize("kind", [SparsePCA, RobustPCA])
@pytest.mark.parametrize("method", ["fit", "transform", "inverse_transform", "score"])
def test_the_estimators_refuse_it_too(kind, method):
    with pytest.raises(TypeError, match="X is Annotated, which is no array"):
        getattr(fitted(kind()), method)(Annotated())


@pytest.mark.parametrize("name", ["constraints", "senses"])
def test_a_programs_lists_must_be_iterable(name):
    with pytest.raises(TypeError, match=f"`{name}` is Annotated; give a list"):
        solve("sdp", EYE, **{"constraints": [EYE], "rhs": [1], name: Annotated()})


def test_sequences_are_read_to_two_levels():
    class Endless(Sequence):
        def __len__(self):
            return 1000

        def __getitem__(self, index):
            return self

    with pytest.raises(ValueError, match="3 dimensions or more"):
        solve("pcp", Endless())
    for matrix in (deque([range(2, 0, -1), (1, 2)]), memoryview(EYE + 1)):
        assert solve("sparse-pca", matrix, lambda_=0).objective == pytest.approx(-3)


@pytest.fixture(params=["polars", "pyarrow"])
def frame_of(request):
    return pl.DataFrame if request.param == "polars" else pytest.importorskip("pyarrow").table


def test_a_frame_keeps_its_names_and_its_nulls_are_missing(frame_of):
    columns = WINE.to_dict("list") | {"strong": (WINE["alcohol"] > 13).tolist()}
    columns["flavanoids"][0] = columns["strong"][1] = None
    frame, same = frame_of(columns), pd.DataFrame(columns).astype(float)
    best = np.linalg.eigvalsh(same.fillna(same.mean())[["flavanoids", "total_phenols"]].corr())[-1]

    result = solve("sparse-pca", frame, standardize=True, nonzeros=2)
    assert result.names == list(columns)
    assert sorted(result.variables) == ["flavanoids", "total_phenols"]
    assert result.components[0].variance == pytest.approx(best)
    fit = SparsePCA(nonzeros=2, standardize=True).fit(frame)
    assert set(fit.feature_names_in_[fit.components_[0] != 0]) == set(result.variables)
    np.testing.assert_allclose(fit.transform(frame), result.array("scores"), atol=1e-9)
    assert RobustPCA(tol=0.1).fit(frame).feature_names_in_.tolist() == list(columns)


def test_such_a_frame_of_vectors_is_matched_by_name(frame_of):
    matrix, vector = symmetric(3), {"c": [0.5], "a": [1.0], "b": [2.0]}
    data = frame_of(dict(zip("abc", matrix, strict=True)))
    found = solve("constrained", data, vectors=frame_of(vector), rhs=[0.3])
    expected = solve("constrained", matrix, vectors=[[1, 2, 0.5]], rhs=[0.3])
    assert found.objective == pytest.approx(expected.objective, rel=1e-9)


def test_text_columns_and_lazy_frames_are_refused(frame_of):
    with pytest.raises(TypeError, match=r"not numbers: \['site'\]; drop them"):
        solve("pcp", frame_of({"site": ["1", "2"], "level": [1, 2]}))
    with pytest.raises(TypeError, match=r"give its `.collect\(\)`"):
        solve("pcp", pl.LazyFrame({"level": [1, 2]}))
