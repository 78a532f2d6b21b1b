"""Boxes onto a chunked grid."""

from __future__ import annotations

import math
from functools import partial
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
from dask.array.core import normalize_chunks
from dask.base import tokenize
from numpy.typing import DTypeLike, NDArray

from .. import _batches, _convert
from .._core import on_this_thread
from .._trees import Op, SegTree
from ._combine import combine
from ._inputs import aligned, dtype_of
from ._routing import MOST_MERGED, Bounds, Builder, Ends, Key, Region


class Kind(NamedTuple):
    op: Op
    dtype: str
    modulus: int | None

    def draw(
        self, shape: tuple[int, ...], lo: Ends, hi: Ends, values: NDArray[Any]
    ) -> NDArray[Any]:
        draw = partial(_batches.rasterize, shape=shape, clip=True, **self._asdict())
        cells: NDArray[Any] = on_this_thread(draw, lo, hi, values)
        return cells

    def fold(self, values: NDArray[Any]) -> NDArray[Any]:
        """Combines a flat array's items into one."""
        starts = np.zeros(len(values), np.int64)
        return self.draw((1,), starts, starts + 1, values)


class Load(NamedTuple):
    """What is bound for one region: boxes, and cells where those take less room than the boxes."""

    lo: Ends
    hi: Ends
    values: NDArray[Any]
    cells: NDArray[Any] | None = None


def _start(kind: Kind, lo: Ends, hi: Ends, values: Any) -> Load:
    values = _convert.as_array(values, "values")
    flat = _convert.flat_values(values, kind.dtype, kind.modulus)
    if kind.modulus:
        flat = [int(value) % kind.modulus for value in flat]
    values = np.asarray(flat, _convert.numpy_dtype(kind.dtype)).reshape(values.shape)
    return Load(lo, hi, np.broadcast_to(values, len(lo)))


def _draw(kind: Kind, bounds: Bounds, load: Load) -> NDArray[Any]:
    if load.cells is not None and len(load.lo) == 0:
        return load.cells
    cells = kind.draw(bounds.shape, load.lo - bounds.lo, load.hi - bounds.lo, load.values)
    return cells if load.cells is None else combine(kind.op, kind.modulus, load.cells, cells)


def _compact(kind: Kind, bounds: Bounds, load: Load) -> Load:
    """Keeps a load no larger than its region's cells, however many boxes crowd into it."""
    if 2 * load.lo.size + len(load.lo) <= math.prod(bounds.shape):
        return load
    lo, hi, values = (part[:0].copy() for part in (load.lo, load.hi, load.values))
    return Load(lo, hi, values, _draw(kind, bounds, load))


def _split(kind: Kind, parent: Bounds, children: list[Bounds], load: Load) -> list[Load]:
    loads = []
    for child in children:
        cut, covering = child.sort(load.lo, load.hi)
        lo, hi, values, cells = load.lo[cut], load.hi[cut], load.values[cut], load.cells
        if len(covering):
            # However many boxes cover the region, they go on as one.
            lo, hi = np.vstack([lo, child.lo]), np.vstack([hi, child.hi])
            values = np.concatenate([values, kind.fold(load.values[covering])])
        if cells is not None:
            ends = zip(child.lo, child.hi, parent.lo, strict=True)
            cells = cells[tuple(slice(start - at, end - at) for start, end, at in ends)].copy()
        loads.append(_compact(kind, child, Load(lo, hi, values, cells)))
    return loads


def _merge(kind: Kind, bounds: Bounds, loads: list[Load]) -> Load:
    cells = None
    for layer in (load.cells for load in loads if load.cells is not None):
        cells = layer if cells is None else combine(kind.op, kind.modulus, cells, layer)
    lo, hi, values = (
        np.concatenate(parts) for parts in zip(*(load[:3] for load in loads), strict=True)
    )
    return _compact(kind, bounds, Load(lo, hi, values, cells))


def _draw_tile(kind: Kind, bounds: Bounds, *loads: Load) -> NDArray[Any]:
    return _draw(kind, bounds, loads[0] if len(loads) == 1 else _merge(kind, bounds, list(loads)))


def _route(builder: Builder, kind: Kind, region: Region, groups: list[Key]) -> None:
    bounds = region.bounds
    if region.tile is not None:
        while len(groups) > MOST_MERGED:
            groups = builder.merge(partial(_merge, kind, bounds), groups, MOST_MERGED)
        builder.finish(region.tile, partial(_draw_tile, kind, bounds), *groups)
        return
    children, rate = region.children(), region.merge_rate(len(groups))
    split = partial(_split, kind, bounds, [child.bounds for child in children])
    splits = [builder.add("split", split, group) for group in groups]
    for index, child in enumerate(children):
        parts = [builder.pick(key, index) for key in splits]
        if child.tile is None and rate > 1:
            parts = builder.merge(partial(_merge, kind, child.bounds), parts, rate)
        _route(builder, kind, child, parts)


def rasterize(
    lo: Any,
    hi: Any,
    values: Any = 1,
    *,
    shape: _convert.Shape,
    chunks: Any = "auto",
    op: Op = "sum",
    dtype: DTypeLike | None = None,
    modulus: int | None = None,
    clip: bool = False,
) -> da.Array:
    """A lazy array of the cells that `SegTree.update_many` would make from these boxes.

    `lo` and `hi` are `(k, ndim)` Dask or NumPy arrays, and `values` is `(k,)` or a scalar. `dtype`
    is by default that of `values`, widened as `np.sum` does. A bad box raises `BoxError` when the
    array is computed.

    >>> rasterize([[0, 0], [1, 2]], [[2, 3], [3, 4]], [1, 10], shape=(3, 4), chunks=2).compute()
    array([[ 1,  1,  1,  0],
           [ 1,  1, 11, 10],
           [ 0,  0, 10, 10]])
    """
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
    _route(builder, kind, Region.whole(chunks), groups)
    return builder.array(arrays, chunks, np.asarray(empty))
