"""The aggregates that leave out cells with no data, and those that no box has touched.

The command's own code finds them from a sparse grid's boxes, and `numpy.ma` from a copy of cells.
Both give NaN if no cell has data, and refuse to name the place of an extreme that is not there.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _convert, _core
from ._axis import Axis


def with_nans(numbers: _convert.Flat, is_missing: NDArray[np.bool_]) -> NDArray[Any]:
    """An array with NaN where numbers are missing. Integers that a float would round stay exact."""
    array = np.array(numbers, object) if isinstance(numbers, list) else numbers
    if not is_missing.any():
        return array
    known = array[~is_missing]
    is_exact = array.dtype.kind == "f" or not np.any((known < -(2**53)) | (known > 2**53))
    array = array.astype(float if is_exact else object)
    array[is_missing] = np.nan
    return array


def _places(axes: Sequence[Axis], indices: Any, is_missing: NDArray[np.bool_]) -> NDArray[Any]:
    """For each row, a cell as `idxmax` gives one, or `None`."""
    places = np.full(len(is_missing), None, object)
    cells = np.reshape(indices, (len(is_missing), len(axes))).tolist()
    for row in np.flatnonzero(~is_missing):
        places[row] = tuple(map(Axis._position, axes, cells[row]))
    return places


def answers_of(
    name: str, column: tuple[Any, NDArray[np.bool_]], axes: Sequence[Axis]
) -> NDArray[Any]:
    """The array of a query's answers for one aggregate, from the core's numbers and their mask."""
    return _places(axes, *column) if name.startswith("arg") else with_nans(*column)


def are_default(*args: Any, **options: Any) -> bool:
    """Whether the arguments of one of NumPy's aggregates ask for one number about all the cells."""
    return all(argument is None for argument in (*args, *options.values()))


def no_place(name: str) -> ValueError:
    return ValueError(f"no cell has data, so there is no {name}")


def of_boxes(grid: Any, name: str) -> Any:
    """One of the command's aggregates, of a whole grid. A place is a flat position."""
    answer, is_missing = _core.aggregate(grid._contents(), name)
    if name == "count":
        return int(answer[0])
    if not name.startswith("arg"):
        return with_nans(answer[:1], is_missing)[0]
    if is_missing[0]:
        raise no_place(name)
    position = 0
    for index, length in zip(answer, grid.shape, strict=True):
        position = position * length + int(index)
    return position


def of_cells(cells: NDArray[Any], name: str, *args: Any, **options: Any) -> Any:
    """One of NumPy's aggregates, or `count`, of an array that may be masked."""
    if name == "count":
        return int(np.count_nonzero(np.ma.filled(cells, 0)))
    if not isinstance(cells, np.ma.MaskedArray):
        return getattr(cells, name)(*args, **options)
    if name.startswith("arg") and cells.size and not cells.count():
        raise no_place(name)
    result = getattr(np.ma, name)(cells, *args, **options)
    return with_nans(np.asarray(np.ma.getdata(result)), np.ma.getmaskarray(result))[()]
