"""Any array as layers of rows and columns, which are read a block at a time."""

from __future__ import annotations

import math
import mmap
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _convert, _core
from ._axis import is_grid

#: The first and one past the last of a block's layers, of its rows and of its columns.
Ends = Sequence[Sequence[int]]


def _mapped_file(array: Any) -> mmap.mmap | None:
    """The memory map that an array lies in, if the file has all that the map does."""
    while isinstance(array, np.ndarray):
        if isinstance(array.base, mmap.mmap):
            return array.base if getattr(array, "mode", "c") != "c" else None
        array = array.base
    return None


def _with_mask(block: Any) -> Any:
    """Some cells, masked where a grid has no data or no box has touched a tree."""
    if _convert.lacks_data(block):
        return block.to_masked_array()
    untouched = block._shared.untouched_for("count") if isinstance(block, _core.ViewBase) else None
    return block if untouched is None else np.ma.masked_equal(block, untouched)


class Layers:
    """An array, a memory map, one of this package's grids, or anything else that slices as Zarr's
    arrays do. A layer is one index of all the axes before the last two."""

    def __init__(self, array: Any) -> None:
        is_lazy = hasattr(array, "chunks") or is_grid(array) and type(array) is not _core.Grid
        self._array = array if is_lazy else np.asanyarray(array)
        self.shape = tuple(self._array.shape)
        if len(self.shape) < 2:
            raise ValueError(
                f"shapes need an array with rows and columns, not of shape {self.shape}"
            )
        self.count = math.prod(self.shape[:-2])
        own_type = np.dtype(self._array.dtype)
        if own_type.kind not in "biuf":
            raise TypeError(
                f"the array must hold bools, integers of up to 64 bits or floats, not {own_type}"
            )
        is_odd_float = own_type.kind == "f" and own_type.itemsize not in (4, 8)
        self.dtype = np.dtype(float) if is_odd_float else own_type.newbyteorder("=")
        self._file = _mapped_file(self._array)

    @property
    def is_at_hand(self) -> bool:
        """Whether all the cells can be read where they lie."""
        array = self._array
        in_memory = isinstance(array, np.ndarray) and not isinstance(array, np.memmap)
        is_plain = in_memory and array.flags.c_contiguous and array.dtype == self.dtype
        return is_plain and self._file is None

    @property
    def whole(self) -> Ends:
        return [(0, self.count), (0, self.shape[-2]), (0, self.shape[-1])]

    @property
    def chunk(self) -> tuple[int, int, int]:
        """The layers, rows and columns that are stored together. Layers come in whole indices of
        the first axis."""
        chunks = getattr(self._array, "chunks", None)
        if chunks:
            # Dask lists the length of each chunk.
            lens = [max(along) if isinstance(along, tuple) else along for along in chunks]
        elif isinstance(self._array, np.ndarray) and self._array.flags.fnc:
            lens = [*self.shape[:-1], 1]
        else:
            lens = [1] * (len(self.shape) - 1) + [self.shape[-1]]
        layers = lens[0] * math.prod(self.shape[1:-2]) if len(self.shape) > 2 else 1
        return layers, lens[-2], lens[-1]

    def read(self, ends: Ends) -> tuple[NDArray[np.uint8], NDArray[np.bool_]]:
        """The bytes of a block's cells, and their mask, which is empty if none is masked."""
        (first_layer, last_layer), rows, columns = ends
        inner = math.prod(self.shape[1:-2])
        leading = [slice(first_layer // inner, last_layer // inner)] if len(self.shape) > 2 else []
        block = self._array[(*leading, ..., slice(*rows), slice(*columns))]
        block = _with_mask(block)
        mask = np.ma.getmask(block)
        cells = np.ma.getdata(block, subok=False)
        cells = np.require(cells != 0 if self.dtype.kind == "b" else cells, self.dtype, ["C", "A"])
        return cells.reshape(-1).view(np.uint8), np.ravel(mask) if mask.ndim else np.zeros(0, bool)

    def release(self) -> None:
        """Gives back the memory that the blocks so far have taken, which a memory map keeps."""
        if self._file is not None and hasattr(mmap, "MADV_DONTNEED"):
            self._file.madvise(mmap.MADV_DONTNEED)
