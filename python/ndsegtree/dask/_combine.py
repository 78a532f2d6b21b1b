"""An operation applied to two arrays, item by item."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

_UFUNCS: dict[str, np.ufunc] = {
    "sum": np.add,
    "product": np.multiply,
    "min": np.minimum,
    "max": np.maximum,
    "and": np.bitwise_and,
    "or": np.bitwise_or,
    "xor": np.bitwise_xor,
    "gcd": np.gcd,
}


def combine(op: str, modulus: int | None, a: NDArray[Any], b: NDArray[Any]) -> NDArray[Any]:
    """Wraps and rounds as the trees do."""
    if modulus:
        return np.asarray(_UFUNCS[op](a.astype(object), b.astype(object)) % modulus, a.dtype)
    with np.errstate(all="ignore"):
        result: NDArray[Any] = _UFUNCS[op](a, b)
    return (result + 2**127) % 2**128 - 2**127 if a.dtype.kind == "O" else result


def combine_into(op: str, modulus: int | None, cells: NDArray[Any], other: NDArray[Any]) -> None:
    """As `combine`, in place of the first array."""
    if modulus or cells.dtype.kind == "O":
        cells[...] = combine(op, modulus, cells, other)
        return
    with np.errstate(all="ignore"):
        _UFUNCS[op](cells, other, out=cells)
