"""A grid in its own units: `axes`, `loc` and `to_xarray`."""

from __future__ import annotations

from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arguments import plain, time_of
from ._axis import Axis, label_of, number_of
from ._core import RawAxis
from ._patch import Box, Patch
from ._windows import (
    Score,
    Seed,
    check_choices,
    plain_count,
    plain_footprint,
    plain_limit,
    random_number,
)

Cover: TypeAlias = Literal["touch", "centre", "center", "start", "overlap"]


class _UnknownLabel(KeyError):
    def __str__(self) -> str:
        return str(self.args[0])


def _position(axis: RawAxis, item: Any) -> Any:
    if axis.kind == "time":
        time = item if isinstance(item, str) else time_of(item)
        if time is None:
            raise TypeError(f"a time is a string, a date, a datetime or a datetime64, not {item!r}")
        return time
    if axis.kind != "labels":
        return number_of(item)
    if np.ndim(item) > 0:
        raise TypeError(f"loc takes one label or a slice of two, not {item!r}")
    cell = axis.cell_of(label_of(item))
    if cell is None:
        raise _UnknownLabel(f"{item!r} is not among the {axis.describe()}")
    return cell


def _positions(axis: RawAxis, item: Any) -> list[Any]:
    """One position, or the start and the end of a slice."""
    if not isinstance(item, slice):
        return [_position(axis, item)]
    if item.step is not None:
        raise TypeError("a slice in a grid's own units has no step")
    return [None if at is None else _position(axis, at) for at in (item.start, item.stop)]


def _typed_part(axis: RawAxis, item: Any) -> Any:
    """One axis's part of an index. Labels are text, and indices count from the first cell."""

    def typed(position: Any) -> Any:
        if position is None or axis.kind == "time":
            return position
        return axis.labels[position] if axis.kind == "labels" else position - axis.origin

    positions = list(map(typed, _positions(axis, item)))
    return slice(*positions) if isinstance(item, slice) else positions[0]


def _for_each_axis(key: Any, rank: int) -> list[Any]:
    items = list(key) if isinstance(key, tuple) else [key]
    dots = [at for at, item in enumerate(items) if item is Ellipsis]
    if len(dots) > 1 or len(items) - len(dots) > rank:
        raise IndexError(f"too many indices: the grid is {rank}-dimensional")
    gap = slice(dots[0], dots[0] + 1) if dots else slice(len(items), None)
    items[gap] = [slice(None)] * (rank - len(items) + len(dots))
    return items


class Locator:
    """A grid's `loc`: indexing by coordinates, times and labels. Call it to pick a cover rule."""

    def __init__(self, grid: Any, cover: Cover | None = None) -> None:
        self._grid = grid
        self._cover = cover

    def __call__(self, cover: Cover) -> Locator:
        if cover not in get_args(Cover):
            raise ValueError(f"{cover!r} is not a cover rule: use touch, centre, start or overlap")
        return Locator(self._grid, cover)

    def _box(self, key: Any, *, is_query: bool) -> Box:
        axes = self._grid._axes
        positions = []
        for axis, item in zip(axes, _for_each_axis(key, len(axes)), strict=True):
            try:
                positions.append(_positions(axis, item))
            except _UnknownLabel as error:
                if not is_query:
                    raise KeyError(str(error)) from None
                _core.warn(f"{error}, so its box is empty")
                positions.append([])
        return Box(self._grid, axes, positions, self._cover)

    def __getitem__(self, key: Any) -> Any:
        box = self._box(key, is_query=True)
        parts = box.to_aggregate()
        if parts.is_plain:
            return self._grid[parts.keys[0]]
        (first, *others) = box.to_show().keys
        is_one_cell = not others and not any(isinstance(index, slice) for index in first)
        return self._grid[first] if is_one_cell else Patch(box, parts)

    def __setitem__(self, key: Any, value: Any) -> None:
        box = self._box(key, is_query=False)
        # `grid.loc[box] += 1` has already changed the patch, and then assigns it to its own place.
        if not (isinstance(value, Patch) and value._is(box)):
            box.assign(value)

    def find_free(
        self,
        size: Any = None,
        limit: ArrayLike = 0,
        *,
        footprint: ArrayLike | None = None,
        within: Any = None,
        near: Any = None,
        rng: Seed | None = None,
        earliest: str | int | None = None,
    ) -> tuple[Any, ...] | None:
        """As the grid's `find_free`, in the grid's own units. The result indexes `loc`.

        `size` has a distance for an extent, a time such as "3d" or a `timedelta` for a time axis,
        and otherwise a number of cells. `within` and `near` are indices of `loc`, and `earliest`
        is an axis's column or its number. A footprint has an item for each cell.

        >>> import ndsegtree
        >>> shelf = ndsegtree.build(extent=(0, 2), shape=8)
        >>> shelf.loc[:0.5] += 1
        >>> shelf.loc.find_free(0.75)
        (slice(0.5, 1.25, None),)
        """
        check_choices(size, footprint, near, rng, earliest)
        if footprint is not None:
            if size is not None:
                raise TypeError("give a size or a footprint, not both")
            footprint = plain_footprint(footprint, self._grid.ndim)
            size = footprint.shape
        options = {"size": size, "within": self._typed(within), "near": self._typed(near)}
        options = plain({**options, "earliest": earliest, "free": 0})
        random = None if rng is None else random_number(rng)
        source = self._grid._grid_source()
        ends = _core.locate_free(source, options, plain_limit(limit), footprint, random)
        return None if ends is None else self._key(ends)

    def find_best(
        self,
        size: Any,
        op: Score = "sum",
        count: int = 1,
        least: bool = False,
        *,
        within: Any = None,
    ) -> list[tuple[Any, ...]]:
        """As the grid's `find_best`, with the units and the results of `loc.find_free`."""
        if plain_count(count) == 0:
            return []
        options = {"size": size, "op": op, "count": plain_count(count), "least": bool(least)}
        options = plain({**options, "within": self._typed(within)})
        return list(map(self._key, _core.locate_best(self._grid._grid_source(), options)))

    def _typed(self, key: Any) -> list[Any] | None:
        """An index of `loc`, as the command takes a box."""
        if key is None:
            return None
        axes = self._grid._axes
        return list(map(_typed_part, axes, _for_each_axis(key, len(axes))))

    def _key(self, ends: list[list[int]]) -> tuple[Any, ...]:
        return tuple(axis._part(*own) for axis, own in zip(self._grid.axes, ends, strict=True))

    def __iter__(self) -> Any:
        raise TypeError("loc is for indexing, and cannot be iterated over")


def _dimensions(axes: tuple[Axis, ...]) -> list[str]:
    names = [axis.name for axis in axes]
    is_own = [bool(name) and names.count(name) == 1 for name in names]
    return [name if is_own[at] else f"dim_{at}" for at, name in enumerate(names)]


def _xarray_coordinate(axis: Axis) -> Any:
    if axis.zone is None:
        return axis.centres
    import pandas

    return pandas.DatetimeIndex(axis.centres).tz_localize("UTC").tz_convert(axis.zone)


def _coordinates_of(grid: Any, position: int) -> tuple[Any, ...]:
    coordinates = []
    for axis in reversed(grid.axes):
        position, cell = divmod(position, len(axis))
        coordinates.append(axis._position(cell))
    return tuple(reversed(coordinates))


def cell_source(cells: Any, axes: list[RawAxis]) -> _core._CellSource:
    """A `Grid` or a tree as the core reads it in place. A tree is taken to have these axes."""
    return (cells, axes) if isinstance(cells, _core.ViewBase) else cells._contents()


class InOwnUnits:
    """What every kind of grid has for its axes."""

    __slots__ = ()

    @property
    def axes(self: Any) -> tuple[Axis, ...]:
        """What the positions along each axis mean."""
        return tuple(map(Axis, self._axes))

    @property
    def loc(self) -> Locator:
        """Indexing in the grid's own units. A slice leaves out its end.

        A sum, a mean or a count weighs each cell by the part of it that the box covers. An update
        follows the rule that the grid was built under, and must lie within the grid.

        >>> import ndsegtree
        >>> grid = ndsegtree.build(extent=(0, 1), shape=10, dtype=float)
        >>> grid.loc[0.3:0.7] += 2
        >>> float(grid.loc[:0.45].sum()), float(grid.loc(cover="touch")[:0.45].sum())
        (3.0, 4.0)
        """
        return Locator(self)

    @property
    def _blank(self: Any) -> float | None:
        """What a cell holds that no box has touched, unless it then holds nothing."""
        tree = getattr(self, "_shared", None)
        if tree is None or tree.storage == "lazy":
            return 0
        return None if tree.op in ("min", "max") else _core.identity(tree.dtype, tree.op)

    def _grid_source(self: Any) -> _core._GridSource:
        """The grid for a query or a search, which then reads only the cells that it needs."""
        return cell_source(self, self._axes), None

    def _has_data_for(self: Any, op: str) -> bool:
        return bool(self.size)

    def to_xarray(self: Any, name: str | None = None) -> Any:
        """A copy of the cells as an `xarray.DataArray`, with coordinates at the cells' centres.

        A map's coordinate system is its attribute `crs`.
        """
        try:
            import xarray
        except ImportError as error:
            raise ImportError("to_xarray needs xarray: pip install xarray") from error
        cells, axes = np.array(self), self.axes
        dimensions = _dimensions(axes)
        coordinates = dict(zip(dimensions, map(_xarray_coordinate, axes), strict=True))
        crs = next((axis.crs for axis in axes if axis.crs), None)
        attributes = {"crs": crs} if crs else {}
        return xarray.DataArray(cells, coordinates, dimensions, name, attributes)

    def idxmin(self: Any) -> tuple[Any, ...]:
        """As `argmin`, as a position on each axis that `loc` takes."""
        return _coordinates_of(self, self._flat_position("min"))

    def idxmax(self: Any) -> tuple[Any, ...]:
        """As `argmax`, as a position on each axis that `loc` takes."""
        return _coordinates_of(self, self._flat_position("max"))

    def _flat_position(self: Any, op: str) -> int:
        return int(getattr(self, f"arg{op}")())
