"""Aggregates of boxes over a chunked array. Boxes go down the routes, and answers come back up."""

from __future__ import annotations

import math
from functools import partial
from typing import Any, NamedTuple, cast

import dask.array as da
import numpy as np
from dask.base import tokenize
from numpy.typing import NDArray

from .. import _batches, _convert, _means
from .._core import on_this_thread
from .._trees import Op, SegTree
from ._combine import combine
from ._inputs import aligned, columns_of, names_columns
from ._routing import Bounds, Builder, Ends, Key, Region


class Boxes(NamedTuple):
    lo: Ends
    hi: Ends
    #: Where each of the groups that were merged into this one starts, and where the last ends.
    starts: tuple[int, ...] = ()


class Answers(NamedTuple):
    values: NDArray[Any]
    starts: tuple[int, ...]
    #: The aggregate of the whole region, as an array of one item.
    total: NDArray[Any]


class Kind(NamedTuple):
    op: Op
    modulus: int | None
    #: The answer for an empty box, as an array of one item.
    identity: NDArray[Any]


def _split(children: list[Bounds], boxes: Boxes) -> list[Boxes]:
    cuts = (child.sort(boxes.lo, boxes.hi)[0] for child in children)
    return [Boxes(boxes.lo[cut], boxes.hi[cut], (0, len(cut))) for cut in cuts]


def _merge(parts: list[Boxes]) -> Boxes:
    starts = tuple(np.cumsum([0, *(len(part.lo) for part in parts)]).tolist())
    return Boxes(
        np.vstack([part.lo for part in parts]), np.vstack([part.hi for part in parts]), starts
    )


def _ask_tile(kind: Kind, bounds: Bounds, cells: NDArray[Any], boxes: Boxes) -> Answers:
    # The last box is the whole tile.
    lo = np.vstack([boxes.lo, bounds.lo]) - bounds.lo
    hi = np.vstack([boxes.hi, bounds.hi]) - bounds.lo
    ask = partial(_batches.query_many, modulus=kind.modulus, clip=True)
    values = on_this_thread(ask, cells, lo, hi, kind.op).astype(kind.identity.dtype, copy=False)
    return Answers(values[:-1], boxes.starts, values[-1:])


def _gather(
    kind: Kind, children: list[Bounds], place: int, boxes: Boxes, parts: list[Answers]
) -> Answers:
    """`place` is this group's position among those that it was merged with."""
    join = partial(combine, kind.op, kind.modulus)
    values, total = np.repeat(kind.identity, len(boxes.lo)), kind.identity
    for child, part in zip(children, parts, strict=True):
        cut, covering = child.sort(boxes.lo, boxes.hi)
        values[cut] = join(values[cut], part.values[part.starts[place] : part.starts[place + 1]])
        values[covering] = join(values[covering], part.total)
        total = join(total, part.total)
    return Answers(values, boxes.starts, total)


def _route(
    builder: Builder, kind: Kind, tiles: str, region: Region, groups: list[Key]
) -> list[Key]:
    """The answers for each group of boxes in a region. `tiles` is the array's name."""
    if region.tile is not None:
        ask = partial(_ask_tile, kind, region.bounds)
        return [builder.add("ask", ask, (tiles, *region.tile), group) for group in groups]
    children, rate = region.children(len(groups)), region.merge_rate(len(groups))
    bounds = [child.bounds for child in children]
    splits = [builder.add("split", partial(_split, bounds), group) for group in groups]
    answers = []
    for index, child in enumerate(children):
        parts = [builder.pick(key, index) for key in splits]
        parts = builder.merge(_merge, parts, rate) if rate > 1 else parts
        answers.append(_route(builder, kind, tiles, child, parts))
    return [
        builder.add(
            "gather",
            partial(_gather, kind, bounds, index % rate),
            group,
            [child[index // rate] for child in answers],
        )
        for index, group in enumerate(groups)
    ]


def _values(answers: Answers) -> NDArray[Any]:
    return answers.values


def _of_frame(frame: Any, lo: Any, hi: Any, op: Any = "sum") -> tuple[Any, Any, Any]:
    return *columns_of(frame, lo, hi)[:2], op


def _of_arrays(lo: Any, hi: Any, op: Any = "sum") -> tuple[Any, Any, Any]:
    return lo, hi, op


def _means_of_boxes(array: da.Array, lo: Any, hi: Any, clip: bool) -> da.Array:
    lo, hi = aligned(array.ndim, lo, hi)
    # Floats cannot wrap, as a sum of 64-bit integers may.
    sums = query_many(array if array.dtype.kind == "f" else array.astype(float), lo, hi, clip=clip)
    axes = "ij"[: lo.ndim]
    divide = partial(_means.from_sums, shape=array.shape)
    options = {"concatenate": True, "align_arrays": False, "meta": np.empty(0, sums.dtype)}
    return cast(
        da.Array, da.blockwise(divide, "i", sums, "i", lo, axes, hi, "ij"[: hi.ndim], **options)
    )


def query_many(
    array: Any, *boxes: Any, modulus: int | None = None, clip: bool = False, **named: Any
) -> da.Array:
    """A lazy array of what `ndsegtree.query_many` would give.

    `array` is a Dask array, or anything that `dask.array.asarray` takes, such as a Zarr array. It
    is followed by `frame, lo, hi, op="sum"` or by `lo, hi, op="sum"`, as in `rasterize`. The
    answers are partitioned as the boxes are. A bad box raises `BoxError` when they are computed.

    >>> import dask.array as da
    >>> cells = da.arange(12, chunks=4).reshape(3, 4)
    >>> query_many(cells, [[0, 0], [1, 2]], [[2, 2], [3, 4]], op="max").compute()
    array([ 5, 11])
    """
    first, second, *_ = (*boxes, named.get("lo"), None)
    lo, hi, op = (_of_frame if names_columns(first, second) else _of_arrays)(*boxes, **named)
    if isinstance(array, np.ma.MaskedArray):
        array = _convert.as_array(array, "the array")
    array = da.asarray(array)
    if any(math.isnan(length) for length in array.shape):
        raise ValueError("the array's chunk sizes are unknown: call compute_chunk_sizes() first")
    if op == "mean" and modulus is None:
        return _means_of_boxes(array, lo, hi, clip)
    empty = SegTree.from_array(np.empty((0,) * array.ndim, array.dtype), op, modulus=modulus)
    kind = Kind(op, modulus, empty.query_many([empty.shape], [empty.shape]))
    arrays = aligned(array.ndim, lo, hi)

    builder = Builder("query-many-" + tokenize(array, arrays, op, modulus, clip))
    groups = builder.partitions(Boxes, array.shape, clip, *arrays)
    for index, key in enumerate(
        _route(builder, kind, array.name, Region.whole(array.chunks), groups)
    ):
        builder.finish((index,), _values, key)
    return builder.array([array, *arrays], arrays[0].chunks[:1], kind.identity[:0])
