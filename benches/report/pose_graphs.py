"""Planted pose graphs, written as g2o."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

Edges = NDArray[np.int64]
Points = NDArray[np.float64]


def lattice(*sides: int) -> tuple[Points, Edges]:
    """Nodes a unit apart, each joined to its neighbours along the axes."""
    index = np.arange(np.prod(sides)).reshape(sides)
    places = np.zeros((index.size, 3))
    places[:, : len(sides)] = np.indices(sides).reshape(len(sides), -1).T
    pairs = [
        np.stack([np.delete(index, -1, axis).ravel(), np.delete(index, 0, axis).ravel()], axis=1)
        for axis in range(len(sides))
    ]
    return places, np.concatenate(pairs)


def random_graph(nodes: int, degree: int) -> tuple[Points, Edges]:
    """A path through points in the unit square, and random edges up to this mean degree."""
    random = np.random.default_rng(nodes)
    count = nodes * (degree - 2) // 2
    first = random.integers(nodes, size=count)
    others = np.stack([first, (first + random.integers(1, nodes, size=count)) % nodes], axis=1)
    return random.random((nodes, 3)) * [1, 1, 0], np.concatenate([lattice(nodes)[1], others])


def write(path: Path, graph: tuple[Points, Edges], dimension: int, noise: float = 0.05) -> Path:
    """Each pose is turned at random. Every angle and length is measured with this deviation."""
    (places, edges), random = graph, np.random.default_rng(1)
    turns, moves = ([0, 0, 1], [1, 1, 0]) if dimension == 2 else ([1, 1, 1], [1, 1, 1])
    truth = Rotation.from_rotvec(random.uniform(-np.pi, np.pi, (len(places), 3)) * turns)
    start, end = edges.T
    errors = random.normal(0, noise, (2, len(edges), 3))
    turn = truth[start].inv() * truth[end] * Rotation.from_rotvec(errors[0] * turns)
    move = truth[start].inv().apply(places[end] - places[start]) + errors[1] * moves
    if dimension == 2:
        tag, order, numbers = "EDGE_SE2", 3, np.c_[move[:, :2], turn.as_rotvec()[:, 2]]
    else:
        tag, order, numbers = "EDGE_SE3:QUAT", 6, np.c_[move, turn.as_quat()]
    triangle = (np.eye(order) / noise**2)[np.triu_indices(order)]
    information = " ".join(f"{entry:g}" for entry in triangle)
    line = f"{tag} %d %d {'%.9f ' * numbers.shape[1]}{information}"
    np.savetxt(path, np.c_[edges, numbers], fmt=line)
    return path
