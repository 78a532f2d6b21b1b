"""The class `Grid`.

A slice loop must never leave Rust, so the class itself is compiled, with its indexing, operators
and reductions: see `grid/` in the bindings. `_Grid` below has every other member that is written
by hand, and `_forward` passes the rest of `ndarray`'s on to NumPy.
"""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _convert, _core, _files, _forward, _means
from ._axis import are_plain, described
from ._core import Contents, Grid
from ._creation import array
from ._loc import InOwnUnits
from ._reports import Reports, contents_of_array
from ._windows import Searches

__all__ = ["Grid"]


class _Flags:
    """`Grid.flags`. A flag that is set must last, so it is set on an array that the grid keeps."""

    def __init__(self, grid: Any) -> None:
        vars(self)["_grid"] = grid

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._grid._array().flags, name)

    def __getitem__(self, name: str) -> Any:
        return self._grid._array().flags[name]

    def __setattr__(self, name: str, value: bool) -> None:
        setattr(self._grid._kept_array().flags, name, value)

    def __setitem__(self, name: str, value: bool) -> None:
        self._grid._kept_array().flags[name] = value

    def __repr__(self) -> str:
        return repr(self._grid._array().flags)


class _Interface(dict[str, Any]):
    """`Grid.__array_interface__`. Whoever asks for its address may keep that, so only then does the
    grid stop putting off its updates."""

    def __init__(self, grid: Any) -> None:
        # With no strides, Pillow would keep the grid's buffer for as long as its image lives.
        super().__init__(grid._array().__array_interface__, strides=grid.strides)
        del self["data"]
        self._grid = grid

    def __missing__(self, key: str) -> Any:
        if key != "data":
            raise KeyError(key)
        return self._grid._pinned().__array_interface__[key]


class _Ctypes:
    """`Grid.ctypes`. As `_Interface`, it gives out the address only when it is used."""

    def __init__(self, grid: Any) -> None:
        self._grid = grid

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") and name != "_as_parameter_":
            raise AttributeError(name)
        return getattr(self._grid._pinned().ctypes, name)


def _from_bytes(data: bytes) -> Grid:
    """Pickles of grids with axes name this function, so it must stay where it is."""
    return Grid._open(Contents.loads(data))


@_forward.completes(Grid)
class _Grid(InOwnUnits, Searches, Reports):
    """What a `Grid` has beyond an `ndarray`, or does in its own way."""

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

    def __copy__(self: Any) -> Any:
        return self.copy()

    def __deepcopy__(self: Any, memo: object) -> Any:
        return self.copy()

    def __reduce__(self: Any) -> tuple[Any, ...]:
        if are_plain(self._axes):
            return array, (self._array(),)
        return _from_bytes, (self._contents().dumps(),)

    def fill(self: Any, value: Any) -> None:
        """As `ndarray.fill`."""
        if type(value) is int or isinstance(value, float) and self.dtype.kind == "f":
            self[...] = value
        else:
            self._array().fill(value)

    def _contents(self: Any) -> Contents:
        return contents_of_array(self._array(), self, self._axes)

    def save(self: Any, file: _files.File) -> None:
        """Save as a `.npz` that `ndsegtree.load`, the command and `numpy.load` all open.

        A path is replaced all at once, so a crash leaves any old file whole.
        """
        _files.write(self._contents(), file)

    def update_many(
        self: Any, lo: ArrayLike, hi: ArrayLike, values: ArrayLike = 1, *, clip: bool = False
    ) -> None:
        """Add to many boxes, without the GIL. The arguments are as for `SegTree.update_many`.

        >>> import ndsegtree
        >>> grid = ndsegtree.zeros((4, 4), int)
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
        op: Literal["sum", "min", "max", "mean"] = "sum",
        *,
        clip: bool = False,
    ) -> NDArray[Any]:
        """The sum, min, max or mean of each box. An empty box has the identity, or NaN."""
        lo, hi = _convert.boxes(lo, hi, self.ndim)
        if op == "mean":
            summed = array(self._array(), float) if _means.may_wrap(self) else self
            return _means.from_sums(summed.query_many(lo, hi, clip=clip), lo, hi, self.shape)
        if op not in ("sum", "min", "max"):
            raise ValueError(f"op is 'sum', 'min', 'max' or 'mean', not {op!r}")
        wide = {"i": np.int64, "f": np.float64}.get(self.dtype.kind, np.uint64)
        answers = np.full(len(lo), _core.identity(self.dtype.name, op), wide)
        self._query_many(op, lo.reshape(-1), hi.reshape(-1), answers, bool(clip))
        dtype = _convert.widened(self.dtype) if op == "sum" else self.dtype
        return answers.astype(dtype, copy=False)

    __hash__ = None  # type: ignore[assignment]

    def __arrow_array__(self: Any, type: Any = None) -> Any:
        import pyarrow

        return pyarrow.array(np.asarray(self), type)

    def to_numpy(self: Any, dtype: DTypeLike | None = None, copy: bool = False) -> NDArray[Any]:
        """As `np.asarray`, or `np.array` for a copy. Matplotlib looks for this name."""
        return np.array(self, dtype) if copy else np.asarray(self, dtype)

    @property
    def __array_interface__(self: Any) -> Any:
        return _Interface(self)

    @property
    def ctypes(self: Any) -> Any:
        """As `ndarray.ctypes`. The address may be kept, so once it is used no update is put off."""
        return _Ctypes(self)

    @property
    def flags(self: Any) -> _Flags:
        """As `ndarray.flags`."""
        return _Flags(self)

    def setflags(self: Any, *args: Any, **options: Any) -> None:
        """As `ndarray.setflags`."""
        self._kept_array().setflags(*args, **options)

    def resize(self: Any, *args: Any, **options: Any) -> None:
        """As `ndarray.resize` of a view: the number of cells cannot change."""
        self._kept_array().resize(*args, **options)
