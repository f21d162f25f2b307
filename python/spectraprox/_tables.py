"""The tables of an answer, as arrays and as frames with the caller's labels."""

from collections import Counter
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._arrays import Labels

if TYPE_CHECKING:
    import pandas as pd

# A heading, and cells that are values, or positions among the data's variables or rows.
Column: TypeAlias = tuple[str, Literal["value", "variable", "row"], NDArray[Any]]

# What the factor of a rectangular table gives.
FROM_FACTORS = ["left", "right", "low-rank"]


def as_text(labels: Labels) -> list[str]:
    """The labels as the solver knows them. A repeat gets its count, so each leads back to one."""
    texts = list(map(str, labels))
    if len(set(texts)) < len(texts):
        seen: Counter[str] = Counter()
        for index, text in enumerate(texts):
            seen[text] += 1
            texts[index] = text if seen[text] == 1 else f"{text} ({seen[text]})"
    return texts


def positions(texts: list[str], labels: Labels) -> list[int]:
    if isinstance(labels, range):
        return [labels.index(int(text)) for text in texts]
    position = {text: index for index, text in enumerate(as_text(labels))}
    if len(set(texts)) == len(texts):
        return [position[text] for text in texts]
    # A file's names may repeat, and the solver gives them as they are.
    return [position[text] for text in as_text(texts)]


def from_factors(table: str, left: NDArray[Any], right: NDArray[Any]) -> list[Column]:
    values = left @ right.T if table == "low-rank" else left if table == "left" else right
    first: Column = (
        "" if table == "low-rank" else "row" if table == "left" else "column",
        "variable" if table == "right" else "row",
        np.arange(len(values)),
    )
    return [first, *((f"column_{k + 1}", "value", cells) for k, cells in enumerate(values.T))]


def _has_index(columns: list[Column]) -> bool:
    """Whether the first column labels each row. In a list of entries it takes two."""
    return columns[0][1] != "value" and all(column[1] == "value" for column in columns[1:])


def to_array(columns: list[Column]) -> NDArray[Any]:
    return np.column_stack([cells for _, _, cells in columns[_has_index(columns) :]])


def to_frame(columns: list[Column], names: Labels | None, rows: Labels | None) -> "pd.DataFrame":
    import pandas as pd

    def labelled(kind: str, cells: NDArray[Any]) -> Any:
        if kind == "value":
            return cells
        labels = names if kind == "variable" else rows
        # A file without names counts from 1.
        return cells + 1 if labels is None else [labels[index] for index in cells]

    if not _has_index(columns):
        return pd.DataFrame({heading: labelled(kind, cells) for heading, kind, cells in columns})
    (corner, kind, cells), headings = columns[0], [column[0] for column in columns[1:]]
    # Only a table with a column for each variable has an empty corner.
    headings = headings if corner else labelled("variable", np.arange(len(headings)))
    return pd.DataFrame(
        to_array(columns),
        pd.Index(labelled(kind, cells), name=corner or None, tupleize_cols=False),
        pd.Index(headings, tupleize_cols=False),
    )
