"""A box that no plain view shows: it covers parts of cells, crosses a seam, or leaves the grid."""

from __future__ import annotations

import operator
from collections.abc import Callable, Collection, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import DTypeLike, NDArray

from ._aggregates import are_default, no_place
from ._axis import Axis
from ._convert import lacks_data, replaced
from ._core import Parts, RawAxis

#: What changes the cells of a view in place, given the view and a value.
Change = Callable[[Any, Any], Any]


class Box(NamedTuple):
    """A box of a grid, in the grid's own units."""

    grid: Any
    axes: list[RawAxis]
    #: For each axis: one position, the two ends of a slice, or nothing for an unknown label.
    positions: list[list[Any]]
    cover: str | None

    def to_aggregate(self) -> Parts:
        return Parts.to_aggregate(self.axes, self.positions, self.cover, self.grid._blank)

    def to_show(self) -> Parts:
        return Parts.to_show(self.axes, self.positions, self.cover)

    def to_change(self, value: Any, *, adds: bool) -> list[tuple[tuple[int | slice, ...], Any]]:
        """The index of each part that an update changes, with that part's share of the value."""
        if [] in self.positions:
            raise KeyError("the grid has no such label")
        adds &= getattr(self.grid, "modulus", None) is None
        parts = Parts.to_change(self.axes, self.positions, self.cover, adds)
        if np.ndim(value) > 0 and not parts.is_one_box:
            raise TypeError("a box that crosses a seam or covers parts of cells takes one number")
        if parts.are_whole:
            return [(key, value) for key in parts.keys]
        if not adds:
            raise TypeError("a part of a cell can only be added to, or subtracted from")
        if self.grid.dtype.kind != "f":
            raise TypeError(
                f"parts of cells need a grid of floats, not {self.grid.dtype}: build it with "
                "dtype=float, or count those cells in full with loc(cover='touch')"
            )
        return list(zip(parts.keys, parts.shares(value), strict=True))

    def assign(self, value: Any) -> None:
        for key, share in self.to_change(value, adds=False):
            self.grid[key] = share

    def change(self, change: Change, value: Any, *, adds: bool) -> None:
        for key, share in self.to_change(value, adds=adds):
            self.grid[key] = change(self.grid[key], share)


class Patch(NDArrayOperatorsMixin):
    """Several parts of a grid, as one. Adding, sums, means and counts heed the parts' weights.

    For anything else, it stands for the cells of the grid that the box touches.
    """

    def __init__(self, box: Box, parts: Parts) -> None:
        self._box = box
        self._parts = parts

    def _is(self, box: Box) -> bool:
        return self._box.grid is box.grid and self._box[2:] == box[2:]

    def _cells(self) -> Any:
        """The cells that the box touches: a view, or a copy if they lie across a seam."""
        grid, shown = self._box.grid, self._box.to_show()
        if shown.is_one_box:
            return grid[shown.keys[0]]
        sides = shown.sides

        def blocks(key: tuple[int | slice, ...]) -> Any:
            if len(key) == len(sides):
                return np.asarray(grid[key])
            inner = [blocks((*key, cells)) for cells in sides[len(key)]]
            return inner[0] if isinstance(sides[len(key)][0], int) else inner

        return np.block(blocks(()))

    def _view(self) -> Any:
        shown = self._box.to_show()
        if not shown.is_one_box:
            raise TypeError(
                "this box crosses a seam, so it is no view: np.asarray copies its cells"
            )
        return self._box.grid[shown.keys[0]]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") or name in ("_box", "_parts"):
            raise AttributeError(name)
        return getattr(self._cells(), name)

    def __len__(self) -> int:
        return len(self._cells())

    def __iter__(self) -> Iterator[Any]:
        yield from self._cells()

    def __getitem__(self, key: Any) -> Any:
        return self._cells()[key]

    def __setitem__(self, key: Any, value: Any) -> None:
        self._view()[key] = value

    def __bool__(self) -> bool:
        return bool(self._cells())

    def __repr__(self) -> str:
        return f"<Patch of {len(self._parts.keys)} boxes, which touch {self._cells()!r}>"

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        """The cells that the box touches, joined across any seam, with no weights."""
        cells = self._view() if copy is False else self._cells()
        return np.array(cells, dtype) if copy else np.asarray(cells, dtype)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        (target, *_) = options.get("out") or (None,)
        is_in_place = target is self and isinstance(inputs[0], Patch) and inputs[0]._is(self._box)
        if not (is_in_place and method == "__call__" and len(inputs) == 2 and len(options) == 1):
            if isinstance(target, Patch):
                options["out"] = (target._view(),)
            result = getattr(ufunc, method)(*_plain(inputs), **options)
            return target if isinstance(target, Patch) else result

        def change(view: Any, value: Any) -> Any:
            return ufunc(view, value, out=view) if np.ndim(view) else ufunc(view, value)

        self._box.change(change, _plain(inputs[1]), adds=False)
        return self

    def __iadd__(self, value: Any) -> Patch:
        self._box.change(operator.iadd, _plain(value), adds=True)
        return self

    def __isub__(self, value: Any) -> Patch:
        self._box.change(operator.isub, _plain(value), adds=True)
        return self

    def fill(self, value: Any) -> None:
        """Assign one value to every cell."""
        self._box.assign(value)

    def __array_function__(
        self, function: Any, types: Collection[type], args: tuple[Any, ...], options: dict[str, Any]
    ) -> Any:
        name = {"amin": "min", "amax": "max", "average": "mean"}.get(
            function.__name__, function.__name__
        )
        if args and args[0] is self and "weights" not in options:
            if name in ("sum", "mean", "min", "max", "count_nonzero"):
                return getattr(self, name)(*args[1:], **options)
            if name in ("nansum", "nanmean"):
                return self._weigh_cells(
                    name.removeprefix("nan"), *args[1:], skips_nans=True, **options
                )
        return function(*_plain(args), **{key: _plain(item) for key, item in options.items()})

    def _views(self) -> list[Any]:
        return [self._box.grid[key] for key in self._parts.keys]

    def _total(self, of_view: Callable[[Any], Any]) -> Any:
        terms = [
            of_view(view) if _count_data(view) or not view.size else 0 for view in self._views()
        ]
        return sum(terms) if self._parts.are_whole else np.float64(self._parts.weighted_sum(terms))

    def _weights(self) -> NDArray[np.float64]:
        """The part of each touched cell that the box covers."""
        (shown,) = self._box.to_show().keys
        kept = [axis for axis, index in enumerate(shown) if isinstance(index, slice)]
        weights = np.zeros(self._view().shape)
        for key, weight in zip(self._parts.keys, self._parts.shares(1.0), strict=True):
            weights[tuple(_counted_from(key[axis], shown[axis]) for axis in kept)] = weight
        return weights

    def _weigh_cells(
        self, name: str, axis: Any = None, *, skips_nans: bool = False, **options: Any
    ) -> Any:
        """A sum or a mean with NumPy's options, from a copy of the cells."""
        view, zeros = self._view(), self._parts.zeros_outside
        if name == "mean" and zeros and axis is not None:
            raise _runs_past_end(name)
        cells = np.array(view)
        has_data = ~view.mask if lacks_data(view) else np.ones(cells.shape, bool)
        if skips_nans:
            has_data &= cells == cells
        weights = has_data if self._parts.are_whole else self._weights() * has_data
        total = np.sum(np.where(has_data, cells, 0) * weights, axis, **options)
        if name == "sum":
            return total
        return total / (np.sum(weights, axis, keepdims=options.get("keepdims", False)) + zeros)

    def sum(self, axis: Any = None, **options: Any) -> Any:
        """The sum of the cells, each times the fraction of it that is covered."""
        if not are_default(axis, **options):
            return self._weigh_cells("sum", axis, **options)
        grid = self._box.grid
        has_gaps = lacks_data(grid) and grid._blank is None
        if has_gaps and not any(view._has_data_for("sum") for view in self._views()):
            return np.float64(np.nan)
        modulus = getattr(grid, "modulus", None)
        if modulus is None:
            return self._total(lambda view: view.sum())
        if self._box.cover == "overlap" and not self._parts.are_whole:
            raise TypeError("a modular grid has no parts of cells")
        return sum(int(view.sum()) for view in self._views()) % modulus

    def mean(self, axis: Any = None, **options: Any) -> Any:
        """The mean of the cells, with the same weights."""
        if not are_default(axis, **options):
            return self._weigh_cells("mean", axis, **options)
        views = self._views()
        counts = [float(_count_data(view)) for view in views]
        # A view's own sum could wrap, and its mean cannot.
        sums = [
            view.mean() * count if count else 0.0 for view, count in zip(views, counts, strict=True)
        ]
        return np.float64(self._parts.mean(sums, counts))

    def count_nonzero(self, axis: Any = None, **options: Any) -> Any:
        """How many cells are not zero, with the same weights."""
        if not are_default(axis, **options):
            return np.sum((np.asarray(self) != 0) * self._weights(), axis, **options)
        return self._total(lambda view: view.count_nonzero())

    def _extreme(self, name: str, axis: Any, options: dict[str, Any]) -> Any:
        has_zeros = self._parts.zeros_outside > 0
        if not are_default(axis, **options):
            extremes = getattr(self._cells(), name)(axis, **options)
            if has_zeros and np.any(extremes > 0 if name == "min" else extremes < 0):
                raise _runs_past_end(name)
            return extremes
        extremes = [getattr(view, name)() for view in self._views() if view._has_data_for(name)]
        extreme = self._parts.extreme(name, [_number(cell) for cell in extremes])
        return np.float64(extreme) if extreme != extreme else self._box.grid.dtype.type(extreme)

    def min(self, axis: Any = None, **options: Any) -> Any:
        """The least cell that the box touches."""
        return self._extreme("min", axis, options)

    def max(self, axis: Any = None, **options: Any) -> Any:
        """The greatest cell that the box touches."""
        return self._extreme("max", axis, options)

    def _place_of(self, name: str) -> tuple[Any, ...]:
        grid, keys = self._box.grid, self._parts.keys
        extremes = [
            _first_extreme(grid, key, name) for key in keys if grid[key]._has_data_for(name)
        ]
        cell = self._parts.place_of(name, extremes)
        if cell is None:
            raise no_place(f"idx{name}")
        places = zip(self._box.axes, cell, keys[0], strict=True)
        return tuple(Axis(axis)._position(at) for axis, at, key in places if type(key) is slice)

    def idxmin(self) -> Any:
        """The coordinates of a least cell in the grid."""
        return self._place_of("min")

    def idxmax(self) -> Any:
        """The coordinates of a greatest cell in the grid."""
        return self._place_of("max")


def _plain(item: Any) -> Any:
    """An argument, with its cells in place of each patch in it."""
    return replaced(item, Patch, Patch._cells)


def _first_extreme(grid: Any, key: tuple[int | slice, ...], name: str) -> tuple[Any, list[int]]:
    """The least or greatest cell in a box of a grid, and its index in the grid."""
    position = grid[key]._flat_position(name)
    cell: list[int] = []
    for index in reversed(key):
        start, stop = _ends(index)
        position, offset = divmod(position, stop - start)
        cell.insert(0, start + offset)
    return _number(grid[tuple(cell)]), cell


def _number(cell: Any) -> int | float:
    return float(cell) if isinstance(cell, float | np.floating) else int(cell)


def _ends(index: int | slice) -> tuple[int, int]:
    return (index.start, index.stop) if isinstance(index, slice) else (index, index + 1)


def _counted_from(index: int | slice, outer: Any) -> slice:
    start, stop = _ends(index)
    return slice(start - outer.start, stop - outer.start)


def _count_data(view: Any) -> int:
    return int(view._count_data() if lacks_data(view) else view.size)


def _runs_past_end(name: str) -> TypeError:
    return TypeError(
        f"this box runs past the grid's last box, so it has a {name} only as a whole: "
        "leave out that end of the slice to stop where the grid does"
    )
