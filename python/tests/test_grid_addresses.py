"""Whatever shows a grid's cells stays right, and merely looking at a grid does not slow it."""

import copy
import ctypes
import hashlib
import inspect
import io
import pickle

import numpy as np
import pyarrow
import pytest
from PIL import Image

import ndsegtree

SHAPE = (300, 300)
BOX = np.s_[10:200, 10:200]


def at_address(address):
    cells = (ctypes.c_double * 90_000).from_address(address)
    return np.ctypeslib.as_array(cells)


class Wrapper:
    def __init__(self, grid):
        self.grid = grid
        self.__array_interface__ = {**grid.__array_interface__, "data": grid.data}


SHARERS = {
    "asarray": np.asarray,
    "frombuffer": np.frombuffer,
    "frombuffer of a memoryview": lambda grid: np.frombuffer(memoryview(grid)),
    "ndarray": lambda grid: np.ndarray(SHAPE, buffer=grid),
    "ndarray of a memoryview": lambda grid: np.ndarray(SHAPE, buffer=memoryview(grid)),
    "ndarray of data": lambda grid: np.ndarray(SHAPE, buffer=grid.data),
    "ndarray of a view": lambda grid: np.ndarray(SHAPE, buffer=grid[:]),
    "from_buffer": lambda grid: np.frombuffer((ctypes.c_double * 90_000).from_buffer(grid)),
    "dlpack": np.from_dlpack,
    "pickle buffer": lambda grid: np.frombuffer(pickle.PickleBuffer(grid)),
    "arrow buffer": lambda grid: np.frombuffer(pyarrow.py_buffer(grid)),
    "strided": lambda grid: np.lib.stride_tricks.as_strided(grid[:1], SHAPE, grid.strides),
    "interface": lambda grid: np.asarray(Wrapper(grid)),
    "address in the interface": lambda grid: at_address(grid.__array_interface__["data"][0]),
    "address in ctypes": lambda grid: at_address(grid.ctypes.data),
    "pointer": lambda grid: at_address(grid.ctypes.data_as(ctypes.c_void_p).value),
    "parameter": lambda grid: at_address(ctypes.cast(grid.ctypes, ctypes.c_void_p).value),
}


@pytest.mark.parametrize("way", SHARERS)
def test_shared_cells_never_go_stale(way):
    grid = ndsegtree.zeros(SHAPE)
    shared = SHARERS[way](grid).reshape(SHAPE)
    for round in range(1, 50):
        grid[BOX] += 1
        assert shared[50, 50] == round and grid.sum() == 190**2 * round
    if shared.flags.writeable:
        shared[0, 0] = 1000
        assert grid.max() == 1000 and grid.sum() == 190**2 * 49 + 1000


LOOKS = {
    "Pillow": Image.fromarray,
    "getmembers": lambda grid: len(inspect.getmembers(grid)),
    "hasattr": lambda grid: [hasattr(grid, name) for name in ("__array_interface__", "ctypes")],
    "the interface's shape": lambda grid: grid.__array_interface__["shape"],
    "repr": repr,
    "hash": hashlib.sha256,
    "write": io.BytesIO().write,
    "bytearray": bytearray,
    "memoryview": lambda grid: memoryview(grid).nbytes,
    "frombuffer": lambda grid: np.frombuffer(grid, "u1").sum(),
    "copies": lambda grid: (np.array(grid), copy.copy(grid), pickle.dumps(grid, 5)),
}


@pytest.mark.parametrize("way", LOOKS)
def test_a_grid_still_puts_off_its_updates_after_a_look(way):
    grid = ndsegtree.zeros(SHAPE, "u1")
    result = LOOKS[way](grid)
    grid[BOX] += 1
    assert result is not None and not dict(grid._history())["worked eagerly"]
