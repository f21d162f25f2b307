"""Whole MaxCut solves on large graphs, on one thread."""

import time
from pathlib import Path

import numpy as np

from harness import Cell, Report, median, publish, solve
from scale import HEADER, random_pairs, row, write_coordinates

TORUS_SIDE = 1000


def whole_process(graph: Path, tol: float) -> Report:
    """Its seconds include reading the graph and rounding to a cut."""
    began = time.perf_counter()
    report = solve("maxcut", graph, "--tol", tol)
    return report | {"seconds": time.perf_counter() - began}


def scaling(scratch: Path) -> None:
    graph, reports = scratch / "graph.mtx", []
    for n in (10_000, 30_000, 100_000):
        pairs = random_pairs(n, 3 * n)
        write_coordinates(graph, n, *pairs, np.ones(len(pairs[0])))
        reports.append(median(whole_process(graph, 1e-4) for _ in range(3)))
    rows: list[list[Cell]] = [
        [*row("mean degree 6, to 1e-4", report), report["seconds"] / reports[0]["seconds"]]
        for report in reports
    ]
    publish("maxcut-scaling", [*HEADER, "seconds over the first"], rows)


def torus(scratch: Path) -> None:
    graph, nodes = scratch / "torus.mtx", np.arange(TORUS_SIDE**2).reshape(TORUS_SIDE, TORUS_SIDE)
    own = np.tile(nodes.ravel(), 2)
    other = np.concatenate([np.roll(nodes, 1, axis).ravel() for axis in (0, 1)])
    weights = np.random.default_rng(1).choice([-1.0, 1.0], len(own))
    write_coordinates(graph, nodes.size, np.maximum(own, other), np.minimum(own, other), weights)
    name = f"{TORUS_SIDE} × {TORUS_SIDE} torus, weights ±1, to 1e-3"
    publish("torus", HEADER, [row(name, whole_process(graph, 1e-3))])
