"""Lining up the columns or the arrays that describe the boxes."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Sequence
from typing import Any

import dask
import dask.array as da
import numpy as np
from numpy.typing import NDArray

from .. import _convert

#: The rows in a partition of boxes that come as plain arrays.
ROWS = 1_000_000


#: The names of the tasks with which a data frame moves rows between its partitions.
_SHUFFLE = re.compile(r"(disk|task|simple|p2p)shuffle|hashjoinp2p|broadcastjoin")


def names_columns(table: Any, names: Any) -> bool:
    """Whether two arguments are a data frame and the names of some of its columns."""
    if not hasattr(table, "columns") or not isinstance(names, str | list | tuple):
        return False
    is_name = (isinstance(name, str) for name in _listed(names))
    return dask.is_dask_collection(table) or len(names) > 0 and all(is_name)


def _listed(names: Any) -> list[Any]:
    return list(names) if isinstance(names, list | tuple) else [names]


def _stacked(records: NDArray[Any], fields: Sequence[str]) -> NDArray[Any]:
    return np.column_stack([_convert.corners(records[field], 1, "lo and hi") for field in fields])


def columns_of(frame: Any, lo: Any, hi: Any, values: Any = 1) -> tuple[Any, Any, Any]:
    """The corners and the values that some columns of a data frame hold. `values` may be a number.

    They are all cut from one array of the frame's rows, so any shuffle is made once for them all.
    """
    lo, hi, has_values = _listed(lo), _listed(hi), isinstance(values, str)
    if not has_values and np.ndim(values):
        raise TypeError("with a data frame, values is the name of a column, or one number")
    names = list(dict.fromkeys([*lo, *hi, *[values] * has_values]))
    if unknown := [name for name in names if name not in frame.columns]:
        raise KeyError(f"there is no column {unknown[0]!r}: the columns are {list(frame.columns)}")
    if not dask.is_dask_collection(frame):
        corners = ([frame[name] for name in ends] for ends in (lo, hi))
        return next(corners), next(corners), frame[values] if has_values else values
    records = frame[names].to_records(index=False)

    def stack(ends: list[Any]) -> Any:
        fields, chunks = list(map(str, ends)), (records.chunks[0], (len(ends),))
        meta = np.empty((0, 0), np.int64)
        return records.map_blocks(_stacked, fields, chunks=chunks, new_axis=1, meta=meta)

    return stack(lo), stack(hi), records[values] if has_values else values


def _task_names(array: Any) -> set[str]:
    keys = array.dask if isinstance(array, da.Array) else ()
    return {str(key[0]) for key in keys if isinstance(key, tuple)}


def _shuffles(array: Any) -> frozenset[str]:
    return frozenset(filter(_SHUFFLE.search, _task_names(array)))


def _has_unknown_length(array: da.Array) -> bool:
    return math.isnan(array.shape[0])


def _merged_reads(array: da.Array) -> frozenset[str]:
    """The tasks in which a data frame reads several files as one partition for it. How many depends
    on the columns, so two arrays may differ even if they have as many partitions."""
    return frozenset(name for name in _task_names(array) if "fused" in name and "read" in name)


def _are_known_to_agree(columns: list[Any]) -> bool:
    """Whether arrays of which one has an unknown length can be paired partition by partition."""
    if not all(isinstance(each, da.Array) for each in columns):
        return False
    counts = {each.numblocks[0] for each in columns}
    return counts == {1} or len(counts) == len(set(map(_merged_reads, columns))) == 1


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
    if len(set(map(_shuffles, columns))) > 1:
        raise ValueError(
            "these arrays come from separate shuffles of a data frame, so their rows may not be "
            "in one order: pass the frame and the names of its columns in their place"
        )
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
