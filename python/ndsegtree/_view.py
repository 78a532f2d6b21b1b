"""A box of a grid, which behaves as a NumPy view does."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, TypeAlias, cast

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import DTypeLike, NDArray

from . import _aggregates, _convert, _numpy_protocol
from ._axis import described
from ._core import USE_A_GRID, ViewBase
from ._loc import InOwnUnits
from ._reports import Reports
from ._windows import Searches

if TYPE_CHECKING:
    from typing_extensions import Self

Axis: TypeAlias = int | tuple[int, ...] | None

_UFUNCS: dict[np.ufunc, str] = {
    np.add: "add",
    np.subtract: "subtract",
    np.multiply: "multiply",
    np.minimum: "min",
    np.maximum: "max",
    np.bitwise_and: "and",
    np.bitwise_or: "or",
    np.bitwise_xor: "xor",
    np.gcd: "gcd",
}
_REDUCERS: dict[str, np.ufunc] = {
    "sum": np.add,
    "product": np.multiply,
    "min": np.minimum,
    "max": np.maximum,
}
_OPTIONS = {"dtype", "out", "keepdims", "initial", "where"}
#: The most cells of a sparse grid that are copied to find an extreme or a count.
_MOST_SPARSE_COPIED = 2**26


class View(ViewBase, InOwnUnits, Searches, Reports, NDArrayOperatorsMixin):
    """A box of a grid, made by indexing it. Changing the view changes the grid.

    In-place operators and aggregates go through the tree. Anything else that NumPy can do, such as
    `view * 2` or `np.sqrt(view)`, works on a copy of the cells and gives an array.

    >>> import ndsegtree, numpy as np
    >>> grid = ndsegtree.SegTree((4, 6))
    >>> top = grid[:2]
    >>> top[:, -2:] += 5
    >>> np.asarray(grid[1])
    array([0, 0, 0, 0, 5, 5])
    """

    __module__ = "ndsegtree"
    __slots__ = ()

    @property
    def ndim(self) -> int:
        """The number of axes."""
        return len(self.shape)

    @property
    def size(self) -> int:
        """The number of cells."""
        return math.prod(self.shape)

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of a cell. For int128 it is `object`, and cells are Python integers."""
        return _convert.numpy_dtype(self._shared.dtype)

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[Any]:
        return (self[index] for index in range(len(self)))

    def __bool__(self) -> bool:
        if self.size != 1:
            raise ValueError("the truth value of a grid is ambiguous unless it has one cell")
        return bool(np.asarray(self))

    def __contains__(self, value: object) -> bool:
        return value in np.asarray(self)

    def __repr__(self) -> str:
        box = ", ".join(f"{lo}:{hi}" for lo, hi in self._ends)
        kind = f"{self._shared.storage} {self._shared.dtype}"
        return f"<View [{box}] of a {kind} grid>{described(self._axes)}"

    def __reduce__(self) -> tuple[Any, ...]:
        return np.asarray, (np.asarray(self),)

    def copy(self) -> Any:
        """The cells as a new array."""
        return np.asarray(self)

    def tolist(self) -> Any:
        """The cells as nested lists."""
        return np.asarray(self).tolist()

    def to_numpy(self) -> NDArray[Any]:
        """The cells as a new array. Matplotlib looks for this name."""
        return np.asarray(self)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        if copy is False:
            raise ValueError(
                "a tree does not hold its cells as an array, so they must be copied. " + USE_A_GRID
            )
        cells = np.asarray(self._cells(), self.dtype).reshape(self.shape)
        return cells if dtype is None else cells.astype(dtype, copy=False)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        targets = inputs[:1] if method == "at" else options.get("out", ())
        if not any(isinstance(target, View) for target in targets):
            return getattr(ufunc, method)(
                *map(_unwrapped, inputs), **{key: _unwrapped(item) for key, item in options.items()}
            )
        target = targets[0]
        if method != "__call__" or len(options) > 1 or not target._is(inputs[0]):
            raise TypeError(
                f"a ufunc can only update a box in place: see update and update_many. {USE_A_GRID}"
            )
        target._apply(_UFUNCS.get(ufunc, ufunc.__name__), inputs[-1])
        return target

    # The mixin would do the same through `__array_ufunc__`, but these are the hot path.
    def __imul__(self, value: Any) -> Self:
        self._apply("multiply", value)
        return self

    def __ior__(self, value: Any) -> Self:
        self._apply("or", value)
        return self

    def __iand__(self, value: Any) -> Self:
        self._apply("and", value)
        return self

    def __ixor__(self, value: Any) -> Self:
        self._apply("xor", value)
        return self

    def fill(self, value: Any) -> None:
        """Assign one value to every cell. Only a `LazyTree` can."""
        self._apply("assign", value)

    def sum(self, axis: Axis = None, **options: Any) -> Any:
        """The sum of the cells. Integers wrap at 64 bits, as NumPy's do.

        >>> import ndsegtree
        >>> grid = ndsegtree.SegTree.from_array([[1, 2], [3, 4]])
        >>> int(grid.sum()), grid.sum(axis=0).tolist()
        (10, [4, 6])
        """
        if axis is None and not options:
            return self._aggregate("sum")
        return self._reduce("sum", axis, **options)

    def prod(self, axis: Axis = None, **options: Any) -> Any:
        """The product of the cells."""
        return self._reduce("product", axis, **options)

    def min(self, axis: Axis = None, **options: Any) -> Any:
        """The least cell, or NaN if any is."""
        return self._reduce_extreme("min", axis, options)

    def max(self, axis: Axis = None, **options: Any) -> Any:
        """The greatest cell, or NaN if any is."""
        return self._reduce_extreme("max", axis, options)

    def mean(self, axis: Axis = None, **options: Any) -> Any:
        """The mean of the cells, which is right even where their sum would wrap."""
        if self._shared.modulus is not None:
            raise TypeError("a modular grid has no mean: use np.asarray(grid).mean()")
        dtype = options.pop("dtype", None)
        if _needs_cells(options):
            return np.asarray(self).mean(axis, dtype, **options)
        count = math.prod(self.shape[index] for index in self._reduced_axes(axis))
        total = self._reduce("sum", axis, **options)
        # So large an unsigned total comes of cells that have gone below zero.
        has_wrapped = self.dtype.kind == "u" and np.any(total >= 2**63)
        if has_wrapped or self._may_wrap(count):
            if axis is not None:
                return np.asarray(self, float).mean(axis, dtype, **options)
            total = np.full(np.shape(total), self._unwrapped_sum())
        mean = np.true_divide(np.asarray(total, float), float(count))
        return mean.astype(dtype or (self.dtype if self.dtype.kind == "f" else float))

    def argmin(self, axis: None = None, out: None = None) -> np.intp | int:
        """The flat position in the box of its first least cell. See `argmax`."""
        return self._position("min", axis, out)

    def argmax(self, axis: None = None, out: None = None) -> np.intp | int:
        """The flat position in the box of its first greatest cell.

        A `LazyTree` can tell, and so can a sparse sum with at most two axes that are not labels.
        Any other tree from `load` or `build` looks through its cells or its boxes.

        >>> import ndsegtree, numpy as np
        >>> grid = ndsegtree.LazyTree((4, 5))
        >>> grid[2:, 3:] += 1
        >>> tuple(map(int, np.unravel_index(grid.argmax(), grid.shape)))
        (2, 3)
        """
        return self._position("max", axis, out)

    def count_nonzero(self) -> int:
        """How many cells are not zero. A sparse sum on one or two axes copies no cells."""
        if self._can_survey:
            return self._count()
        if self._shared.was_named:
            return int(np.count_nonzero(np.asarray(self)))
        return int(self._of_touched("count"))

    def pool(self, shape: _convert.Shape, op: str | None = None) -> NDArray[Any]:
        """The box at a lower resolution: an array in which each item aggregates one part of it.

        The parts are as even as whole cells allow. `op` picks the aggregate of a `LazyTree`.

        >>> import ndsegtree
        >>> grid = ndsegtree.SparseTree((10**9, 10**9))
        >>> grid[:10, -3:] += 1
        >>> grid.pool((2, 2)).tolist()
        [[0, 30], [0, 0]]
        """
        bins = _convert.shape_of(shape)
        if len(bins) != self.ndim:
            raise ValueError(f"the box has {self.ndim} axes, but the shape has {len(bins)}")
        return np.asarray(self._pool(bins, op), self._answer_dtype(op)).reshape(bins)

    def _answer_dtype(self, op: str | None) -> np.dtype[Any]:
        total = (op or self._shared.op) in ("sum", "product") and self._shared.modulus is None
        return _convert.widened(self.dtype) if total else self.dtype

    def _reduced_axes(self, axis: Axis) -> list[int]:
        if axis is None:
            return list(range(self.ndim))
        # NumPy checks the axes, and raises its own errors.
        np.zeros((1,) * self.ndim).sum(axis)
        return [index % self.ndim for index in (axis if isinstance(axis, tuple) else [axis])]

    def _reduce(self, op: str, axis: Axis, **options: Any) -> Any:
        """Takes the options of `ndarray.sum`. Those that a tree cannot serve work on a copy."""
        if unknown := options.keys() - _OPTIONS:
            raise TypeError(f"{op} got an unexpected keyword argument {min(unknown)!r}")
        dtype = options.get("dtype")
        is_retyped = dtype is not None and np.dtype(dtype) != self._answer_dtype(op)
        has_initial = options.get("initial") is not None
        if not (is_retyped or has_initial or _needs_cells(options)):
            return self._aggregate_along(op, axis, options.get("keepdims", False))
        if self._shared.modulus is not None:
            raise TypeError("a modular grid takes only axis and keepdims: see np.asarray(grid)")
        reduce = _REDUCERS[op].reduce
        if is_retyped or _needs_cells(options) or self.size == 0:
            return reduce(np.asarray(self), axis, **options)
        # NumPy brings in the initial value, on axes that the tree has cut down to one item.
        return reduce(self._aggregate_along(op, axis, keepdims=True), axis, **options)

    def _aggregate_along(self, op: str, axis: Axis, keepdims: bool) -> Any:
        shape, axes = self.shape, self._reduced_axes(axis)
        empty = any(shape[index] == 0 for index in axes)
        is_whole = len(axes) == self.ndim
        if op in ("min", "max") and is_whole and self._can_survey:
            extreme = self._extreme(op)[0]
            return np.full((1,) * self.ndim, extreme, self.dtype) if keepdims else extreme
        if axis is None or empty:
            result = self._aggregate(op)
            if empty and op in ("min", "max"):
                raise ValueError(f"an empty box has no {op}; query gives the identity instead")
            if axis is None and not keepdims:
                return result
        bins = [1 if index in axes else length for index, length in enumerate(shape)]
        if axis is None or empty:
            array = np.full(bins, result, self._answer_dtype(op))
        else:
            array = self.pool(bins, op)
        return array if keepdims else array.squeeze(tuple(axes))[()]

    @property
    def _knows_extremes(self) -> bool:
        """Whether the tree can find both extremes and their places without a copy of its cells."""
        return self._shared.storage == "lazy" or self._can_survey

    @property
    def _searches_for_extremes(self) -> bool:
        """A tree from `load` or `build` promises no costs, so it looks at every cell if it must."""
        return not (self._knows_extremes or self._shared.was_named)

    def _has_data_for(self, op: str) -> bool:
        untouched = self._shared.untouched_for(op)
        return self.size > 0 and (untouched is None or bool(self._aggregate(None) != untouched))

    def _of_touched(self, name: str, *args: Any, **options: Any) -> Any:
        """An extreme, its place or a count, of the cells that some box has touched."""
        if self._shared.storage == "sparse" and self.size > _MOST_SPARSE_COPIED:
            if not _aggregates.are_default(*args, **options):
                raise TypeError(f"so large a sparse box has a {name} only as a whole: use reduce")
            return _aggregates.of_boxes(self, name)
        cells = np.asarray(self)
        untouched = self._shared.untouched_for(name.removeprefix("arg"))
        if untouched is not None and untouched in cells:
            cells = np.ma.masked_equal(cells, untouched, copy=False)
        return _aggregates.of_cells(cells, name, *args, **options)

    def _reduce_extreme(self, op: str, axis: Axis, options: dict[str, Any]) -> Any:
        if op != self._shared.op and self._searches_for_extremes:
            return self._of_touched(op, axis, **options)
        extremes, untouched = self._reduce(op, axis, **options), self._shared.untouched_for(op)
        if untouched is None or not np.any(extremes == untouched):
            return extremes
        return _aggregates.with_nans(np.asarray(extremes), np.asarray(extremes == untouched))[()]

    def _flat_position(self, op: str) -> int:
        if self._knows_extremes:
            return super()._flat_position(op)
        return int(self._of_touched(f"arg{op}"))

    def _position(self, op: str, axis: None, out: None) -> np.intp | int:
        if self._searches_for_extremes:
            return cast(np.intp, self._of_touched(f"arg{op}", axis=axis, out=out))
        if not self._knows_extremes:
            raise TypeError(
                f"only a LazyTree, or a sparse sum of one or two axes, has arg{op}: "
                f"use one, or np.asarray(grid).arg{op}(). {USE_A_GRID}"
            )
        if axis is not None or out is not None:
            # Not a TypeError, on which np.argmax would quietly export the cells and try again.
            raise ValueError(
                f"arg{op} takes no axis: use np.asarray(grid).arg{op}(axis). {USE_A_GRID}"
            )
        position = self._surveyed_position(op) if self._can_survey else self._locate(op)
        if position is None:
            raise ValueError(f"an empty box has no arg{op}")
        # A sparse grid may have more cells than NumPy can count.
        return np.intp(position) if position <= np.iinfo(np.intp).max else position

    def _surveyed_position(self, op: str) -> int:
        position = 0
        for index, (lo, hi) in zip(self._extreme(op)[1], self._ends, strict=True):
            position = position * (hi - lo) + index - lo
        return position


_numpy_protocol.add_to(View)


def _needs_cells(options: dict[str, Any]) -> bool:
    return options.get("out") is not None or options.get("where", True) is not True


def _unwrapped(item: Any) -> Any:
    return np.asarray(item) if isinstance(item, View) else item
