"""`query`: the aggregates of a table's boxes in a grid."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from .. import _convert, _core, _files
from .._aggregates import answers_of
from .._arguments import Lengths, listed, plain
from .._axis import Axis, label_of
from .._creation import array
from .._reports import Reports, contents_of, contents_of_array, with_lengths
from ._reading import Reading, Table

if TYPE_CHECKING:
    from typing_extensions import Unpack


def _source(grid: Any, lengths: Lengths | None) -> _core._GridSource:
    """A grid as the core takes it, which then reads only the cells that it needs."""
    if isinstance(grid, str | os.PathLike):
        return (grid if lengths is None else with_lengths(_files.read(grid), lengths)), None
    if isinstance(grid, Reports | _core.Grid):
        own: Any = grid
        return own._grid_source() if lengths is None else (contents_of(grid, lengths), None)
    cells = _convert.as_array(grid, "grid")
    if cells.dtype.char in "?bBhHiIlLqQfd" and 1 <= cells.ndim <= _convert.MOST_AXES:
        return with_lengths(contents_of_array(cells), lengths), None
    return contents_of(array(cells), lengths), None


def query(
    grid: Any,
    table: Any,
    box: str | Sequence[Any] | None = None,
    op: str | Sequence[str] | None = None,
    *,
    at_least: float | Sequence[float] | None = None,
    lengths: Lengths | None = None,
    **reading: Unpack[Reading],
) -> dict[str, NDArray[Any]]:
    """For each of some aggregates, an array with its answer for each row of a table.

    The grid may be any that this package makes, a plain array, or the path of a saved grid, a
    GeoTIFF or a `.npy` file. The table of boxes or shapes, `box` and the other options are as for
    `build`. `op` is one or more of the aggregates of the command `ndsegtree query`, and by default
    the grid's own. Each number in `at_least` adds a count of the cells that reach it. A box with no
    data, or a row that is skipped, has NaN.

    >>> import ndsegtree
    >>> depth = ndsegtree.build({"start": [0, 2], "end": [4, 6]}, "start:end")
    >>> query(depth, {"a": [0, 2], "b": [6, 4]}, "a:b", op=["sum", "median"], at_least=2)
    {'sum': array([8, 4]), 'median': array([1., 2.]), 'at_least_2': array([2, 2])}
    """
    if table is None:
        raise TypeError("query needs a table of boxes: a data frame, or a path")
    source = _source(grid, lengths)
    boxes = Table(table)
    ops, limits = [str(name).strip() for name in listed(op)], listed(at_least)
    options = boxes.options(box, reading) | {"op": ops, "at_least": limits}
    raw_axes, own_op, answers = _core.query(source, plain(options), boxes.source)
    axes = [Axis(raw) for raw in raw_axes]
    names = (ops or [own_op]) + [f"at_least_{label_of(limit)}" for limit in limits]
    return {
        name: answers_of(name, column, axes) for name, column in zip(names, answers, strict=True)
    }
