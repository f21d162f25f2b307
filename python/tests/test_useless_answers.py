"""The warnings on answers that are right but of no use, and the labels of `community`."""

from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from spectraprox import solve

FAULTS = Path(__file__).parents[2] / "tests" / "faults"


@pytest.mark.parametrize(
    ("model", "file", "words"),
    [
        ("nearest-correlation", "covariance.csv", "The diagonal is far from 1"),
        ("pcp", "unlinked-blocks.csv", "2 groups that share no row or column"),
        ("pcp", "clean-narrow.csv", "Raise `lambda_` to 0.26"),
        ("pcp", "tiny-table.csv", "L is biased"),
    ],
)
def test_the_warning_reaches_the_result_and_its_summary(model: str, file: str, words: str) -> None:
    result = solve(model, FAULTS / file)
    assert result.status == "optimal"
    assert any(words in warning for warning in result.warnings)
    assert words in repr(result)


def test_the_modularity_is_that_of_networkx_and_no_move_raises_it() -> None:
    graph = nx.barabasi_albert_graph(40, 2, seed=0)
    weights = np.random.default_rng(0).lognormal(size=len(graph.edges))
    nx.set_edge_attributes(graph, dict(zip(graph.edges, weights, strict=True)), "weight")
    result = solve("community", graph, tol=1e-4)
    group = set(np.flatnonzero(result.array("labels")).tolist())

    def modularity(members: set[int]) -> float:
        return float(nx.community.modularity(graph, [members, set(graph) - members]))

    assert result.answer["modularity"] == pytest.approx(modularity(group), abs=1e-12)
    assert max(modularity(group ^ {node}) for node in graph) <= modularity(group)


def test_the_summary_gives_the_order_of_x_beside_its_slacks() -> None:
    objective, slacked, fixed = np.zeros((3, 3)), np.diag([1.0, 0, 1]), np.diag([0.0, 1, 0])
    objective[0, 1] = 1
    result = solve("sdp", objective, constraints=[slacked, fixed], rhs=[1, 4])
    assert "n = 3 (X of order 2, and 1 slack" in repr(result)
