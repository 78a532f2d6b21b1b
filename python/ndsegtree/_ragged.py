"""A grid whose lines have different lengths, as a genome's chromosomes do."""

from __future__ import annotations

from typing import Any

import numpy as np

from . import _convert, _core, _files
from ._core import Contents, ViewBase
from ._creation import zeros
from ._masked import Changes, Kind, MaskedGrid, plain
from ._trees import SparseTree

#: The aggregates that the command's own code computes, for a whole grid or along one axis.
_BY_THE_CORE = {"mean", "min", "max", "median"}


def _within_lines(cells: Any, line_ends: list[int]) -> Any:
    """A grid of the same shape as some cells, with a one in each cell that is part of a line."""
    is_sparse = isinstance(cells, ViewBase) and cells._shared.storage == "sparse"
    ones: Any = SparseTree(cells.shape) if is_sparse else zeros(cells.shape, np.int64)
    labels = np.arange(len(line_ends))
    starts = np.zeros_like(labels)
    ones.update_many(np.column_stack([labels, starts]), np.column_stack([labels + 1, line_ends]))
    return ones


class RaggedGrid(MaskedGrid):
    """The cells past the end of each line are masked. A view that has none of those is plain."""

    @property
    def _blank(self) -> Any:
        return self._cells._blank

    def _take_axes(self, axes: Any) -> None:
        self._own_axes = axes
        self._counts = _within_lines(self._cells, _core.line_ends(axes))

    def _touch(self, key: Any) -> None:
        if not _are_all_ones(self._counts[key]):
            self._kind.changes.count += 1

    def _contents(self) -> Contents:
        has_lengths = bool(self._own_axes[0].lengths)
        return self._cells._contents() if has_lengths else super()._contents()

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

    def _for_queries(self, op: str = "sum", **options: Any) -> Any:
        return self._cells if self._is_sparse else super()._for_queries(op, **options)

    def _reduce(self, name: str, axis: Any = None, *args: Any, **options: Any) -> Any:
        name = {"amin": "min", "amax": "max"}.get(name, name)
        if name in ("sum", "prod"):
            return getattr(self._cells, name)(axis, *args, **options)
        if not args and all(option is None for option in options.values()):
            if axis is None and name in _BY_THE_CORE | {"argmin", "argmax"}:
                return self._reduce_boxes(name)
            if isinstance(axis, int) and name in _BY_THE_CORE and self.ndim == 2:
                reduced = self.reduce(along=axis, op=name)
                return reduced._with_nans() if _convert.lacks_data(reduced) else np.array(reduced)
        return super()._reduce(name, axis, *args, **options)

    def _count_data(self) -> int:
        return int(self._counts.sum())


def _are_all_ones(counts: Any) -> bool:
    return bool(counts.sum() == counts.size)


def with_line_ends(grid: Any) -> Any:
    """A grid as it is, or as a `RaggedGrid` if some of its lines are shorter than the others."""
    line_ends = [] if _convert.lacks_data(grid) else _core.line_ends(grid._axes)
    if all(end == grid.shape[1] for end in line_ends):
        return grid
    op = "sum" if grid._blank == 0 else grid._shared.op
    blank = {"product": 1, "and": -1}.get(op) or _convert.identity(
        _convert.dtype_name(grid.dtype), op
    )
    return RaggedGrid(grid, _within_lines(grid, line_ends), Kind(blank, False, None, Changes()))


_files.OPENERS["ragged"] = with_line_ends
