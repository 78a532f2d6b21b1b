"""A box that no one view can show: it crosses a seam, or covers parts of cells."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ._convert import lacks_data
from ._core import Parts


class Patch:
    """Several boxes of a grid, as one. Adding, sums, means and counts heed the parts' weights."""

    def __init__(self, grid: Any, parts: Parts) -> None:
        self._grid = grid
        self._parts = parts

    def _is(self, grid: Any, parts: Parts) -> bool:
        return self._grid is grid and self._parts == parts

    def _views(self) -> list[Any]:
        return [self._grid[key] for key in self._parts.keys]

    def _views_with_data(self) -> list[Any]:
        """The views that have any data, or all of them if none has."""
        views = self._views()
        return [view for view in views if _count_data(view)] or views

    def _total(self, of_view: Callable[[Any], Any]) -> Any:
        terms = [
            of_view(view) if _count_data(view) or not view.size else 0 for view in self._views()
        ]
        return sum(terms) if self._parts.are_whole else np.float64(self._parts.weighted_sum(terms))

    def _change(self, change: Callable[[Any, Any], Any], value: Any) -> Patch:
        if np.ndim(value) > 0:
            raise TypeError("a box that crosses a seam or covers parts of cells takes one number")
        values = [value] * len(self._parts.keys)
        if not self._parts.are_whole:
            if change not in (operator.iadd, operator.isub):
                raise TypeError("a part of a cell can only be added to, or subtracted from")
            if self._grid.dtype.kind != "f":
                raise TypeError(f"parts of cells need a grid of floats, not {self._grid.dtype}")
            values = self._parts.shares(value)
        for view, share in zip(self._views(), values, strict=True):
            change(view, share)
        return self

    def __iadd__(self, value: Any) -> Patch:
        return self._change(operator.iadd, value)

    def __isub__(self, value: Any) -> Patch:
        return self._change(operator.isub, value)

    def __imul__(self, value: Any) -> Patch:
        return self._change(operator.imul, value)

    def __ior__(self, value: Any) -> Patch:
        return self._change(operator.ior, value)

    def __iand__(self, value: Any) -> Patch:
        return self._change(operator.iand, value)

    def __ixor__(self, value: Any) -> Patch:
        return self._change(operator.ixor, value)

    def fill(self, value: Any) -> None:
        """Assign one value to every cell."""
        self._change(lambda view, value: view.fill(value), value)

    def sum(self, axis: None = None, dtype: None = None, out: None = None) -> Any:
        """The sum of the cells, each times the fraction of it that is covered."""
        _check_whole(axis, dtype, out)
        modulus = getattr(self._grid, "modulus", None)
        if modulus is None:
            return self._total(lambda view: view.sum())
        if not self._parts.are_whole:
            raise TypeError("a modular grid has no parts of cells")
        return self._total(lambda view: int(view.sum())) % modulus

    def mean(self, axis: None = None, dtype: None = None, out: None = None) -> Any:
        """The mean of the cells, with the same weights."""
        _check_whole(axis, dtype, out)
        total = self._total(
            lambda view: view.mean() * float(_count_data(view)) if view.size else 0.0
        )
        return np.float64(total) / float(self._total(_count_data))

    def count_nonzero(self) -> Any:
        """How many cells are not zero, with the same weights."""
        return self._total(lambda view: view.count_nonzero())

    def min(self, axis: None = None, out: None = None) -> Any:
        """The least cell that the box touches."""
        _check_whole(axis, out)
        return np.min([view.min() for view in self._views_with_data()])

    def max(self, axis: None = None, out: None = None) -> Any:
        """The greatest cell that the box touches."""
        _check_whole(axis, out)
        return np.max([view.max() for view in self._views_with_data()])

    def idxmin(self) -> Any:
        """The coordinates of a least cell."""
        views = self._views_with_data()
        return views[np.argmin([view.min() for view in views])].idxmin()

    def idxmax(self) -> Any:
        """The coordinates of a greatest cell."""
        views = self._views_with_data()
        return views[np.argmax([view.max() for view in views])].idxmax()

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        """A copy of the cells that the box touches, joined across any seam, with no weights."""
        if copy is False:
            raise ValueError("the cells of several boxes must be copied to make one array")

        sides = self._parts.sides

        def blocks(key: tuple[int | slice, ...]) -> Any:
            if len(key) == len(sides):
                return np.asarray(self._grid[key])
            inner = [blocks((*key, cells)) for cells in sides[len(key)]]
            return inner[0] if isinstance(sides[len(key)][0], int) else inner

        return np.asarray(np.block(blocks(())), dtype)

    def __repr__(self) -> str:
        return f"<Patch of {len(self._parts.keys)} boxes>"


def _count_data(view: Any) -> int:
    return int(view._count_data() if lacks_data(view) else view.size)


def _check_whole(*options: object) -> None:
    if any(option is not None for option in options):
        raise TypeError("this box is aggregated only as a whole: np.asarray copies its cells")
