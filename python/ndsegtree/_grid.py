"""`Grid`'s own methods, and the functions that make one.

The class is compiled, so that a slice loop never leaves Rust. The methods here are added to it.
"""

from __future__ import annotations

import math
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _convert, _files, _forward
from ._axis import are_plain, described
from ._convert import Shape
from ._core import Contents, Grid
from ._loc import InOwnUnits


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


def _copy(grid: Grid) -> Grid:
    copy = array(grid)
    if not are_plain(grid._axes):
        copy._set_axes(grid._axes)
    return copy


def _contents(grid: Any) -> Contents:
    name = _convert.dtype_name(grid.dtype)
    return Grid._contents(name, grid._axes, _convert.flat_values(grid._array(), name, None))


def _from_bytes(data: bytes) -> Grid:
    """Pickles of grids with axes name this function, so it must stay where it is."""
    return Grid._open(Contents.loads(data))


def _identity(dtype: np.dtype[Any], op: str) -> Any:
    if dtype.kind == "f":
        least, most = -math.inf, math.inf
    else:
        least, most = _convert.limits(dtype.name)
    return {"min": most, "max": least}.get(op, 0)


class _Methods:
    """What a `Grid` has beyond an `ndarray`, or does in its own way."""

    @property
    def ndim(self: Any) -> int:
        """The number of axes."""
        return len(self.shape)

    @property
    def size(self: Any) -> int:
        """The number of cells."""
        return math.prod(self.shape)

    @property
    def itemsize(self: Any) -> int:
        """The bytes in a cell."""
        return int(self.dtype.itemsize)

    @property
    def nbytes(self: Any) -> int:
        """The bytes in the cells, as for an `ndarray`."""
        return int(self.size * self.itemsize)

    def __repr__(self: Any) -> str:
        # The name is one letter shorter, and so is the indent.
        cells = repr(self._array()).removeprefix("array").replace("\n ", "\n")
        return f"Grid{cells}{described(self._axes)}"

    def copy(self: Any, order: str = "C") -> Any:
        """An independent `Grid` with the same cells, or an `ndarray` if the order is `"F"`."""
        return _copy(self) if order in ("C", "K", "A") else self._array().copy(order)

    def __copy__(self: Any) -> Grid:
        return _copy(self)

    def __deepcopy__(self: Any, memo: object) -> Grid:
        return _copy(self)

    def __reduce__(self: Any) -> tuple[Any, ...]:
        if are_plain(self._axes):
            return array, (self._array(),)
        return _from_bytes, (_contents(self).dumps(),)

    def fill(self: Any, value: Any) -> None:
        """As `ndarray.fill`."""
        if type(value) is int or isinstance(value, float) and self.dtype.kind == "f":
            self[...] = value
        else:
            self._array().fill(value)

    def save(self: Any, file: _files.File) -> None:
        """Save as a `.npz` that `ndsegtree.load`, the command and `numpy.load` all open.

        A path is replaced all at once, so a crash leaves any old file whole.
        """
        _files.write(_contents(self), file)

    def update_many(
        self: Any, lo: ArrayLike, hi: ArrayLike, values: ArrayLike = 1, *, clip: bool = False
    ) -> None:
        """Add to many boxes, without the GIL. The arguments are as for `SegTree.update_many`.

        >>> grid = zeros((4, 4), int)
        >>> grid.update_many([[0, 0], [1, 1]], [[2, 2], [9, 9]], [10, 1], clip=True)
        >>> grid.query_many([[0, 0], [2, 2]], [[2, 2], [4, 4]]).tolist()
        [41, 4]
        """
        lo, hi = _convert.boxes(lo, hi, self.ndim)
        typed = _convert.typed_values(_convert.values_of_boxes(values, len(lo)), self.dtype)
        self._update_many(lo.reshape(-1), hi.reshape(-1), typed, bool(clip))

    def query_many(
        self: Any,
        lo: ArrayLike,
        hi: ArrayLike,
        op: Literal["sum", "min", "max"] = "sum",
        *,
        clip: bool = False,
    ) -> NDArray[Any]:
        """The sum, min or max of each box, or that operation's identity if the box is empty."""
        lo, hi = _convert.boxes(lo, hi, self.ndim)
        wide = {"i": np.int64, "f": np.float64}.get(self.dtype.kind, np.uint64)
        answers = np.full(len(lo), _identity(self.dtype, op), wide)
        self._query_many(op, lo.reshape(-1), hi.reshape(-1), answers, bool(clip))
        dtype = _convert.widened(self.dtype) if op == "sum" else self.dtype
        return answers.astype(dtype, copy=False)


_forward.add_members(Grid, _Methods)
_forward.add_members(Grid, InOwnUnits)
_forward.add_ndarray(Grid)
