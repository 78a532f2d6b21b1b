"""The functions that make a `Grid`, in place of NumPy's that make an array."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _convert
from ._convert import Shape
from ._core import Grid


def _new(shape: Shape, dtype: DTypeLike | None, order: str, value: Any = None) -> Grid:
    if order not in ("C", "K", "A"):
        raise ValueError(f"a Grid is in C order, not {order!r}: leave out the order")
    known = np.dtype(dtype)
    native = known if known.isnative else known.newbyteorder("=")
    grid = Grid._new(native, _convert.shape_of(shape), value)
    if grid is None:
        raise TypeError(
            f"a Grid holds bools, integers, float32 or float64, not {known}: use NumPy's array"
        )
    return grid


def zeros(shape: Shape, dtype: DTypeLike | None = float, order: Literal["C"] = "C") -> Grid:
    """A `Grid` of zeros, in place of `numpy.zeros`.

    >>> grid = zeros((3, 4), "int32")
    >>> grid[:2, 1:] += 5
    >>> grid[grid == 0] = -1
    >>> grid
    Grid([[-1,  5,  5,  5],
          [-1,  5,  5,  5],
          [-1, -1, -1, -1]], dtype=int32)
    """
    return _new(shape, dtype, order)


def ones(shape: Shape, dtype: DTypeLike | None = float, order: Literal["C"] = "C") -> Grid:
    """A `Grid` of ones, in place of `numpy.ones`.

    >>> ones(3)
    Grid([1., 1., 1.])
    """
    return full(shape, 1, np.dtype(dtype), order)


def full(
    shape: Shape, fill_value: ArrayLike, dtype: DTypeLike | None = None, order: Literal["C"] = "C"
) -> Grid:
    """A `Grid` of one value, in place of `numpy.full`.

    >>> full(3, 7, "uint8")
    Grid([7, 7, 7], dtype=uint8)
    """
    values = np.full(np.shape(fill_value), fill_value, dtype)
    if values.ndim == 0:
        return _new(shape, values.dtype, order, values[()])
    grid = _new(shape, values.dtype, order)
    grid[...] = values
    return grid


def zeros_like(a: ArrayLike, dtype: DTypeLike | None = None, *, shape: Shape | None = None) -> Grid:
    """A `Grid` of zeros with an array's shape and dtype, in place of `numpy.zeros_like`.

    >>> zeros_like([[True, False]])
    Grid([[False, False]])
    """
    model = a if isinstance(a, Grid) else np.asarray(a)
    return zeros(model.shape if shape is None else shape, model.dtype if dtype is None else dtype)


def array(object: ArrayLike, dtype: DTypeLike | None = None, *, ndmin: int = 0) -> Grid:
    """A `Grid` with a copy of an array's cells, in place of `numpy.array`.

    >>> float(array([[1, 2], [3, 4]], float).max())
    4.0
    """
    cells = np.asarray(object, dtype)
    grid = zeros((1,) * (ndmin - cells.ndim) + cells.shape, cells.dtype)
    grid[...] = cells
    return grid


# Pickles name this function, under the name that users know it by.
array.__module__ = "ndsegtree"
