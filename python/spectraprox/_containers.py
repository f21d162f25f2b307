"""What NumPy may be asked to read.

`np.asarray` drops masks. It also indexes anything that has a length until it reaches numbers, which
never happens if each item is such an object again, as a row of an AnnData is.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

_NUMBERS = (float, int, complex, np.generic)
_ARRAY_PROTOCOLS = ("__array__", "__array_interface__", "__array_struct__")


def unmasked(data: Any, role: str, depth: int = 0) -> Any:
    """`data` with NaN for each masked entry. It refuses a container that is no array or sequence."""
    if data is None and depth > 0:
        # As a masked array's `tolist` writes a masked entry.
        return np.nan
    if isinstance(data, (str, bytes, *_NUMBERS)):
        return data
    if not isinstance(data, list | tuple) and is_array(data):
        # `__array__` may give a masked array too, as that of a netCDF variable does.
        return _filled(np.asanyarray(data))
    if isinstance(data, Sequence):
        if depth == 2:
            raise ValueError(f"{role} has 3 dimensions or more; reshape it to two")
        if all(isinstance(item, _NUMBERS) for item in data):
            return data
        return [unmasked(item, role, depth + 1) for item in data]
    if hasattr(type(data), "__getitem__"):
        verb = "holds" if depth else "is"
        raise TypeError(f"{role} {verb} {type(data).__name__}, which is no array; {_cure(data)}")
    return data


def is_array(data: Any) -> bool:
    """Whether NumPy can take all of its values at once."""
    if any(hasattr(data, name) for name in _ARRAY_PROTOCOLS):
        return True
    try:
        memoryview(data).release()
    except TypeError:
        return False
    return True


def _filled(array: NDArray[Any]) -> NDArray[Any]:
    if not isinstance(array, np.ma.MaskedArray):
        return array
    values, mask = np.asarray(array), np.ma.getmaskarray(array)
    return np.where(mask, np.nan, values) if array.dtype.kind in "biufcO" and mask.any() else values


def _cure(data: Any) -> str:
    # AnnData has the first, a lazy polars frame the second, and an xarray Dataset the third.
    for method in ("to_df", "collect", "to_pandas"):
        if hasattr(type(data), method):
            return f"give its `.{method}()`"
    return "give its numbers as a NumPy array, a frame or nested lists"
