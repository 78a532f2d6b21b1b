"""Boxes onto a chunked grid."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
from dask.array.core import normalize_chunks
from dask.base import tokenize
from numpy.typing import DTypeLike

from .. import _convert
from .._trees import Op, SegTree
from . import _loads
from ._inputs import ROWS, aligned, columns_of, dtype_of, names_columns
from ._loads import Kind, Load
from ._routing import MOST_MERGED, Builder, Ends, Key, Region


def _start(kind: Kind, lo: Ends, hi: Ends, values: Any) -> Load:
    values = _convert.as_array(values, "values")
    flat = _convert.flat_values(values, kind.dtype, kind.modulus)
    if kind.modulus:
        flat = [int(value) % kind.modulus for value in flat]
    values = np.asarray(flat, _convert.numpy_dtype(kind.dtype)).reshape(values.shape)
    return Load(lo, hi, np.broadcast_to(values, len(lo)))


def _route(builder: Builder, kind: Kind, region: Region, groups: list[Key]) -> None:
    shape = region.bounds.shape
    if region.tile is not None:
        while len(groups) > MOST_MERGED:
            groups = builder.merge(partial(_loads.merge, kind, shape), groups, MOST_MERGED)
        builder.finish(region.tile, partial(_loads.draw, kind, shape), *groups)
        return
    children, rate = region.children(len(groups)), region.merge_rate(len(groups))
    split = partial(_loads.split, kind, region.edges_of_children(len(groups)))
    splits = [builder.add("split", split, group) for group in groups]
    for index, child in enumerate(children):
        parts = [builder.pick(key, index) for key in splits]
        if child.tile is None and rate > 1:
            parts = builder.merge(partial(_loads.merge, kind, child.bounds.shape), parts, rate)
        _route(builder, kind, child, parts)


def _arrays(lo: Any, hi: Any, values: Any = 1) -> tuple[Any, Any, Any]:
    return lo, hi, values


def rasterize(
    *boxes: Any,
    shape: _convert.Shape,
    chunks: Any = "auto",
    op: Op = "sum",
    dtype: DTypeLike | None = None,
    modulus: int | None = None,
    clip: bool = False,
    **named: Any,
) -> da.Array:
    """A lazy array of the cells that `SegTree.update_many` would make from these boxes.

    The boxes are `frame, lo, hi, values=1`: a data frame, two lists of its columns' names, and one
    more name or a number. Or they are `lo, hi, values=1`: two `(k, ndim)` Dask or NumPy arrays, and
    one of shape `(k,)` or a number. `dtype` is by default that of `values`, widened as `np.sum`
    does. A bad box raises `BoxError` when the array is computed.

    >>> rasterize([[0, 0], [1, 2]], [[2, 3], [3, 4]], [1, 10], shape=(3, 4), chunks=2).compute()
    array([[ 1,  1,  1,  0],
           [ 1,  1, 11, 10],
           [ 0,  0, 10, 10]])
    """
    first, second, *_ = (*boxes, named.get("lo"), None)
    lo, hi, values = (columns_of if names_columns(first, second) else _arrays)(*boxes, **named)
    shape = _convert.shape_of(shape)
    values = values if isinstance(values, da.Array) else _convert.as_array(values, "values")
    if values.ndim > 1:
        raise ValueError(f"values must be a scalar or have shape (k,), not {values.shape}")
    dtype = _convert.widened(dtype_of(values), op) if dtype is None else dtype
    empty = SegTree((0,) * len(shape), op, dtype, modulus)
    kind = Kind(op, empty._shared.dtype, modulus)
    _convert.flat_values(np.zeros(1, values.dtype), kind.dtype, modulus)
    arrays = aligned(len(shape), lo, hi, values)
    sized = np.dtype(np.int64) if empty.dtype.kind == "O" else empty.dtype
    chunks = normalize_chunks(chunks, shape, dtype=sized)

    builder = Builder("rasterize-" + tokenize(arrays, chunks, tuple(kind), clip))
    groups = builder.partitions(partial(_start, kind), shape, clip, *arrays)
    # Small partitions are merged first, since each task has a fixed cost.
    rows = max(arrays[0].chunks[0])
    if len(groups) > 1 and not math.isnan(rows) and 2 * rows <= ROWS:
        rate = min(ROWS // max(rows, 1), MOST_MERGED)
        groups = builder.merge(partial(_loads.merge, kind, shape), groups, rate)
    _route(builder, kind, Region.whole(chunks), groups)
    return builder.array(arrays, chunks, np.asarray(empty))
