"""Lining up the arrays that describe the boxes."""

from __future__ import annotations

import math
import numbers
from typing import Any

import dask
import dask.array as da
import numpy as np

from .. import _convert

#: The rows in a partition of boxes that come as plain arrays.
ROWS = 1_000_000


def _has_unknown_length(array: da.Array) -> bool:
    return math.isnan(array.shape[0])


def _merges_files(array: da.Array) -> bool:
    """Whether a data frame reads several files as one partition for it. How many depends on the
    columns, so two such arrays may differ even if they have as many partitions."""
    names = (key[0] for key in array.dask if isinstance(key, tuple))
    return any("fused" in str(name) and "read" in str(name) for name in names)


def _are_known_to_agree(columns: list[Any]) -> bool:
    """Whether arrays of which one has an unknown length can be paired partition by partition."""
    if not all(isinstance(each, da.Array) for each in columns):
        return False
    counts = {each.numblocks[0] for each in columns}
    return counts == {1} or len(counts) == 1 and not any(map(_merges_files, columns))


def _measured(arrays: list[Any]) -> list[Any]:
    """The same arrays, with the length of each partition known. That reads them once."""

    def lengths(array: Any) -> list[Any]:
        if not isinstance(array, da.Array) or not array.ndim or not _has_unknown_length(array):
            return []
        blocks = array.to_delayed(optimize_graph=False).reshape(array.numblocks[0], -1)
        return [dask.delayed(len)(block) for block in blocks[:, 0]]

    def with_lengths(array: Any, rows: list[int]) -> Any:
        if not rows:
            return array
        return da.Array(array.dask, array.name, (tuple(rows), *array.chunks[1:]), meta=array)

    found = dask.base.compute(*map(lengths, arrays))
    return [with_lengths(array, rows) for array, rows in zip(arrays, found, strict=True)]


def _corners(ends: Any, rank: int, name: str) -> Any:
    if not isinstance(ends, da.Array):
        return _convert.corners(ends, rank, name)
    if ends.shape[1:] != (rank,) and (ends.ndim, rank) != (1, 1):
        raise ValueError(f"lo and hi must have shape (k, {rank}), not {ends.shape}")
    if ends.dtype.kind not in "iuO":
        raise TypeError(f"lo and hi must be integers, not {ends.dtype}")
    return ends


def aligned(rank: int, lo: Any, hi: Any, *rest: Any) -> list[da.Array]:
    """The arguments as Dask arrays with the same partitions, each row in one piece."""
    arrays = [_corners(lo, rank, "lo"), _corners(hi, rank, "hi"), *rest]
    columns = [each for each in arrays if each.ndim]
    if any(map(_has_unknown_length, columns)):
        if _are_known_to_agree(columns):
            return [_partitioned(array, None) for array in arrays]
        arrays = _measured(arrays)
        columns = [each for each in arrays if each.ndim]
    if len({len(each) for each in columns}) > 1:
        raise ValueError(f"the arrays have different lengths: {[len(each) for each in columns]}")
    lazy = (each.chunks[0] for each in columns if isinstance(each, da.Array))
    rows = next(lazy, ROWS)
    return [_partitioned(array, rows) for array in arrays]


def _partitioned(array: Any, rows: Any) -> Any:
    """`rows` is `None` to keep the partitions of a Dask array."""
    chunks = (rows, -1)[: array.ndim]
    if not isinstance(array, da.Array):
        return da.from_array(array, chunks)
    if rows is None:
        return array.rechunk({1: -1}) if array.ndim == 2 else array
    return array.rechunk(chunks)


def _is_number(item: object) -> bool:
    return isinstance(item, numbers.Real | np.bool_)


def dtype_of(values: Any) -> np.dtype[Any]:
    """The dtype of an array's items. Dask calls those of pandas' own dtypes objects, so then the
    first partition that has any numbers is read."""
    dtype: np.dtype[Any] = np.dtype(values.dtype)
    if isinstance(values, da.Array) and dtype.kind == "O":
        blocks = (np.asarray(block.compute()) for block in values.to_delayed().flat)
        items = (item for block in blocks for item in block.flat)
        first: object = next(filter(_is_number, items), None)
        if isinstance(first, float | np.floating):
            dtype = np.asarray(first).dtype
    return dtype
