"""Grids in which some cells have no data, and the choice of a class for a saved grid."""

from __future__ import annotations

import dataclasses
import functools
import math
import sys
from collections.abc import Callable, Collection, Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _aggregates, _batches, _convert, _core, _files
from ._aggregates import are_default, with_nans
from ._axis import described
from ._core import Contents, Grid, ViewBase
from ._loc import InOwnUnits, cell_source
from ._reports import Reports
from ._trees import LazyTree, SegTree, SparseTree, tree_of
from ._windows import Searches

#: The aggregates that are both methods and functions of NumPy, and that `numpy.ma` has.
_METHODS = "sum prod mean min max argmin argmax std var all any".split()
_FUNCTIONS = {*_METHODS, "average", "median", "ptp"}
#: The aggregates that NumPy has in a form that leaves NaNs out, and `numpy.ma` lacks.
_BY_NANS = {"percentile", "quantile"}
#: The aggregates that a sparse grid answers from its boxes.
_BY_BOXES = {"sum", "mean", "min", "max", "median", "argmin", "argmax", "count"}
#: The aggregates that a grid with lengths answers so, as a whole or along one axis.
_BY_LINES = {"mean", "min", "max", "median"}


@dataclasses.dataclass
class Changes:
    """How often a masked grid has been changed, through itself or any view."""

    count: int = 0


class Kind(NamedTuple):
    """What a masked grid and its views have in common."""

    #: What a cell with no data holds.
    blank: int | float
    is_mean: bool
    #: The number that marked such cells in the raster that the grid started from.
    mark: float | None
    changes: Changes


def plain(item: Any) -> Any:
    """An argument, with its plain cells in place of each masked grid in it."""
    return _convert.replaced(item, MaskedGrid, lambda masked: masked._cells)


def _op_among(op: str = "sum", **_: Any) -> str:
    """The aggregate that the later arguments of a query name."""
    return op


class MaskedGrid(InOwnUnits, Searches, Reports, NDArrayOperatorsMixin):
    """A `Grid` or a tree in which some cells have no data, and stay out of every aggregate.

    `build`, `reduce` and `load` give one for a raster with nodata, and for a grid of means. A cell
    gets data when it is assigned or added to. Whatever reads the cells themselves, as `np.asarray`
    does, finds NaN in a dense grid of means, and otherwise the identity, such as 0.

    >>> import ndsegtree
    >>> grid = ndsegtree.build(from_=[10, 20, -9999, -9999], nodata=-9999)
    >>> float(grid.mean()), int(grid.min()), float(grid[2:].max())
    (15.0, 10, nan)
    >>> grid[3] += 0
    >>> grid.mask
    array([False, False,  True, False])
    """

    __module__ = "ndsegtree"

    def __init__(self, cells: Any, counts: Any, kind: Kind) -> None:
        self._cells = cells
        #: A sum of the same shape. A cell has data if its count is not 0, or if it is not blank.
        self._counts = counts
        self._kind = kind
        self._changes_seen = 0

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """It passes for the `Grid` or the tree that it holds, or as a `Grid` does."""
        caller, held = sys._getframe(1), type(self._cells)
        may_ask_for_grid = "Grid" in caller.f_code.co_names
        is_array = held is Grid and not may_ask_for_grid
        return np.ndarray if is_array and not _core.converts_others(caller) else held

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "_cells"), name)

    @property
    def mask(self) -> NDArray[np.bool_]:
        """True in each cell that has no data."""
        cells, blank = np.asarray(self._cells), self._kind.blank
        is_blank = np.isnan(cells) if math.isnan(blank) else cells == blank
        return np.asarray(is_blank & (np.asarray(self._counts) == 0))

    def to_masked_array(self) -> np.ma.MaskedArray[Any, Any]:
        """A copy of the cells, as one of NumPy's masked arrays."""
        return np.ma.MaskedArray(np.array(self._cells), self.mask)

    @property
    def _blank(self) -> float | None:
        return None

    def _with_cells(self, cells: Grid) -> Any:
        """A grid of some new cells, which has data where this one has."""
        return MaskedGrid(
            cells, Grid._of_array(np.asarray(self._counts)), self._kind._replace(changes=Changes())
        )

    def _with_nans(self) -> NDArray[Any]:
        return with_nans(np.array(self._cells), self.mask)

    def _contents(self) -> Contents:
        _, is_mean, mark, _ = self._kind
        contents: Contents = self._cells._contents()
        return contents.attach_counts(self._counts._contents(), is_mean, mark)

    def _grid_source(self) -> _core._GridSource:
        cells, counts = (cell_source(grid, self._axes) for grid in (self._cells, self._counts))
        return cells, (counts, self._kind.is_mean)

    def save(self, file: _files.File) -> None:
        """As `Grid.save`."""
        _files.write(self._contents(), file)

    def copy(self, *args: Any, **options: Any) -> Any:
        """An independent grid with the same cells, and with data in the same ones."""
        if args or options:
            return self._cells.copy(*args, **options)
        return open_grid(self._contents())

    def __copy__(self) -> Any:
        return self.copy()

    def __deepcopy__(self, memo: object) -> Any:
        return self.copy()

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_bytes, (self._contents().dumps(),)

    def __repr__(self) -> str:
        if self._is_sparse:
            return f"<MaskedGrid of {self._cells!r}>"
        lines = str(self.to_masked_array()).replace("\n", "\n" + " " * len("MaskedGrid("))
        return f"MaskedGrid({lines}){described(self._axes)}"

    def __len__(self) -> int:
        return len(self._cells)

    def __iter__(self) -> Iterator[Any]:
        return (self[index] for index in range(len(self)))

    def __bool__(self) -> bool:
        return bool(self._cells)

    def __contains__(self, value: object) -> bool:
        return value in self.to_masked_array().compressed()

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self._cells, dtype) if copy else np.asarray(self._cells, dtype)

    def __getitem__(self, key: Any) -> Any:
        part = self._cells[key]
        if not isinstance(part, Grid | ViewBase):
            return part
        return type(self)(part, self._counts[key], self._kind)

    @property
    def _axes(self) -> Any:
        """A genome's lines end with their last boxes, so a change may have made one longer."""
        changes = self._kind.changes
        if changes.count != self._changes_seen:
            self._changes_seen = changes.count
            if _core.has_inferred_lengths(self._own_axes):
                self._take_axes(self._contents().axes)
        return self._own_axes

    @functools.cached_property
    def _own_axes(self) -> Any:
        return self._cells._axes

    def _take_axes(self, axes: Any) -> None:
        self._own_axes = axes

    def _touch(self, key: Any) -> None:
        """Gives data to some cells. The counts of a mean are weights, and must not change."""
        self._kind.changes.count += 1
        if not self._kind.is_mean:
            self._counts[key] += 1

    def __setitem__(self, key: Any, value: Any) -> None:
        if type(key) is int and isinstance(value, Grid):
            _core.check_row_copy(sys._getframe(1))
        self._cells[plain(key)] = plain(value)
        self._note_assignment(key, value)

    def _note_assignment(self, key: Any, value: Any) -> None:
        if isinstance(value, MaskedGrid):
            self._counts[plain(key)] = value._counts
        else:
            self._touch(plain(key))

    def fill(self, value: Any) -> None:
        """Assign one value to every cell."""
        self._cells.fill(value)
        self._touch(...)

    def update(self, box: Any, *args: Any, **options: Any) -> None:
        """As a tree's `update`."""
        self._cells.update(box, *args, **options)
        self._touch(box)

    def update_many(
        self, lo: ArrayLike, hi: ArrayLike, *args: Any, clip: bool = False, **options: Any
    ) -> None:
        """As a `Grid`'s or a tree's `update_many`."""
        self._cells.update_many(lo, hi, *args, clip=clip, **options)
        self._kind.changes.count += 1
        if not self._kind.is_mean:
            self._counts.update_many(lo, hi, clip=clip)

    def clear(self) -> None:
        """As a tree's `clear`. No cell has data after it."""
        self._cells.clear()
        if self._is_sparse:
            self._counts.clear()
        else:
            self._counts.fill(0)

    def _filled_for(self, op: str) -> NDArray[Any]:
        """A copy of the cells, in which those with no data cannot change an aggregate."""
        blank = _core.identity(_convert.dtype_name(self.dtype), op)
        return np.where(self.mask, np.array(blank).astype(self.dtype), np.asarray(self._cells))

    def query(self, box: Any = ..., *args: Any, **options: Any) -> Any:
        """As a tree's `query`."""
        op = _op_among(*args, **options)
        if not isinstance(self._cells, LazyTree) or not self._needs_mask_for(op):
            return self._cells.query(box, *args, **options)
        cells, counts = np.atleast_1d(self._cells[box], self._counts[box])
        filled = MaskedGrid(cells, counts, self._kind)._filled_for(op)
        return LazyTree.from_array(filled).query(..., *args, **options)

    def query_many(self, lo: ArrayLike, hi: ArrayLike, *args: Any, **options: Any) -> Any:
        """As a `Grid`'s or a tree's `query_many`. A box with no data has the identity."""
        if self._needs_mask_for(_op_among(*args, **options)):
            return _batches.query_many(self, lo, hi, *args, **options)
        return self._cells.query_many(lo, hi, *args, **options)

    def _needs_mask_for(self, op: str) -> bool:
        """Whether the cells with no data would change an aggregate."""
        return op != "sum" or math.isnan(self._kind.blank)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        (target, *_) = options.get("out") or (None,)
        plain_options = {name: plain(option) for name, option in options.items()}
        result = getattr(ufunc, method)(*plain(inputs), **plain_options)
        if not isinstance(target, MaskedGrid) or ufunc.nout > 1:
            return result
        target._kind.changes.count += 1
        # Scaling or bounding the cells in place gives data only to those that it changes.
        is_in_place = any(item is target for item in inputs)
        if "where" not in options and (ufunc in (np.add, np.subtract) or not is_in_place):
            target._touch(...)
        return target

    def __array_function__(
        self, function: Any, types: Collection[type], args: tuple[Any, ...], options: dict[str, Any]
    ) -> Any:
        full_name = {"amin": "min", "amax": "max"}.get(function.__name__, function.__name__)
        name = full_name.removeprefix("nan")
        if args and args[0] is self:
            if full_name in _FUNCTIONS:
                return self._reduce(name, *args[1:], **options)
            if name in _FUNCTIONS | _BY_NANS:
                return getattr(np, f"nan{name}")(self._with_nans(), *args[1:], **options)
            if name == "count_nonzero":
                return function(self.to_masked_array().filled(0), *args[1:], **options)
        own_code = getattr(function, "_implementation", function)
        return own_code(*plain(args), **{key: plain(item) for key, item in options.items()})

    @property
    def _is_sparse(self) -> bool:
        return isinstance(self._counts, ViewBase)

    def _reduce(self, name: str, *args: Any, **options: Any) -> Any:
        """An aggregate of the cells that have data, which is NaN if none has."""
        if self._is_sparse and name in _BY_BOXES and are_default(*args, **options):
            return _aggregates.of_boxes(self, name)
        if getattr(self._cells, "modulus", None) and name in ("sum", "prod"):
            return getattr(self._cells, name)(*args, **options)
        return _aggregates.of_cells(self.to_masked_array(), name, *args, **options)

    def _flat_position(self, op: str) -> int:
        return int(self._reduce(f"arg{op}"))

    def _count_data(self) -> int:
        """How many cells have data."""
        return int(self.size - self.mask.sum())

    def _has_data_for(self, op: str) -> bool:
        return self._count_data() > 0

    def count_nonzero(self) -> int:
        """How many cells have data that is not zero."""
        return int(self._reduce("count"))

    def to_xarray(self, name: str | None = None) -> Any:
        """As `Grid.to_xarray`, with NaN in the cells that have no data."""
        return InOwnUnits.to_xarray(self, name).copy(data=self._with_nans())


def _method(name: str) -> Callable[..., Any]:
    def method(self: MaskedGrid, *args: Any, **options: Any) -> Any:
        return self._reduce(name, *args, **options)

    method.__name__ = name
    method.__doc__ = f"As `ndarray.{name}`, of the cells that have data."
    return method


for _name in _METHODS:
    setattr(MaskedGrid, _name, _method(_name))


def _within_lines(cells: Any, line_ends: list[int]) -> Any:
    """A grid of the same shape as some cells, with a one in each cell that is part of a line."""
    is_sparse = isinstance(cells, ViewBase) and cells._shared.storage == "sparse"
    ones: Any = (
        SparseTree(cells.shape) if is_sparse else Grid._new(np.dtype(np.int64), cells.shape, None)
    )
    labels = np.arange(len(line_ends))
    starts = np.zeros_like(labels)
    ones.update_many(np.column_stack([labels, starts]), np.column_stack([labels + 1, line_ends]))
    return ones


class RaggedGrid(MaskedGrid):
    """A grid whose lines have different lengths, as a genome's chromosomes do.

    The cells past the end of each line are masked. A view that has none of those is plain.
    """

    @property
    def _blank(self) -> Any:
        return self._cells._blank

    def _take_axes(self, axes: Any) -> None:
        self._own_axes = axes
        self._counts = _within_lines(self._cells, _core.line_ends(axes))

    def _touch(self, key: Any) -> None:
        if not _are_all_ones(self._counts[key]):
            self._kind.changes.count += 1

    @property
    def _has_lengths(self) -> bool:
        return bool(self._own_axes[0].lengths)

    def _contents(self) -> Contents:
        return self._cells._contents() if self._has_lengths else super()._contents()

    def _grid_source(self) -> _core._GridSource:
        if not self._has_lengths:
            return super()._grid_source()
        return cell_source(self._cells, self._axes), None

    def __getitem__(self, key: Any) -> Any:
        part = super().__getitem__(key)
        return part._cells if type(part) is RaggedGrid and _are_all_ones(part._counts) else part

    def _with_cells(self, cells: Any) -> Any:
        return cells if cells._axes[0].lengths else super()._with_cells(cells)

    def _note_assignment(self, key: Any, value: Any) -> None:
        self._touch(plain(key))

    def __repr__(self) -> str:
        return repr(self._cells)

    def update_many(self, *args: Any, **options: Any) -> None:
        """As a `Grid`'s or a tree's `update_many`."""
        self._cells.update_many(*args, **options)
        self._touch(...)

    def clear(self) -> None:
        """As a tree's `clear`."""
        self._cells.clear()

    def _needs_mask_for(self, op: str) -> bool:
        return op == "mean" if self._is_sparse else super()._needs_mask_for(op)

    def _reduce(self, name: str, axis: Any = None, *args: Any, **options: Any) -> Any:
        if name in ("sum", "prod"):
            return getattr(self._cells, name)(axis, *args, **options)
        if are_default(*args, **options):
            if axis is None and name in _BY_LINES | {"argmin", "argmax"}:
                return _aggregates.of_boxes(self, name)
            if isinstance(axis, int) and name in _BY_LINES and self.ndim == 2:
                reduced = self.reduce(along=axis, op=name)
                return reduced._with_nans() if _convert.lacks_data(reduced) else np.array(reduced)
        return super()._reduce(name, axis, *args, **options)

    def _count_data(self) -> int:
        return int(self._counts.sum())


#: What `build` and `load` give. Which it is depends on the table or the file.
AnyGrid: TypeAlias = Grid | SegTree | SparseTree | LazyTree | MaskedGrid


def _are_all_ones(counts: Any) -> bool:
    return bool(counts.sum() == counts.size)


def with_line_ends(grid: Any) -> Any:
    """A grid as it is, or as a `RaggedGrid` if some of its lines are shorter than the others."""
    line_ends = [] if _convert.lacks_data(grid) else _core.line_ends(grid._axes)
    if all(end == grid.shape[1] for end in line_ends):
        return grid
    op = "sum" if grid._blank == 0 else grid._shared.op
    blank = _core.identity(_convert.dtype_name(grid.dtype), op)
    return RaggedGrid(grid, _within_lines(grid, line_ends), Kind(blank, False, None, Changes()))


def _open_cells(contents: Contents) -> Any:
    """The grid of some contents, with no heed of any lengths."""
    if contents.kind == "array":
        return Grid._open(contents)
    if contents.kind != "masked":
        return tree_of(_core.SharedTree.open(contents))
    cells, counts, blank = contents.detach_counts()
    kind = Kind(blank, contents.is_mean, contents.nodata_mark, Changes())
    return MaskedGrid(_open_cells(cells), _open_cells(counts), kind)


def open_grid(contents: Contents) -> AnyGrid:
    """The grid of some contents, in whichever class suits them."""
    grid: AnyGrid = with_line_ends(_open_cells(contents))
    return grid


def _from_bytes(data: bytes) -> Any:
    """Pickles name this function, so it must stay where it is."""
    return open_grid(Contents.loads(data))
