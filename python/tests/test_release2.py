"""Release 2's Python program and pickles, from `tests/release2`, on today's package."""

import json
import pickle
import runpy
import subprocess
import sys

import numpy as np
import pytest

from spectraprox import solve
from support import ROOT

RELEASE = ROOT / "tests/release2"
# An import would leave its bytecode among the frozen files.
RECORDED = runpy.run_path(str(RELEASE / "fixtures/pickles.py"))
SOLVES, FITS, describe = (RECORDED[name] for name in ("SOLVES", "FITS", "describe"))

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


def unpickled(name):
    return pickle.loads((RELEASE / f"fixtures/pickles/{name}.pickle").read_bytes())


def assert_holds(found, stored, place):
    """`found` has all that `stored` has. Its dictionaries may have gained keys."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert_holds(found[key], value, f"{place}.{key}")
    elif isinstance(stored, list):
        assert len(found) == len(stored), place
        for index, value in enumerate(stored):
            assert_holds(found[index], value, f"{place}[{index}]")
    elif isinstance(stored, float):
        # The tables of `pcp` are products of its factors, which each processor rounds its own way.
        assert found == pytest.approx(stored, rel=1e-12, abs=1e-12, nan_ok=True), place
    else:
        assert found == stored, place


def test_the_frozen_program_runs(tmp_path):
    done = subprocess.run(
        [sys.executable, RELEASE / "programs/api.py"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=600,
        check=False,
    )
    assert done.returncode == 0 and "program passed" in done.stdout, done.stderr


@pytest.mark.parametrize("name", [*SOLVES, *FITS])
def test_a_pickle_opens_whole_and_can_be_pickled_again(name):
    stored = json.loads((RELEASE / f"fixtures/pickles/{name}.json").read_text())
    opened = unpickled(name)
    for thing in (opened, pickle.loads(pickle.dumps(opened))):
        assert_holds(describe(thing), stored, name)
        assert ("optimal" if name in SOLVES else name) in repr(thing)


@pytest.mark.parametrize("name", SOLVES)
def test_a_pickled_result_warm_starts(name):
    model, data, options = SOLVES[name]
    stored = unpickled(name)
    if "nonzeros" in options:
        # Another search may end on another λ.
        options = {"samples": True, "lambda_": stored.report["lambda"]}
    start = solve(model, data, warm_start=stored, max_iters=0, **options)
    assert start.objective == pytest.approx(stored.objective, rel=1e-4)
    solved = solve(model, data, warm_start=stored, **options)
    assert solved.status == "optimal"
    assert solved.objective == pytest.approx(stored.objective, rel=1e-5)


def test_a_pickled_sparse_pca_scores_samples_and_fits_again():
    model, data = unpickled("SparsePCA"), FITS["SparsePCA"][1]
    expected = ((data - data.mean()) / data.std()).to_numpy() @ model.components_.T
    np.testing.assert_allclose(model.transform(data), expected, atol=1e-9)
    np.testing.assert_allclose(model.fit_transform(data), expected, atol=1e-3)


def test_a_pickled_robust_pca_cleans_rows_and_fits_again():
    model, data = unpickled("RobustPCA"), FITS["RobustPCA"][1]
    clean, optimum = model.low_rank_, model.objective_
    rows = data.copy()
    rows[:] = clean
    np.testing.assert_allclose(model.inverse_transform(model.transform(rows)), clean, atol=1e-2)
    assert model.fit(data).objective_ == pytest.approx(optimum, rel=2e-6)
