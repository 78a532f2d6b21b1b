"""From what users pass to what the compiled core takes. No integer goes through a float."""

from __future__ import annotations

import operator
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, SupportsIndex, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ._core import Grid, ViewBase

MOST_AXES = 8

Shape: TypeAlias = SupportsIndex | Sequence[SupportsIndex]
Flat: TypeAlias = NDArray[Any] | list[int]

INT64 = np.iinfo(np.int64)


def shape_of(shape: Shape) -> tuple[int, ...]:
    parts: Any = shape if type(shape) is tuple or np.iterable(shape) else [shape]
    lengths = tuple(map(operator.index, parts))
    if lengths and min(lengths) < 0:
        raise ValueError(f"negative dimensions are not allowed: {lengths}")
    if lengths and max(lengths) > 2**62:
        raise ValueError(f"shape {lengths} is too large: an axis has at most 2**62 cells")
    return lengths


def dtype_name(dtype: DTypeLike, modulus: int | None = None) -> str:
    """The core's name for a dtype. NumPy has no int128, so those cells come back as objects."""
    if modulus is not None and not 1 <= operator.index(modulus) < 2**64:
        raise ValueError(f"the modulus must be from 1 to 2**64 - 1, not {modulus}")
    if isinstance(dtype, str) and dtype in ("int128", "i128"):
        return "int128"
    known = np.dtype(dtype)
    if known.kind == "O":
        return "int128"
    if known.kind not in "biu" and known.name not in ("float32", "float64"):
        raise TypeError(f"dtype {known} is not supported: use bool, integers, float32 or float64")
    return "uint64" if known.name == "int64" and (modulus or 0) > 2**63 else known.name


def numpy_dtype(name: str) -> np.dtype[Any]:
    return np.dtype(object if name == "int128" else name)


def widened(dtype: np.dtype[Any], op: str = "sum") -> np.dtype[Any]:
    """The dtype in which `np.sum` adds these values. Bools stay bools unless they are counted."""
    if dtype.kind == "i" or dtype.kind == "b" and op in ("sum", "product"):
        return np.dtype(np.int64)
    if dtype.kind == "u":
        return np.dtype(np.uint64)
    return np.dtype(np.float32) if dtype.name == "float16" else dtype.newbyteorder("=")


def lacks_data(grid: Any) -> bool:
    """Whether this is a `MaskedGrid`."""
    return hasattr(type(grid), "_count_data")


def as_array(data: Any, what: str) -> NDArray[Any]:
    if np.ma.is_masked(data):
        raise ValueError(f"{what} has masked items: fill them first")
    array = np.asarray(data)
    if array.dtype.kind == "f" and isinstance(data, list | tuple):
        # NumPy makes floats of a list that mixes signed and unsigned 64-bit integers.
        exact = np.asarray(data, dtype=object)
        if all(isinstance(item, int | np.integer) for item in exact.flat):
            return exact
    return array


def _integers(array: NDArray[Any], what: str) -> list[int]:
    try:
        return [operator.index(item) for item in array.flat]
    except TypeError as error:
        raise TypeError(f"{what} must be integers, with none missing: {error}") from None


def _is_column(part: Any) -> bool:
    return hasattr(part, "to_numpy") and not isinstance(part, ViewBase | Grid)


def corners(data: Any, rank: int, what: str) -> NDArray[np.int64]:
    """One corner of each box as a contiguous `(k, rank)` array, copied only if it is not one."""
    if isinstance(data, list | tuple) and data and all(map(_is_column, data)):
        return np.hstack([corners(column, 1, what) for column in data])
    array = as_array(data, what)
    if array.ndim == 1 and (rank == 1 or array.size == 0):
        array = array.reshape(-1, rank)
    if array.ndim != 2 or array.shape[1] != rank:
        raise ValueError(f"{what} must have shape (k, {rank}), not {array.shape}")
    # Anything past int64 is outside every grid, and must not wrap back into one.
    if array.dtype.kind == "O":
        clamped = [min(max(end, INT64.min), INT64.max) for end in _integers(array, what)]
        array = np.array(clamped, np.int64).reshape(array.shape)
    elif array.dtype.kind not in "iu" and array.size:
        raise TypeError(f"{what} must be integers, not {array.dtype}")
    elif array.dtype.name == "uint64":
        array = np.minimum(array, np.uint64(INT64.max))
    return np.require(array, np.int64, ["C", "A"])


def boxes(lo: Any, hi: Any, rank: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    lo, hi = corners(lo, rank, "lo"), corners(hi, rank, "hi")
    if len(lo) != len(hi):
        raise ValueError(f"lo has {len(lo)} rows, but hi has {len(hi)}")
    return lo, hi


def values_of_boxes(values: Any, count: int) -> NDArray[Any]:
    """One value for all of a batch's boxes, or one for each."""
    array = as_array(values, "values")
    if array.ndim and array.shape != (count,):
        raise ValueError(f"values must be a scalar or of shape ({count},), not {array.shape}")
    return array


def flat_values(array: NDArray[Any], dtype: str, modulus: int | None) -> Flat:
    """Values for a grid of this dtype, in row order."""
    if array.dtype.kind not in "biufO":
        raise TypeError(f"values must be numbers, not {array.dtype}")
    if dtype.startswith("float"):
        if array.dtype.kind == "O":
            array = np.array([float(item) for item in array.flat])
        return np.require(array, np.float64, ["C", "A"]).reshape(-1)
    if array.dtype.kind == "f" and array.size:
        raise TypeError(f"cannot cast {array.dtype} values to {dtype}: use a float grid")
    values: Flat
    if array.dtype.kind == "O":
        values = _integers(array, f"the values of an {dtype} grid")
        values = [value % modulus for value in values] if modulus else values
    else:
        values = np.require(
            array, np.uint64 if array.dtype.name == "uint64" else np.int64, ["C", "A"]
        )
        values = values.reshape(-1)
    if modulus is None and len(values) and (array.dtype == object or not _holds(dtype, array)):
        least, most = limits(dtype)
        for extreme in (int(array.min()), int(array.max())):
            if not least <= extreme <= most:
                raise OverflowError(f"{extreme} is out of bounds for {dtype}")
    return values


def typed_values(array: NDArray[Any], dtype: np.dtype[Any]) -> NDArray[Any]:
    """As `flat_values`, in the dtype itself, and copied only if need be. Bools become 0 and 1."""
    if array.dtype != dtype:
        array = np.asarray(flat_values(array, dtype.name, None))
    return np.require(array, np.uint8 if dtype.kind == "b" else dtype, ["C", "A"]).reshape(-1)


def _holds(dtype: str, array: NDArray[Any]) -> bool:
    return dtype == "int128" or np.can_cast(array.dtype, dtype)


def limits(dtype: str) -> tuple[int, int]:
    if dtype in ("bool", "int128"):
        return (0, 1) if dtype == "bool" else (-(2**127), 2**127 - 1)
    return np.iinfo(dtype).min, np.iinfo(dtype).max


def replaced(argument: Any, kind: type, replacement: Callable[[Any], Any]) -> Any:
    """An argument of a NumPy function, with each item of some class in it replaced."""
    if isinstance(argument, list | tuple | deque):
        items = (replaced(item, kind, replacement) for item in argument)
        return tuple(items) if isinstance(argument, tuple) else list(items)
    return replacement(argument) if isinstance(argument, kind) else argument
