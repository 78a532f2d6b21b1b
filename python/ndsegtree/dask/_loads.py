"""What `rasterize` sends to a region, and how that is divided among the region's children.

A box that spans a child on some axes is the same all along those. Where many do, they are drawn on
a layer that has one cell on those axes. So only boxes' corners and regions' edges travel.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import _batches, _convert, _core
from .._trees import Op
from ._combine import combine, combine_into

Shape: TypeAlias = tuple[int, ...]
#: A child's number along each axis of its parent.
Child: TypeAlias = tuple[int, ...]

#: Adding one box to a sum costs about as much as passing over this many cells.
CELLS_PER_BOX = 100


class Kind(NamedTuple):
    op: Op
    dtype: str
    modulus: int | None


class Load(NamedTuple):
    """What is bound for one region, in coordinates that count from its first cell."""

    lo: NDArray[Any]
    hi: NDArray[Any]
    values: NDArray[Any]
    #: Cells that have been drawn already, in arrays that broadcast to the region's shape.
    layers: tuple[NDArray[Any], ...] = ()

    def without_boxes(self, *layers: NDArray[Any]) -> Load:
        return Load(self.lo[:0].copy(), self.hi[:0].copy(), self.values[:0].copy(), layers)


def _as_boxes(shape: Shape, layer: NDArray[Any]) -> Load:
    """A box for each cell of a layer."""
    lo = np.indices(layer.shape).reshape(len(shape), -1).T
    return Load(lo, np.where(np.equal(layer.shape, 1), shape, lo + 1), layer.ravel())


def draw(kind: Kind, shape: Shape, *loads: Load) -> NDArray[Any]:
    """The cells of a region."""
    boxes, layers = [load._replace(layers=()) for load in loads], []
    for layer in _joined_layers(kind, loads):
        # A box of a sum costs the same however large it is.
        if kind.op == "sum" and CELLS_PER_BOX * layer.size < math.prod(shape):
            boxes.append(_as_boxes(shape, layer))
        else:
            layers.append(layer)
    rasterize = partial(_batches.rasterize, shape=shape, clip=True, **kind._asdict())
    cells: NDArray[Any] = _core.on_this_thread(rasterize, *join(kind, boxes)[:3])
    for layer in layers:
        combine_into(kind.op, kind.modulus, cells, layer)
    return cells


def _compact(kind: Kind, shape: Shape, load: Load) -> Load:
    """Keeps a load no larger than its region's cells, however many boxes crowd into it."""
    box_bytes = load.lo.nbytes + load.hi.nbytes + load.values.nbytes
    if box_bytes <= math.prod(shape) * load.values.itemsize:
        return load
    return load.without_boxes(draw(kind, shape, load))


def _joined_layers(kind: Kind, loads: Sequence[Load]) -> tuple[NDArray[Any], ...]:
    """One layer of each shape."""
    layers: dict[Shape, NDArray[Any]] = {}
    for layer in (layer for load in loads for layer in load.layers):
        if layer.shape in layers:
            layer = combine(kind.op, kind.modulus, layers[layer.shape], layer)
        layers[layer.shape] = layer
    return tuple(layers.values())


def _concatenate(arrays: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """A view is copied even if it is alone, so that the rest of its memory can be freed."""
    return arrays[0] if len(arrays) == 1 and arrays[0].base is None else np.concatenate(arrays)


def join(kind: Kind, loads: Sequence[Load]) -> Load:
    """One load that has all of some others."""
    with_boxes = [load[:3] for load in loads if len(load.lo)] or [loads[0][:3]]
    lo, hi, values = map(_concatenate, zip(*with_boxes, strict=True))
    return Load(lo, hi, values, _joined_layers(kind, loads))


def merge(kind: Kind, shape: Shape, loads: Sequence[Load]) -> Load:
    return _compact(kind, shape, join(kind, loads))


def _shares(
    kind: Kind, lengths: Sequence[Sequence[int]], place: Sequence[int | None], pieces: Load
) -> Iterator[tuple[Child, Load]]:
    """What the pieces at one place give to each child. `lengths` has the children's on each axis.

    On each axis, the place is a child's number, or `None` if the pieces span some children. Their
    ends then count children, and not cells.
    """
    spanned = [axis for axis, at in enumerate(place) if at is None]
    axes = list(zip(lengths, place, strict=True))
    shape = tuple(len(sizes) if at is None else sizes[at] for sizes, at in axes)
    if len(spanned) == len(place):
        yield from _covers(kind, lengths, draw(kind, shape, pieces), pieces)
        return
    pieces = _compact(kind, shape, pieces)
    for child in itertools.product(
        *(range(len(sizes)) if at is None else [at] for sizes, at in axes)
    ):
        share = pieces
        for axis in spanned:
            share = _section(share, axis, child[axis], lengths[axis][child[axis]])
        yield child, share


def _section(pieces: Load, axis: int, child: int, length: int) -> Load:
    """The pieces that span one child on an axis. Their ends there become 0 and its length."""
    spans_it = (pieces.lo[:, axis] <= child) & (child < pieces.hi[:, axis])
    lo, hi = pieces.lo[spans_it], pieces.hi[spans_it]
    lo[:, axis], hi[:, axis] = 0, length
    layers = tuple(layer.take([child], axis) for layer in pieces.layers)
    return Load(lo, hi, pieces.values[spans_it], layers)


def _covers(
    kind: Kind, lengths: Sequence[Sequence[int]], totals: NDArray[Any], like: Load
) -> Iterator[tuple[Child, Load]]:
    """However many boxes cover a child, they go on as one. `totals` has each child's value."""
    untouched = draw(kind, totals.shape, like.without_boxes())
    for child in map(tuple, np.argwhere(totals != untouched).tolist()):
        hi = np.array(
            [[sizes[at] for sizes, at in zip(lengths, child, strict=True)]], like.hi.dtype
        )
        yield child, Load(np.zeros_like(hi), hi, np.array([totals[child]], like.values.dtype))


def _crop(layer: NDArray[Any], edges: Sequence[Sequence[int]], child: Child) -> NDArray[Any]:
    axes = zip(layer.shape, edges, child, strict=True)
    window = [
        slice(None) if size == 1 else slice(ends[at], ends[at + 1]) for size, ends, at in axes
    ]
    return layer[tuple(window)].copy()


def split(kind: Kind, edges: Sequence[Sequence[int]], load: Load) -> list[Load]:
    """The load of each child, in row order. `edges` has their edges on each axis, from 0."""
    rank, lengths = len(edges), [np.diff(ends).tolist() for ends in edges]
    shares: dict[Child, list[Load]] = {
        child: [load.without_boxes(*(_crop(layer, edges, child) for layer in load.layers))]
        for child in itertools.product(*(range(len(sizes)) for sizes in lengths))
    }
    lo, hi = _convert.boxes(load.lo, load.hi, rank)
    lo, hi, rows, starts = _core.cut_at_tiles(lo.ravel(), hi.ravel(), edges)
    lo, hi = lo.reshape(-1, rank), hi.reshape(-1, rank)
    values = np.ascontiguousarray(load.values)
    places = itertools.product(*([*range(len(sizes)), None] for sizes in lengths))
    for place, (start, end) in zip(places, itertools.pairwise(starts), strict=True):
        if start < end:
            pieces = Load(lo[start:end], hi[start:end], values.take(rows[start:end]))
            for child, share in _shares(kind, lengths, place, pieces):
                shares[child].append(share)
    return [join(kind, own) for own in shares.values()]
