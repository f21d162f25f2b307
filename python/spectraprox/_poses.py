"""From edges with rotations and translations to the one array that the reader of pose graphs takes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import Labels, column_labels, dense, is_instance

KINDS = ("Rotations", "Poses")
# The options that hold data.
PARTS = ("rotations", "translations", "weights")


def edge_table(kind: str, data: Any, parts: dict[str, Any]) -> tuple[NDArray[Any], Labels]:
    """A row for each edge, and the labels of the nodes, which its first two columns count from 0."""
    given = {name: part for name, part in parts.items() if part is not None}
    if (headings := column_labels(data)) is not None and not given:
        ends, numbers = _of_frame(kind, data, headings)
    elif given:
        ends = np.asarray(data)
        if ends.ndim != 2 or ends.shape[1] != 2:
            raise ValueError("beside `rotations`, the data must hold two nodes for each edge")
        numbers = _of_parts(kind, len(ends), given)
    elif _is_rotation(data):
        raise TypeError("give the pairs of nodes as the data, and this as `rotations`")
    else:
        table = dense(data, "data")
        ends, numbers = table[:, :2], table[:, 2:]
    if numbers.size == 0:
        raise ValueError("nothing is measured; give at least one edge, with its `rotations`")
    if ends.dtype.kind == "f":
        if not (np.isfinite(ends) & (ends == ends.round())).all():
            raise ValueError("the first two columns are not all whole numbers; put the nodes there")
        ends = ends.astype(np.int64)
    nodes, codes = np.unique(ends, return_inverse=True)
    return np.column_stack([codes.reshape(-1, 2), numbers]), nodes.tolist()


def _is_rotation(value: Any) -> bool:
    return is_instance(value, "scipy.spatial.transform", "Rotation")


def _of_parts(kind: str, count: int, given: dict[str, Any]) -> NDArray[Any]:
    if "rotations" not in given or ("translations" in given) != (kind == "Poses"):
        raise ValueError("rotation-sync takes `rotations`, and pose-graph `translations` as well")
    parts = {"rotations": _rotations(given["rotations"])}
    if kind == "Poses":
        parts = {"translations": dense(given["translations"], "translations")} | parts
        axes = 2 if parts["rotations"].shape[1] == 1 else 3
        if parts["translations"].shape[1] != axes:
            raise ValueError(f"with these `rotations`, each translation must have {axes} entries")
    if "weights" in given:
        weights, each = dense(given["weights"], "weights"), 1 + (kind == "Poses")
        if weights.shape[1] > each:
            raise ValueError("give one weight for each edge, or for pose-graph a row of κ and τ")
        parts["weights"] = np.broadcast_to(weights, (len(weights), each))
    for name, part in parts.items():
        if len(part) != count:
            raise ValueError(f"there are {count} edges, but {len(part)} `{name}`")
    return np.column_stack(list(parts.values()))


def _rotations(rotations: Any) -> NDArray[Any]:
    if isinstance(rotations, list | tuple) and all(map(_is_rotation, rotations)):
        rotations = [rotation.as_quat() for rotation in rotations]
    array = (
        np.atleast_2d(rotations.as_quat()) if _is_rotation(rotations) else np.asanyarray(rotations)
    )
    if array.shape[1:] not in ((), (1,), (4,), (3, 3)) or array.size == 0:
        raise ValueError(
            f"`rotations` has the shape {array.shape}; give SciPy's Rotation, or for each edge an "
            "angle, a quaternion x, y, z, w or a 3 × 3 matrix"
        )
    return dense(array.reshape(len(array), -1), "rotations")


def _of_frame(kind: str, frame: Any, headings: list[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Its headings say what its columns are, so that no quaternion is read in the wrong order."""
    is_planar = "radians" in headings
    names = ["radians"] if is_planar else ["qx", "qy", "qz", "qw"]
    if kind == "Poses":
        names = ["x", "y", "z"][: 2 if is_planar else 3] + names
    if missing := [name for name in ("i", "j", *names) if name not in headings]:
        raise ValueError(
            f"the frame has no column {missing[0]!r}; name its columns {', '.join(['i', 'j', *names])}"
            " and perhaps weight"
        )
    columns = [np.asarray(frame[name]) for name in names]
    for own in ("kappa", "tau")[: 1 + (kind == "Poses")]:
        name = own if own in headings else "weight"
        columns.append(np.asarray(frame[name]) if name in headings else np.ones(len(columns[0])))
    ends = np.column_stack([np.asarray(frame[name]) for name in ("i", "j")])
    return ends, dense(np.column_stack(columns), "data")
