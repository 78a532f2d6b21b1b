"""One batch, from start to finish: boxes to an array, and an array to the aggregates of boxes."""

from __future__ import annotations

from typing import Any, Literal, cast

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _convert, _core, _means
from ._trees import Op, SegTree


class BatchArray(SegTree):
    """A plain array, which builds a tree only if a batch pays for one."""

    _for_batches = True


def is_plain_sum(op: str, dtype: np.dtype[Any], modulus: int | None) -> bool:
    return op == "sum" and modulus is None and dtype.kind in "iuf"


def rasterize(
    lo: ArrayLike,
    hi: ArrayLike,
    values: ArrayLike = 1,
    *,
    shape: _convert.Shape,
    op: Op = "sum",
    dtype: DTypeLike | None = None,
    modulus: int | None = None,
    clip: bool = False,
) -> NDArray[Any]:
    """The array that these boxes make, on all cores. It builds no tree unless one pays.

    The arguments are as for `SegTree` and its `update_many`. `dtype` is by default that of
    `values`, widened as `np.sum` does. Each cell of a float sum is correctly rounded, and so
    depends neither on the order of the boxes nor on the threads.

    >>> rasterize([[0, 0], [1, 2]], [[2, 3], [3, 4]], [1, 10], shape=(3, 4))
    array([[ 1,  1,  1,  0],
           [ 1,  1, 11, 10],
           [ 0,  0, 10, 10]])
    """
    shape, values = _convert.shape_of(shape), _convert.as_array(values, "values")
    dtype = _convert.widened(values.dtype, op) if dtype is None else dtype
    # A tree without cells checks that these go together.
    cell_type = SegTree((0,) * len(shape), op, dtype, modulus).dtype
    if not is_plain_sum(op, cell_type, modulus):
        array = BatchArray(shape, op, dtype, modulus)
        array.update_many(lo, hi, values, clip=clip)
        return np.asarray(array)
    lo, hi = _convert.boxes(lo, hi, len(shape))
    typed = _convert.typed_values(_convert.values_of_boxes(values, len(lo)), cell_type)
    cells = _core.rasterize_sum(cell_type.name, shape, lo.ravel(), hi.ravel(), typed, bool(clip))
    return cells.reshape(shape)


def _cropped(
    grid: Any, lo: ArrayLike, hi: ArrayLike, clip: bool
) -> tuple[Any, NDArray[np.int64], NDArray[np.int64]]:
    """The least view of a grid that holds some boxes, and their corners in it. If a box is to be
    refused, the grid stays whole, so that the error shows the box as it was given."""
    lo, hi = _convert.boxes(lo, hi, grid.ndim)
    inner_lo, inner_hi = np.clip(lo, 0, grid.shape), np.clip(hi, 0, grid.shape)
    are_inside = clip or (np.array_equal(lo, inner_lo) and np.array_equal(hi, inner_hi))
    if not len(lo) or not are_inside or np.any(lo > hi):
        return grid, lo, hi
    start, stop = inner_lo.min(axis=0), inner_hi.max(axis=0)
    return grid[tuple(map(slice, start, stop))], inner_lo - start, inner_hi - start


def _means_of_boxes(array: Any, lo: ArrayLike, hi: ArrayLike, clip: bool) -> NDArray[Any]:
    lacks_data = _convert.lacks_data(array)
    cells = array._filled_for("sum") if lacks_data else _convert.as_array(array, "the array")
    sums = query_many(cells.astype(float) if _means.may_wrap(cells) else cells, lo, hi, clip=clip)
    if lacks_data:
        return _means.divided(sums, query_many(~array.mask, lo, hi, clip=clip))
    return _means.from_sums(sums, lo, hi, cells.shape)


def query_many(
    array: ArrayLike,
    lo: ArrayLike,
    hi: ArrayLike,
    op: Op | Literal["mean"] = "sum",
    *,
    modulus: int | None = None,
    clip: bool = False,
) -> NDArray[Any]:
    """The aggregate of each box of an array, on all cores. It builds no tree unless one pays.

    The answers are those of `SegTree.from_array(array, op).query_many(lo, hi)`. `op` may also be
    `"mean"`, which is NaN for a box with no cells.

    >>> query_many([[3, 1, 4], [1, 5, 9]], [[0, 0], [0, 1]], [[2, 2], [1, 3]], op="max")
    array([5, 4])
    """
    if _convert.lacks_data(array):
        array, lo, hi = _cropped(array, lo, hi, clip)
    if op == "mean":
        if modulus is not None:
            raise ValueError("a mean takes no modulus")
        return _means_of_boxes(array, lo, hi, clip)
    if _convert.lacks_data(array):
        array = cast(Any, array)._filled_for(op)
    cells = _convert.as_array(array, "the array")
    answer_type = _convert.widened(cells.dtype, op)
    is_odd_float = cells.dtype.kind == "f" and cells.dtype.itemsize not in (4, 8)
    if is_odd_float or cells.ndim == 0 or not is_plain_sum(op, answer_type, modulus):
        return BatchArray.from_array(cells, op, modulus=modulus).query_many(lo, hi, clip=clip)
    lo, hi = _convert.boxes(lo, hi, cells.ndim)
    typed = _convert.typed_values(cells, cells.dtype.newbyteorder("="))
    sums = _core.query_sums(
        typed.dtype.name, cells.shape, lo.ravel(), hi.ravel(), typed, bool(clip)
    )
    return sums.astype(answer_type, copy=False)
