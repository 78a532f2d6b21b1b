"""One batch of shapes: from shapes to an array, and from an array to the aggregates of shapes."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _convert, _core, _geometry
from ._aggregates import answers_of
from ._arguments import listed, plain
from ._axis import Axis, axes_of
from ._batches import BatchArray, is_plain_sum
from ._blocks import Layers
from ._core import RawAxis
from ._creation import zeros
from ._loc import Cover
from ._trees import Op, SegTree

#: The aggregates that weigh each cell by the part of it that a shape covers.
_WEIGHED = ("sum", "mean", "count", "cells")


def _extent_of(transform: Any, shape: Sequence[int]) -> list[tuple[float, float]]:
    across, x_by_row, left, y_by_column, down, top = map(float, tuple(transform)[:6])
    if x_by_row or y_by_column:
        raise ValueError(
            "the transform is rotated, or is in GDAL's order: pass an affine transform as rasterio "
            "gives it, which is (width, 0, left, 0, height, top)"
        )
    return [(top, top + down * shape[0]), (left, left + across * shape[1])]


def _map_axes(shape: Sequence[int], extent: Any, transform: Any) -> list[RawAxis]:
    if len(shape) != 2:
        raise ValueError(f"shapes need a grid of rows and columns, not of shape {shape}")
    if transform is not None:
        if extent is not None:
            raise TypeError("give extent or transform, not both")
        extent = _extent_of(transform, shape)
    return _core.new_axes_of(plain({"shape": shape, "extent": extent}))


def _blank_array(shape: tuple[int, ...], op: Op, dtype: DTypeLike) -> Any:
    """A grid that takes batches of updates, and is then read whole."""
    # A tree without cells checks that these go together.
    cell_type = SegTree((0,) * len(shape), op, dtype).dtype
    return (
        zeros(shape, cell_type)
        if is_plain_sum(op, cell_type, None)
        else BatchArray(shape, op, dtype)
    )


def rasterize_shapes(
    shapes: Any,
    values: ArrayLike = 1,
    *,
    shape: _convert.Shape,
    extent: Any = None,
    transform: Any = None,
    op: Op | Literal["mean"] = "sum",
    cover: Cover = "centre",
    spread: bool = False,
    dtype: DTypeLike | None = None,
) -> NDArray[Any]:
    """The array that some polygons, lines and points make, on all cores.

    `shapes` is a sequence or a GeoSeries of shapely geometries, WKB, WKT, GeoJSON dicts, or
    `(n, 2)` arrays of a polygon's x and y. `extent` has the ends of y and then of x. `transform` is
    rasterio's. With neither, x counts columns and y counts rows. What lies outside is cut off.

    A polygon takes each cell whose `"centre"` it holds, each that it can `"touch"`, or each by the
    part that it does `"overlap"`. With `spread`, a shape's value is divided among its cells. The
    other arguments are as for `rasterize`. A `"mean"` is NaN in a cell under no shape.

    >>> triangle = [(0, 0), (2, 0), (0, 2)]
    >>> rasterize_shapes([triangle], shape=(2, 3), cover="overlap")
    array([[1. , 0.5, 0. ],
           [0.5, 0. , 0. ]])
    """
    shape, fields = _convert.shape_of(shape), _geometry.fields_of(shapes)
    values = _convert.values_of_boxes(values, len(fields))
    is_mean, divides = op == "mean", spread or cover == "overlap"
    if dtype is None:
        dtype = float if divides or is_mean else _convert.widened(values.dtype, op)
    if is_mean and spread:
        raise ValueError("a mean is of the shapes' own values, so it does not go with spread")
    cells = _blank_array(shape, "sum" if op == "mean" else op, dtype)
    if (divides or is_mean) and (op not in ("sum", "mean") or cells.dtype.kind != "f"):
        cause = "op='mean'" if is_mean else "spread" if spread else "cover='overlap'"
        raise ValueError(f"{cause} divides values, so it needs a sum or a mean of floats")
    total_weights = _blank_array(shape, "sum", float) if is_mean else None
    axes = _map_axes(shape, extent, transform)
    placed = _core.PlacedShapes(fields, None, axes, {"cover": cover}, bool(spread))

    first = 0
    while first < len(fields):
        lo, hi, weights, counts = placed.runs(first)
        lo, hi = lo.reshape(-1, 2), hi.reshape(-1, 2)
        own = values[first : first + len(counts)].repeat(counts) if values.ndim else values
        cells.update_many(lo, hi, own * weights if divides else own)
        if total_weights is not None:
            total_weights.update_many(lo, hi, weights)
        first += len(counts)
    result = np.asarray(cells)
    if total_weights is not None:
        with np.errstate(invalid="ignore"):
            result /= np.asarray(total_weights)
    return result


def _mark(nodata: Any) -> int | float | None:
    if nodata is not None and not isinstance(nodata, numbers.Real | np.bool_):
        raise TypeError(f"nodata is a number, not {nodata!r:.40}")
    return plain(nodata)  # type: ignore[no-any-return]


@overload
def query_shapes(
    array: Any,
    shapes: Any,
    op: str = ...,
    *,
    extent: Any = ...,
    transform: Any = ...,
    cover: Cover = ...,
    nodata: float | None = ...,
) -> NDArray[Any]: ...


@overload
def query_shapes(
    array: Any,
    shapes: Any,
    op: list[str] | tuple[str, ...],
    *,
    extent: Any = ...,
    transform: Any = ...,
    cover: Cover = ...,
    nodata: float | None = ...,
) -> dict[str, NDArray[Any]]: ...


def query_shapes(
    array: Any,
    shapes: Any,
    op: str | Sequence[str] = "sum",
    *,
    extent: Any = None,
    transform: Any = None,
    cover: Cover = "overlap",
    nodata: float | None = None,
) -> NDArray[Any] | dict[str, NDArray[Any]]:
    """The aggregate of an array's cells in each of some shapes, on all cores.

    `op` is any aggregate of `query`. A list of them gives a dict of arrays. A cell is left out if
    it is NaN, is masked, or equals `nodata`. `"cells"` is the number of others, by weight. Of no
    cells, a sum or a count is 0, and a mean or an extreme is NaN.

    The shapes lie on the array's last two axes, and any earlier axes follow the shapes' own in the
    result. A memory map or a Zarr array is read a block at a time. A grid brings its own axes. The
    other arguments are as for `rasterize_shapes`.

    >>> triangle = [(0, 0), (2, 0), (0, 2)]
    >>> query_shapes([[10, 20], [30, 40]], [triangle], ["sum", "cells"])
    {'sum': array([35.]), 'cells': array([2.])}
    """
    layers, fields, mark = Layers(array), _geometry.fields_of(shapes), _mark(nodata)
    own_axes = axes_of(array) if extent is None and transform is None else None
    axes = own_axes[-2:] if own_axes else _map_axes(layers.shape[-2:], extent, transform)
    placed = _core.PlacedShapes(fields, _geometry.crs_of(shapes), axes, {"cover": cover}, False)
    names = [str(name).strip() for name in listed(op)]
    query = _core.ZoneQuery(placed, {"op": names}, layers.dtype.name, layers.count)
    for ends in (
        [layers.whole] if layers.is_at_hand and layers.count else query.blocks(layers.chunk)
    ):
        query.add(ends, *layers.read(ends), mark)
        layers.release()

    results = {}
    for name, column in zip(names, query.answers(), strict=True):
        answers = answers_of(name, column, [Axis(raw) for raw in axes])
        is_real = (
            name in _WEIGHED and cover == "overlap" or name == "sum" and layers.dtype.kind == "f"
        )
        answers = answers.astype(float) if is_real else answers
        results[name] = answers.reshape(len(fields), *layers.shape[:-2])
    return results[names[0]] if isinstance(op, str) and len(names) == 1 else results
