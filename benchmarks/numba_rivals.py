"""What someone who cares about speed would write in numba."""

from typing import Any

import numba
import numpy as np
from common import Ints
from numpy.typing import NDArray


@numba.njit(boundscheck=False)
def _pile_up(
    cells: NDArray[Any], y0: Ints, y1: Ints, x0: Ints, x1: Ints, values: NDArray[Any]
) -> None:
    for box in range(len(values)):
        # Unsigned indices spare the test for counting from the end.
        top, bottom = np.uint64(y0[box]), np.uint64(y1[box])
        left, right = np.uint64(x0[box]), np.uint64(x1[box])
        value = values[box]
        cells[top, left] += value
        cells[top, right] -= value
        cells[bottom, left] -= value
        cells[bottom, right] += value
    _sum_along_both(cells)


@numba.njit(boundscheck=False)
def _sum_along_both(cells: NDArray[Any]) -> None:
    """Both running sums in one pass."""
    above = np.zeros_like(cells[0])
    for row in cells:
        total = cells.dtype.type(0)
        for x in range(len(row)):
            total = cells.dtype.type(total + row[x])
            row[x] = total + above[x]
        above = row


def difference_array(
    side: int, y0: Ints, y1: Ints, x0: Ints, x1: Ints, values: NDArray[Any]
) -> NDArray[Any]:
    """NumPy makes the array, since it asks for huge pages. The result is a view of it."""
    cells = np.zeros((side + 1, side + 1), values.dtype)
    _pile_up(cells, y0, y1, x0, x1, values)
    return cells[:side, :side]


@numba.njit(boundscheck=False, inline="always")
def _mark_corner(cells: NDArray[np.float64], y: float, x: float, amount: float) -> None:
    row, column, one = np.uint64(y), np.uint64(x), np.uint64(1)
    below, right = amount * (y - row), x - column
    cells[row, column] += (amount - below) * (1 - right)
    cells[row, column + one] += (amount - below) * right
    cells[row + one, column] += below * (1 - right)
    cells[row + one, column + one] += below * right


@numba.njit(boundscheck=False)
def spread_by_overlap(
    side: int, scale: float, *columns: NDArray[np.float64]
) -> NDArray[np.float64]:
    """A difference array in which each corner is shared among four cells. Its sums are inexact."""
    cells = np.zeros((side + 2, side + 2))
    y0, y1, x0, x1, values = columns
    for box in range(len(values)):
        top, bottom, left, right = (
            y0[box] * scale,
            y1[box] * scale,
            x0[box] * scale,
            x1[box] * scale,
        )
        density = values[box] / ((bottom - top) * (right - left))
        _mark_corner(cells, top, left, density)
        _mark_corner(cells, top, right, -density)
        _mark_corner(cells, bottom, left, -density)
        _mark_corner(cells, bottom, right, density)
    _sum_along_both(cells)
    return cells[:side, :side]


@numba.njit(boundscheck=False)
def _look_up(table: NDArray[np.uint32], lo: Ints, hi: Ints, sums: NDArray[np.uint64]) -> None:
    for box in range(len(sums)):
        top, bottom = np.uint64(lo[box, 0]), np.uint64(hi[box, 0])
        left, right = np.uint64(lo[box, 1]), np.uint64(hi[box, 1])
        total = table[bottom, right] - table[top, right] - table[bottom, left] + table[top, left]
        sums[box] = np.uint32(total)


def window_sums(image: NDArray[np.uint8], lo: Ints, hi: Ints) -> NDArray[np.uint64]:
    """OpenCV's fastest table has 32 bits. Read as unsigned, it is right for up to 4096² bytes."""
    import cv2

    table = np.empty(np.add(image.shape, 1), np.int32)
    cv2.integral(image, table, cv2.CV_32S)
    sums = np.empty(len(lo), np.uint64)
    _look_up(table.view(np.uint32), lo, hi, sums)
    return sums
