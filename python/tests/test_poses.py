"""Rotations and poses from arrays, frames and SciPy's Rotation."""

import pickle

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

import spectraprox

N = 9
RANDOM = np.random.default_rng(0)
EDGES = np.column_stack(np.triu_indices(N, 1))
FROM, TO = EDGES.T
TRUTH = Rotation.from_rotvec(np.vstack([np.zeros(3), RANDOM.standard_normal((N - 1, 3))]))
PLACES = np.vstack([np.zeros(3), RANDOM.standard_normal((N - 1, 3))])
TURNS = TRUTH[FROM].inv() * TRUTH[TO]
STEPS = TRUTH[FROM].inv().apply(PLACES[TO] - PLACES[FROM])
QUATERNIONS = dict(zip(["qx", "qy", "qz", "qw"], TURNS.as_quat().T, strict=True))
# A cost of 0 gets a warning on the scale of its gap.
pytestmark = pytest.mark.filterwarnings("ignore:The optimum is nearly 0")


def is_truth(rotations):
    return (rotations * TRUTH.inv()).magnitude().max() < 1e-6


@pytest.mark.parametrize(
    ("data", "parts"),
    [
        (EDGES, {"rotations": TURNS}),
        (EDGES.tolist(), {"rotations": list(TURNS), "weights": 1.0 + FROM}),
        (EDGES, {"rotations": TURNS.as_matrix()}),
        (EDGES, {"rotations": 1.001 * TURNS.as_quat()}),
        (np.column_stack([EDGES, TURNS.as_quat()]), {}),
        (pd.DataFrame(QUATERNIONS | {"j": TO, "i": FROM}).iloc[:, ::-1], {}),
    ],
)
def test_each_form_gives_the_rotations(data, parts):
    result = spectraprox.solve("rotation-sync", data, **parts)
    assert is_truth(result.rotations) and result.names == list(range(N))


def test_poses_keep_their_labels_and_are_drawn():
    names = np.array(list("abcdefghi"))
    result = spectraprox.solve("pose-graph", names[EDGES], rotations=TURNS, translations=STEPS)
    result = pickle.loads(pickle.dumps(result))
    assert is_truth(result.rotations) and list(result.frame("poses").index) == list(names)
    np.testing.assert_allclose(result.translations, PLACES, atol=1e-6)
    np.testing.assert_allclose(
        result.plot().axes[0].lines[0].get_xydata(), PLACES[:, :2], atol=1e-6
    )


def test_a_square_in_the_plane():
    ring = [(k, (k + 1) % 4) for k in range(4)]
    result = spectraprox.solve("pose-graph", ring, rotations=[1.6] * 4, translations=[(1, 0)] * 4)
    np.testing.assert_allclose(result.translations, [(0, 0), (1, 0), (1, 1), (0, 1)], atol=1e-3)
    assert result.rotations[1].as_rotvec()[2] == pytest.approx(np.pi / 2, abs=1e-3)


def test_the_robust_bound_is_near_clarabels_and_the_wrong_edge_is_named():
    errors = 0.02 * np.random.default_rng(1).standard_normal((len(EDGES), 3))
    errors[3] = (2, 0, 0)
    measured, weights = TURNS * Rotation.from_rotvec(errors), 1 + FROM / N
    result = spectraprox.solve(
        "rotation-sync", 10 + EDGES, rotations=measured, weights=weights, robust=True
    )
    X = cp.Variable((3 * N, 3 * N), PSD=True)

    def block(i, j):
        return X[3 * i : 3 * i + 3, 3 * j : 3 * j + 3]

    terms = zip(EDGES, measured.as_matrix(), weights, strict=True)
    cost = sum(weight * cp.norm(block(i, j) - turn, "fro") for (i, j), turn, weight in terms)
    relaxation = cp.Problem(cp.Minimize(cost), [block(i, i) == np.eye(3) for i in range(N)])
    optimum = relaxation.solve(solver=cp.CLARABEL)
    assert 0.98 * optimum < result.bound <= optimum * (1 + 1e-7) < result.value
    assert result.frame("outliers")[["i", "j"]].to_numpy()[0].tolist() == [10, 14]


@pytest.mark.parametrize(
    ("data", "parts", "words"),
    [
        (EDGES, {"rotations": -TURNS.as_matrix()}, "row 0: the matrix is a reflection"),
        (EDGES, {"rotations": TURNS.as_rotvec()}, "has the shape"),
        (EDGES, {"rotations": TURNS[1:]}, "36 edges, but 35"),
        (EDGES, {"rotations": TURNS, "translations": STEPS}, "pose-graph"),
        (
            EDGES,
            {"rotations": TURNS, "weights": -np.ones(36)},
            "row 0: the rotation has the weight",
        ),
        (EDGES, {}, "nothing is measured"),
        (np.column_stack([TURNS.as_quat(), EDGES]), {}, "whole numbers"),
        (pd.DataFrame(np.column_stack([EDGES, TURNS.as_quat()])), {}, "no column 'i'"),
    ],
)
def test_faults_are_named(data, parts, words):
    with pytest.raises(ValueError, match=words):
        spectraprox.solve("rotation-sync", data, **parts)
