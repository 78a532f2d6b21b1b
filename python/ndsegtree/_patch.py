"""A box that no one view can show: it crosses a seam, or covers parts of cells."""

from __future__ import annotations

import itertools
import math
import operator
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray


class Part(NamedTuple):
    """Some of an axis's cells, and the fraction of each that a box covers."""

    cells: int | slice
    weight: float = 1.0


class Patch:
    """Several boxes of a grid, as one. Adding, sums, means and counts heed the parts' weights."""

    def __init__(self, grid: Any, sides: list[list[Part]]) -> None:
        self._grid = grid
        self._sides = sides

    def _is(self, grid: Any, sides: list[list[Part]]) -> bool:
        return self._grid is grid and self._sides == sides

    def _boxes(self) -> Iterator[tuple[tuple[int | slice, ...], float]]:
        for parts in itertools.product(*self._sides):
            yield tuple(part.cells for part in parts), math.prod(part.weight for part in parts)

    def _total(self, of_view: Callable[[Any], Any]) -> Any:
        terms = [(of_view(self._grid[box]), weight) for box, weight in self._boxes()]
        if all(weight == 1 for _, weight in terms):
            return sum(term for term, _ in terms)
        return np.float64(sum(float(term) * weight for term, weight in terms))

    def _change(self, change: Callable[[Any, Any], Any], value: Any) -> Patch:
        if np.ndim(value) > 0:
            raise TypeError("a box that crosses a seam or covers parts of cells takes one number")
        if any(weight != 1 for _, weight in self._boxes()):
            if change not in (operator.iadd, operator.isub):
                raise TypeError("a part of a cell can only be added to, or subtracted from")
            if self._grid.dtype.kind != "f":
                raise TypeError(f"parts of cells need a grid of floats, not {self._grid.dtype}")
        for box, weight in self._boxes():
            change(self._grid[box], value if weight == 1 else value * weight)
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
        if any(weight != 1 for _, weight in self._boxes()):
            raise TypeError("a modular grid has no parts of cells")
        return self._total(lambda view: int(view.sum())) % modulus

    def mean(self, axis: None = None, dtype: None = None, out: None = None) -> Any:
        """The mean of the cells, with the same weights."""
        _check_whole(axis, dtype, out)
        total = self._total(lambda view: view.mean() * float(view.size) if view.size else 0.0)
        return np.float64(total) / float(self._total(lambda view: view.size))

    def count_nonzero(self) -> Any:
        """How many cells are not zero, with the same weights."""
        return self._total(lambda view: view.count_nonzero())

    def min(self, axis: None = None, out: None = None) -> Any:
        """The least cell that the box touches."""
        _check_whole(axis, out)
        return np.min([self._grid[box].min() for box, _ in self._boxes()])

    def max(self, axis: None = None, out: None = None) -> Any:
        """The greatest cell that the box touches."""
        _check_whole(axis, out)
        return np.max([self._grid[box].max() for box, _ in self._boxes()])

    def idxmin(self) -> Any:
        """The coordinates of a least cell."""
        views = [self._grid[box] for box, _ in self._boxes()]
        return views[np.argmin([view.min() for view in views])].idxmin()

    def idxmax(self) -> Any:
        """The coordinates of a greatest cell."""
        views = [self._grid[box] for box, _ in self._boxes()]
        return views[np.argmax([view.max() for view in views])].idxmax()

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        """A copy of the cells that the box touches, joined across any seam, with no weights."""
        if copy is False:
            raise ValueError("the cells of several boxes must be copied to make one array")

        def blocks(key: tuple[int | slice, ...]) -> Any:
            if len(key) == len(self._sides):
                return np.asarray(self._grid[key])
            inner = [blocks((*key, part.cells)) for part in self._sides[len(key)]]
            return inner[0] if isinstance(self._sides[len(key)][0].cells, int) else inner

        return np.asarray(np.block(blocks(())), dtype)

    def __repr__(self) -> str:
        return f"<Patch of {math.prod(map(len, self._sides))} boxes>"


def _check_whole(*options: object) -> None:
    if any(option is not None for option in options):
        raise TypeError("this box is aggregated only as a whole: np.asarray copies its cells")
