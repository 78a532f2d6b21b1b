"""How boxes get from their partitions to the tiles.

Joining every partition to every tile would take partitions x tiles tasks. So the grid is divided in
stages, each cutting a region into at most 16, while neighbouring partitions merge at a matching
rate.
"""

from __future__ import annotations

import itertools
import math
import operator
import sys
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import dask.array as da
import numpy as np
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import List, Task, TaskRef
from numpy.typing import NDArray

from .. import _convert
from .._errors import BoxError

Key: TypeAlias = tuple[Any, ...]
Ends: TypeAlias = NDArray[np.int64]

FAN_OUT = 16
#: A region of at most so many tiles goes straight to them, if it has few groups of boxes.
LAST_FAN_OUT = 64
MOST_MERGED = 8


class Bounds(NamedTuple):
    """The cells of a region."""

    lo: tuple[int, ...]
    hi: tuple[int, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(hi - lo for lo, hi in zip(self.lo, self.hi, strict=True))

    def sort(self, lo: Ends, hi: Ends) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The rows of the boxes that cut this region, and of those that cover it."""
        meets, covers = np.ones(len(lo), bool), np.ones(len(lo), bool)
        for axis, (start, end) in enumerate(zip(self.lo, self.hi, strict=True)):
            meets &= np.maximum(lo[:, axis], start) < np.minimum(hi[:, axis], end)
            covers &= (lo[:, axis] <= start) & (end <= hi[:, axis])
        return np.flatnonzero(meets & ~covers), np.flatnonzero(meets & covers)


class Region(NamedTuple):
    """A block of tiles: a range of chunk numbers on each axis."""

    tiles: tuple[range, ...]
    edges: tuple[tuple[int, ...], ...]

    @classmethod
    def whole(cls, chunks: Sequence[Sequence[int]]) -> Region:
        edges = tuple((0, *itertools.accumulate(map(int, sizes))) for sizes in chunks)
        return cls(tuple(range(len(sizes)) for sizes in chunks), edges)

    @property
    def bounds(self) -> Bounds:
        pairs = list(zip(self.tiles, self.edges, strict=True))
        return Bounds(
            tuple(edges[tiles.start] for tiles, edges in pairs),
            tuple(edges[tiles.stop] for tiles, edges in pairs),
        )

    @property
    def tile(self) -> tuple[int, ...] | None:
        """The chunk's index, if the region is a single tile."""
        single = all(len(tiles) == 1 for tiles in self.tiles)
        return tuple(tiles.start for tiles in self.tiles) if single else None

    def _cuts(self, groups: int) -> list[list[int]]:
        """On each axis, the chunk numbers at which the children start and end."""
        sides = [len(tiles) for tiles in self.tiles]
        is_last = groups <= MOST_MERGED and math.prod(sides) <= LAST_FAN_OUT
        counts = sides if is_last else _divisions(sides)
        return [
            [tiles.start + len(tiles) * part // count for part in range(count + 1)]
            for tiles, count in zip(self.tiles, counts, strict=True)
        ]

    def children(self, groups: int) -> list[Region]:
        """The regions, in row order, that so many groups of boxes are divided among."""
        sides = (itertools.starmap(range, itertools.pairwise(cuts)) for cuts in self._cuts(groups))
        return [Region(tiles, self.edges) for tiles in itertools.product(*sides)]

    def edges_of_children(self, groups: int) -> list[list[int]]:
        """On each axis, the cells at which the children start and end, from the region's first."""
        axes = zip(self._cuts(groups), self.edges, strict=True)
        return [[edges[cut] - edges[cuts[0]] for cut in cuts] for cuts, edges in axes]

    def merge_rate(self, groups: int) -> int:
        """How many groups of boxes to merge on entering a child, to end with a few at each tile."""
        stages = math.ceil(math.log2(max(2, math.prod(map(len, self.tiles)))) / math.log2(FAN_OUT))
        return max(1, min(MOST_MERGED, groups // 2, int(groups ** (1 / stages))))


def _divisions(sides: list[int]) -> list[int]:
    """The number of parts on each side of a block of tiles. The longest parts are halved first."""
    counts = [1] * len(sides)
    while 2 * math.prod(counts) <= FAN_OUT and counts != sides:
        axis = max(range(len(sides)), key=lambda axis: sides[axis] / counts[axis])
        counts[axis] = min(2 * counts[axis], sides[axis])
    return counts


def _reference(source: Key | list[Key]) -> Any:
    return List(*map(TaskRef, source)) if isinstance(source, list) else TaskRef(source)


class Builder:
    """A task graph under construction."""

    def __init__(self, name: str) -> None:
        self.name = name
        #: Dask takes `Task` objects as they are, where it would search and convert a tuple.
        self.steps: dict[Any, Task] = {}
        self.results: dict[Key, tuple[Any, ...]] = {}

    def add(self, step: str, function: Callable[..., Any], *inputs: Key | list[Key]) -> Key:
        key = (sys.intern(f"{step}-{self.name}"), len(self.steps))
        self.steps[key] = Task(key, function, *map(_reference, inputs))
        return key

    def finish(self, chunk: tuple[int, ...], function: Callable[..., Any], *inputs: Key) -> None:
        """Makes one chunk of the result."""
        self.results[(self.name, *chunk)] = (function, *inputs)

    def pick(self, key: Key, index: int) -> Key:
        """One item of a task's result, so that only that item has to travel."""
        return self.add("pick", operator.itemgetter(index), key)

    def merge(self, function: Callable[..., Any], keys: list[Key], rate: int) -> list[Key]:
        starts = range(0, len(keys), rate)
        return [self.add("merge", function, keys[start : start + rate]) for start in starts]

    def array(self, inputs: list[Any], chunks: Any, like: NDArray[Any]) -> da.Array:
        """The array of the chunks that have been finished."""
        steps = f"route-{self.name}"
        graph = HighLevelGraph.from_collections(steps, self.steps, inputs)
        layers: dict[str, Any] = {**graph.layers, self.name: self.results}
        graph = HighLevelGraph(layers, {**graph.dependencies, self.name: {steps}})
        return da.Array(graph, self.name, chunks, meta=like)

    def partitions(
        self, function: Callable[..., Any], shape: tuple[int, ...], clip: bool, *arrays: da.Array
    ) -> list[Key]:
        """One task for each partition: `function(lo, hi, *rest)` on its checked boxes."""
        first_rows = (0, *itertools.accumulate(arrays[0].chunks[0]))
        keys = []
        for index in range(arrays[0].numblocks[0]):
            blocks = [(each.name, *(index, 0)[: each.ndim]) for each in arrays]
            check = partial(_checked, function, shape, clip, index, first_rows[index])
            keys.append(self.add("check", check, *blocks))
        return keys


def _checked(
    function: Callable[..., Any],
    shape: tuple[int, ...],
    clip: bool,
    partition: int,
    first_row: float,
    *blocks: Any,
) -> Any:
    lengths = [len(block) for block in blocks if np.ndim(block)]
    if len(set(lengths)) > 1:
        raise ValueError(f"in partition {partition}, the arrays have different lengths: {lengths}")
    lo, hi = _convert.boxes(blocks[0], blocks[1], len(shape))
    bad = lo > hi if clip else (lo > hi) | (lo < 0) | (hi > shape)
    if bad.any():
        row, axis = map(int, np.argwhere(bad)[0])
        start, end = lo[row, axis], hi[row, axis]
        name = f"{row} of partition {partition}" if math.isnan(first_row) else first_row + row
        fault = "reversed on" if start > end else "out of bounds for"
        raise BoxError(
            f"row {name}: range {start}..{end} is {fault} axis {axis} of length {shape[axis]}"
        )
    return function(lo, hi, *blocks[2:])
