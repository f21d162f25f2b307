"""Containers, types and layouts; labels; and what bad input says."""

import json
import os
from itertools import combinations
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

from spectraprox import solve
from support import ROOT, adjacency, corrupted, in_new_process, spiked, symmetric

WHOLE = adjacency(7) + 3 * np.eye(7)
WINE = ROOT / "examples/data/wine.csv"


def top(matrix, **options):
    """Without a penalty, sparse PCA finds the largest eigenvalue."""
    return -solve("sparse-pca", matrix, lambda_=0, **options).objective


def misaligned(array):
    raw = np.zeros(array.nbytes + 1, np.uint8)[1:].view(array.dtype).reshape(array.shape)
    raw[...] = array
    return raw


def in_a_record(array):
    records = np.zeros(array.shape, [("other", "f8"), ("own", array.dtype)])
    records["own"] = array
    return records["own"]


LAYOUTS = {
    "rows": np.ascontiguousarray,
    "columns": np.asfortranarray,
    "every other": lambda a: np.repeat(np.repeat(a, 2, 0), 2, 1)[::2, ::2],
    "backwards": lambda a: a[::-1, ::-1].copy()[::-1, ::-1],
    "big-endian": lambda a: a.astype(a.dtype.newbyteorder(">")),
    "misaligned": misaligned,
    "in a record": in_a_record,
    "lists": np.ndarray.tolist,
    "objects": lambda a: a.astype(object),
    "frame": pd.DataFrame,
    "masked": np.ma.masked_invalid,
}
SPARSE = [
    sp.csr_array,
    sp.csc_matrix,
    sp.coo_array,
    sp.lil_array,
    sp.dok_array,
    sp.dia_array,
    sp.bsr_array,
]


@pytest.mark.parametrize("code", "?bBhHiIlLqQefdgFDG")
def test_every_numeric_type(code):
    matrix = WHOLE.astype(code)
    assert top(matrix) == pytest.approx(np.linalg.eigvalsh(matrix.real.astype(float))[-1])


@pytest.mark.parametrize("layout", [*LAYOUTS.values(), *SPARSE], ids=[*LAYOUTS, *map(repr, SPARSE)])
def test_every_layout_of_a_matrix_a_hermitian_one_and_samples(layout):
    assert top(layout(WHOLE)) == pytest.approx(np.linalg.eigvalsh(WHOLE)[-1])
    samples = np.random.default_rng(0).standard_normal((9, 5))
    largest = pytest.approx(np.linalg.eigvalsh(np.cov(samples.T))[-1])
    assert top(layout(samples), samples=True) == largest
    assert top(layout(samples.T), samples=True, transpose=True) == largest
    # A conjugated matrix would give the same objective, but not these angles.
    angles = np.linspace(0, 2, 11)
    phases = np.exp(1j * angles)
    found = solve("phase-sync", layout(np.outer(phases, phases.conj()))).array("angles")
    np.testing.assert_allclose(found[:, 0], angles, atol=1e-3)


@pytest.mark.parametrize("layout", [np.asfortranarray, sp.csr_array, pd.DataFrame])
def test_measurements_in_any_layout(layout):
    vectors, rhs = symmetric(6, imaginary=True)[:4], np.arange(1, 5)
    expected = solve("least-squares", vectors, rhs=rhs, lambda_=0.1)
    found = solve("least-squares", layout(vectors), rhs=pd.Series(rhs), lambda_=0.1)
    assert found.objective == expected.objective


def test_missing_entries_are_nan_masked_na_or_not_stored():
    matrix, hidden = spiked(7), adjacency(7) == 2
    gaps, (rows, columns) = np.where(hidden, np.nan, matrix), np.nonzero(~hidden)
    forms = [
        np.ma.masked_array(matrix, hidden),
        pd.DataFrame(gaps).astype("Float64"),
        sp.coo_array((matrix[rows, columns], (rows, columns))),
    ]
    expected = solve("robust-pca", gaps, trace=5)
    assert expected.answer["missing"] == hidden.sum()
    for form in forms:
        assert solve("robust-pca", form, trace=5).objective == expected.objective


def test_a_triangle_is_mirrored_with_a_note():
    result = solve("sparse-pca", sp.triu(WHOLE), lambda_=0)
    assert -result.objective == pytest.approx(top(WHOLE))
    assert "mirrored" in result.notes[0] and result.notes[0] in repr(result)


def test_a_frames_labels_come_back():
    wine = pd.read_csv(WINE).rename(index="bottle {}".format)
    result = solve("sparse-pca", wine, standardize=True, nonzeros=2)
    chosen = result.answer["components"][0]["refit"]["variables"]
    assert set(chosen) == {"flavanoids", "total_phenols"}
    loadings, scores = result.frame("refit"), result.frame("scores")
    assert list(result.names) == list(loadings.index) == list(wine.columns)
    pd.testing.assert_frame_equal(
        scores, (wine - wine.mean()) / wine.std() @ loadings, check_names=False
    )
    from_file = solve("sparse-pca", WINE, standardize=True, nonzeros=2)
    pd.testing.assert_frame_equal(from_file.frame("refit"), loadings)


def test_an_arrays_variables_count_from_zero():
    result = solve("sparse-pca", spiked(9, 3), nonzeros=3)
    assert sorted(result.answer["components"][0]["variables"]) == [0, 1, 2]


def test_a_square_frames_columns_are_matched_to_its_rows():
    years = list(range(2001, 2008))
    frame = pd.DataFrame(spiked(7) / 2, years, years)
    expected = solve("nearest-correlation", frame).frame("correlation")
    assert list(expected.index) == list(expected.columns) == years
    pd.testing.assert_frame_equal(
        solve("nearest-correlation", frame[years[::-1]]).frame("correlation"), expected
    )


def test_outliers_are_named():
    frame = pd.DataFrame(np.ones((12, 12)), list("abcdefghijkl"), list("abcdefghijkl"))
    frame.loc["c", "e"] = frame.loc["e", "c"] = 9
    result = solve("robust-pca", frame)
    assert result.frame("outliers")[["row", "column"]].to_numpy().tolist() == [["e", "c"]]
    np.testing.assert_allclose(result.array("outliers"), [[4, 2, 9, 1, 8]], atol=1e-3)


@pytest.mark.parametrize("model", ["pcp", "robust-pca"])
def test_a_rectangular_frame_keeps_its_labels_even_if_they_repeat(model):
    frame = pd.DataFrame(np.ones((12, 8)), list("aabbccddeeff"), range(10, 18))
    frame.iloc[2, 5] = 9
    result = solve(model, frame)
    assert result.model == "pcp"
    pd.testing.assert_frame_equal(result.frame("low-rank"), frame.clip(upper=1), atol=1e-3)
    pd.testing.assert_frame_equal(
        result.frame("left") @ result.frame("right").T, result.frame("low-rank"), check_names=False
    )
    assert result.frame("outliers")[["row", "column"]].to_numpy().tolist() == [["b", 15]]
    np.testing.assert_allclose(result.array("outliers"), [[2, 5, 9, 1, 8]], atol=1e-3)


@pytest.mark.parametrize("layout", [np.asfortranarray, np.float32, sp.csr_array, sp.csc_array])
@pytest.mark.parametrize("shape", [(9, 6), (6, 9)])
def test_a_table_in_any_layout(layout, shape):
    table = corrupted(*shape)[1].astype(np.float32).astype(float)
    expected, found = solve("pcp", table), solve("pcp", layout(table))
    assert found.objective == expected.objective
    np.testing.assert_array_equal(found.dual.reshape(shape), expected.dual)


def test_a_table_that_is_mostly_missing_in_either_order():
    table = np.where(adjacency(12)[:8] * adjacency(12, 1)[:8] == 1, 1.0, np.nan)
    assert solve("pcp", np.asfortranarray(table)).objective == solve("pcp", table).objective


def test_a_graphs_nodes_come_back():
    graph = nx.grid_2d_graph(3, 4)
    graph.add_node("alone")
    result = solve("maxcut", graph)
    labels = result.frame("labels")["label"].to_dict()
    assert list(labels) == list(graph) == list(result.names)
    side = [node for node in graph if labels[node]]
    assert nx.cut_size(graph, side) == result.answer["cut"] == graph.number_of_edges()


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph])
def test_a_graph_is_its_adjacency_matrix(kind):
    weights = adjacency(9)
    graph = nx.from_numpy_array(weights.astype(int), parallel_edges=True, create_using=kind)
    expected = solve("maxcut", weights).objective
    assert (
        solve("maxcut", graph).objective
        == solve("maxcut", sp.csr_array(weights)).objective
        == expected
    )


def test_a_graph_of_angles():
    angles = {"a": 0.0, "b": 0.4, "c": -1.0, "d": 2.0}
    graph = nx.DiGraph()
    for i, j in ["ab", "bc", "cd", "da", "ba"]:
        graph.add_edge(i, j, angle=angles[j] - angles[i])
    assert solve("phase-sync", graph).frame("angles")["radians"].to_dict() == pytest.approx(
        angles, abs=1e-3
    )
    with pytest.raises(ValueError, match="DiGraph"):
        solve("phase-sync", graph.to_undirected())
    with pytest.raises(ValueError, match="opposite sign"):
        solve("phase-sync", graph.to_undirected().to_directed())
    graph.edges["a", "b"]["weight"] = -1
    with pytest.raises(ValueError, match="negative"):
        solve("phase-sync", graph)


def test_files_of_angles(tmp_path):
    (tmp_path / "poses.g2o").write_text(
        "EDGE_SE2 0 1 1 0 0.5 1 0 0 1 0 1\nEDGE_SE2 1 2 1 0 0.25 1 0 0 1 0 1\n"
    )
    found = solve("phase-sync", tmp_path / "poses.g2o").frame("angles")["radians"]
    assert found.tolist() == pytest.approx([0, 0.5, 0.75], abs=1e-4)
    (tmp_path / "turns.txt").write_text("a b 3\nb c 2\n")
    found = solve("phase-sync", tmp_path / "turns.txt", angle_unit="degrees").frame("angles")
    assert found["degrees"].to_dict() == pytest.approx({"a": 0, "b": 3, "c": 5}, abs=1e-2)


def test_an_outlier_keeps_its_row_when_names_repeat(tmp_path):
    table = np.outer(np.arange(1.0, 21), np.arange(1.0, 11))
    assert solve("pcp", np.ones((20, 10))).array("outliers").shape == (0, 5)
    table[13, 4] += 500
    frame = pd.DataFrame(table, ["am", "pm"] * 10, list("abcdefghij"))
    frame.to_csv(tmp_path / "table.csv")
    for data in (table, frame, tmp_path / "table.csv"):
        assert solve("pcp", data, header=None).array("outliers")[0, :2].tolist() == [13, 4]


def test_the_matrices_of_a_program_are_matched_by_label():
    cost = pd.DataFrame([[0, 1], [1, 0]], list("xy"), list("xy"))
    corners = [pd.DataFrame(np.diag([1, 0]), list(own), list(own)) for own in ("xy", "yx")]
    result = solve("sdp", cost, constraints=corners, rhs=[1, 4])
    assert result.objective == pytest.approx(4, rel=1e-5) and result.names == ["x", "y"]
    with pytest.raises(ValueError, match="other labels"):
        solve("sdp", cost, constraints=[pd.DataFrame(np.eye(2))], rhs=[1])


@pytest.mark.skipif("SPECTRAPROX_DATA" not in os.environ, reason="needs SPECTRAPROX_DATA")
def test_the_best_six_pitprops_are_those_that_enumeration_finds():
    path = Path(os.environ["SPECTRAPROX_DATA"]) / "pitprops.csv"
    frame = pd.read_csv(path).select_dtypes("number")
    matrix = frame.to_numpy()
    best = max(np.linalg.eigvalsh(matrix[np.ix_(s, s)])[-1] for s in combinations(range(13), 6))
    refit = solve("sparse-pca", frame, nonzeros=6).answer["components"][0]["refit"]
    assert refit["variance"] == pytest.approx(best) and refit["variance_bound"] >= best
    assert set(refit["variables"]) < set(frame.columns)


EYE = np.eye(3)
HUGE = sp.coo_array(([1.0], ([0], [0])), shape=(2_000_000, 2_000_000))
FAULTS = [
    ("nope", EYE, {}, ValueError, "no model 'nope'; choose from"),
    ("sparse-pca", None, {}, TypeError, "data is NoneType"),
    ("sparse-pca", [["a"]], {}, TypeError, "an array of <U1"),
    ("sparse-pca", [[1, 2], [3]], {}, TypeError, "not a rectangular array"),
    ("sparse-pca", np.ones((2, 2, 2)), {}, ValueError, "3 dimensions"),
    ("sparse-pca", np.ones((0, 0)), {}, ValueError, "empty"),
    ("sparse-pca", np.ones((1, 4)), {"samples": True}, ValueError, "needs two"),
    ("sparse-pca", np.ones((3, 4)), {}, ValueError, "not square.*`samples=True`"),
    ("sparse-pca", np.tri(3), {}, ValueError, "row 2, column 1 is 1, but its mirror image is 0"),
    ("sparse-pca", np.tri(3, dtype=int), {}, ValueError, "not symmetric"),
    ("sparse-pca", EYE + np.nan, {}, ValueError, "NaN"),
    ("sparse-pca", EYE + np.inf, {}, ValueError, "row 1, column 1 is infinite"),
    ("sparse-pca", EYE * 1e200, {}, ValueError, "1e70"),
    ("sparse-pca", symmetric(3, imaginary=True), {}, ValueError, "give a real matrix"),
    ("sparse-pca", pd.DataFrame({"a": [1], "b": ["x"]}), {}, TypeError, r"not numbers: \['b'\]"),
    ("sparse-pca", "no such file", {}, ValueError, "cannot open"),
    ("sparse-pca", EYE, {"lamda": 1}, ValueError, "no option `lamda`.*lambda_,.*max_iters"),
    ("sparse-pca", EYE, {"tol": -1}, ValueError, "tol is `-1`; it must be"),
    ("sparse-pca", EYE, {"tol": object()}, TypeError, "give a number"),
    ("sparse-pca", EYE, {"nonzeros": 2, "lambda_": 1}, ValueError, "`nonzeros`.*`lambda_`"),
    ("sparse-pca", EYE, {"header": "yes"}, ValueError, "files only"),
    ("sparse-pca", EYE, {"rhs": [1]}, ValueError, "`rhs` does not apply to sparse-pca"),
    ("sparse-pca", EYE, {"warm_start": EYE}, TypeError, "an earlier Result"),
    ("sparse-low-rank", HUGE, {"lambda_": 1}, MemoryError, "use a smaller problem"),
    ("constrained", EYE, {}, ValueError, "needs `vectors`"),
    ("least-squares", EYE, {"rhs": [1, 2], "lambda_": 0}, ValueError, "3 vectors for 2"),
    ("maxcut", np.ones((5, 3)), {}, ValueError, "make a NetworkX graph"),
    ("maxcut", nx.Graph(), {}, ValueError, "empty"),
    ("maxcut", EYE, {"senses": "<="}, ValueError, "apply to sdp"),
    ("sdp", EYE, {}, ValueError, "needs `constraints`"),
    ("sdp", EYE, {"constraints": [EYE], "rhs": [1, 2]}, ValueError, "1 constraints"),
    ("sdp", EYE, {"constraints": [np.eye(2)], "rhs": [1]}, ValueError, r"constraints\[0\].*3 × 3"),
    ("sdp", EYE, {"constraints": [EYE], "rhs": [1], "senses": "<"}, ValueError, "choose from"),
    ("sdp", EYE, {"constraints": [EYE * np.nan], "rhs": [1]}, ValueError, "NaN"),
]


@pytest.mark.parametrize(("model", "data", "options", "kind", "words"), FAULTS)
def test_bad_input_names_its_cause(model, data, options, kind, words):
    with pytest.raises(kind, match=words):
        solve(model, data, **options)


COPIES = """
    import json, re, sys
    import numpy as np, spectraprox

    def kilobytes(field):
        return int(re.search(field + r":\\s*(\\d+)", open("/proc/self/status").read())[1])

    model, rows, columns, dtype, order, options = json.loads(sys.argv[1])
    data = np.ones((rows, columns), dtype, order)
    if data.dtype.kind == "c":
        data[0, 1], data[1, 0] = 1j, -1j
    before = kilobytes("VmRSS")
    solver = spectraprox.Solver(model, data, **options)
    print(1024 * (kilobytes("VmHWM") - before) / (data.size * (16 if data.dtype.kind == "c" else 8)))
"""


@pytest.mark.parametrize(
    ("model", "shape", "dtype", "order", "options", "copies"),
    [
        # One copy of a symmetric matrix is one triangle.
        ("sparse-pca", (2000, 2000), "float64", "C", {}, 0.5),
        ("sparse-pca", (2000, 2000), "float64", "F", {}, 0.5),
        ("robust-pca", (2000, 2000), "int16", "C", {}, 0.5),
        ("phase-sync", (1500, 1500), "complex128", "C", {}, 0.5),
        ("sparse-pca", (1000, 4000), "float64", "C", {"samples": True}, 1),
        ("sparse-pca", (1000, 4000), "float32", "F", {"standardize": True}, 1),
        ("least-squares", (1000, 4000), "float64", "C", {"rhs": [1] * 1000}, 1),
        ("pcp", (1000, 4000), "float32", "C", {}, 1),
    ],
)
def test_dense_input_is_copied_once(model, shape, dtype, order, options, copies):
    """By the growth of peak memory, in units of the array as doubles."""
    growth = in_new_process(COPIES, json.dumps([model, *shape, dtype, order, options]))
    assert 0.9 * copies < growth < copies + 0.25


@pytest.mark.parametrize("model", ["sdp", "qubo", "pcp"])
def test_an_undirected_graph_is_its_adjacency_matrix(model):
    graph = nx.Graph(
        [(0, 1, {"weight": -2}), (1, 2, {"weight": 3}), (2, 2), (0, 3, {"weight": -1})]
    )
    options = {"constraints": [np.eye(4)], "rhs": [1]} if model == "sdp" else {}
    expected = solve(model, nx.to_scipy_sparse_array(graph), **options).objective
    assert solve(model, graph, **options).objective == pytest.approx(expected, rel=1e-5)


def test_a_frame_of_vectors_is_matched_by_label():
    names = list("abcd")
    data = pd.DataFrame(symmetric(4), names, names)
    vectors = pd.DataFrame([[1.0, 2.0, 0.0, 0.5]], columns=names)
    found, expected = (
        solve("constrained", data, vectors=own, rhs=[0.3]).objective
        for own in (vectors[names[::-1]], vectors.to_numpy())
    )
    assert found == pytest.approx(expected, rel=1e-9)


def test_a_program_takes_its_matrices_as_one_sparse_stack():
    n, matrices = 4, np.array([np.eye(4), np.triu(symmetric(4, 1)), np.zeros((4, 4))])
    given = {"rhs": [1, 0.1, 0], "senses": ["==", "<=", "=="]}
    listed = solve("sdp", symmetric(n), constraints=list(matrices), **given)
    assert listed.status == "optimal"
    for shape in ((3, n * n), (3 * n, n), (3, n, n)):
        stack = sp.coo_array(matrices.reshape(shape))
        assert solve("sdp", symmetric(n), constraints=stack, **given).objective == listed.objective
    with pytest.raises(ValueError, match="one row of 16 entries"):
        solve("sdp", symmetric(n), constraints=sp.eye_array(3), **given)
