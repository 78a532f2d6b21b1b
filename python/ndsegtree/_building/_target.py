"""The grid that `build` fills."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _convert, _core
from .._core import Grid, RawAxis
from .._grid import array, zeros
from .._trees import LazyTree, SegTree, SparseTree

_TREES: dict[str, Any] = {"dense": SegTree, "sparse": SparseTree, "lazy": LazyTree}


class Kind(NamedTuple):
    op: str
    dtype: str
    modulus: int | None
    storage: str | None

    @property
    def adds(self) -> bool:
        return self.modulus is None and (self.op == "sum" or self.storage == "lazy")


def storage_for(storage: str | None, op: str, update: str | None) -> str | None:
    if storage is not None and storage not in _TREES:
        raise ValueError(f"storage is 'dense', 'sparse' or 'lazy', not {storage!r}")
    if update not in (None, "add"):
        raise ValueError(f"update can only be 'add', not {update!r}")
    if update is None and storage == "lazy" and op != "sum":
        raise ValueError(f"a lazy grid adds values, and only asks for their {op}: say update='add'")
    if update is None or op == "sum":
        return storage
    if storage == "sparse":
        raise ValueError(f"update='add' with op={op!r} needs every cell, so it cannot be sparse")
    return "lazy"


def starting_cells(raster: Any, nodata: float | None, kind: Kind) -> NDArray[Any]:
    """An array's cells, with the identity where it is masked or has no data."""
    cells, is_blank = np.asarray(raster), np.ma.getmaskarray(raster)
    if nodata is not None:
        mark = cells.dtype.type(nodata) if cells.dtype.kind == "f" else nodata
        is_blank = is_blank | (cells != cells if mark != mark else cells == mark)
    if not is_blank.any():
        return cells
    tree = _TREES[kind.storage or "dense"]
    identity = np.asarray(tree._of(tree._make(1, kind.op, kind.dtype, kind.modulus)))
    filled = np.full(cells.shape, identity[0], identity.dtype)
    filled[~is_blank] = _convert.flat_values(cells[~is_blank], kind.dtype, kind.modulus)
    return filled


class Target:
    """It is made when the first boxes come, since a dense sum is best drawn from those."""

    def __init__(
        self, kind: Kind, axes: Sequence[RawAxis], boxes: int, cells: NDArray[Any] | None
    ) -> None:
        self._axes, self._dtype = axes, kind.dtype
        self._shape = tuple(axis.size for axis in axes)
        self._grid: Any = None
        storage = kind.storage or "dense"
        if kind.storage is None and cells is None:
            storage = _core.suggested_storage(axes, kind.op, kind.dtype, boxes)
        if storage != "dense" or not kind.adds or kind.dtype in ("bool", "int128"):
            tree = _TREES[storage]
            shared = tree._make(self._shape, kind.op, kind.dtype, kind.modulus, cells, axes)
            self._grid = tree._of(shared)
        elif cells is not None:
            typed = _convert.typed_values(cells, np.dtype(kind.dtype))
            self._take(array(typed.reshape(self._shape)))

    def _take(self, grid: Grid) -> None:
        grid._set_axes(self._axes)
        self._grid = grid

    def add(self, lo: NDArray[np.int64], hi: NDArray[np.int64], values: NDArray[Any]) -> None:
        if self._grid is not None:
            rank = len(self._shape)
            self._grid.update_many(lo.reshape(-1, rank), hi.reshape(-1, rank), values)
            return
        dtype = np.dtype(self._dtype)
        self._take(Grid._of_boxes(dtype, self._shape, lo, hi, _convert.typed_values(values, dtype)))

    def finish(self) -> Any:
        if self._grid is None:
            self._take(zeros(self._shape, self._dtype))
        return self._grid
