"""`query`: the aggregates of a table's boxes in a grid."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .. import _convert, _core, _files
from .._aggregates import with_nans
from .._arguments import Lengths, listed, plain
from .._axis import Axis, label_of
from .._creation import array
from .._reports import Reports, contents_of, with_lengths
from ._reading import Reading, Table

if TYPE_CHECKING:
    from typing_extensions import Unpack


def _places(axes: Sequence[Axis], indices: Any, is_missing: NDArray[np.bool_]) -> NDArray[Any]:
    """For each row, a cell as `idxmax` gives one, or `None`."""
    places = np.full(len(is_missing), None, object)
    cells = np.reshape(indices, (len(is_missing), len(axes))).tolist()
    for row in np.flatnonzero(~is_missing):
        places[row] = tuple(map(Axis._position, axes, cells[row]))
    return places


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

    The grid may be any that this package makes, a plain array, or the path of a saved grid. The
    table, `box` and the other options are as for `build`. `op` is one or more of the aggregates of
    the command `ndsegtree query`, and by default the grid's own. Each number in `at_least` adds
    a count of the cells that reach it. A box with no data, or a row that is skipped, has NaN.

    >>> import ndsegtree
    >>> depth = ndsegtree.build({"start": [0, 2], "end": [4, 6]}, "start:end")
    >>> query(depth, {"a": [0, 2], "b": [6, 4]}, "a:b", op=["sum", "median"], at_least=2)
    {'sum': array([8, 4]), 'median': array([1., 2.]), 'at_least_2': array([2, 2])}
    """
    if table is None:
        raise TypeError("query needs a table of boxes: a data frame, or a path")
    if isinstance(grid, str | os.PathLike):
        contents = with_lengths(_files.read(grid), lengths)
    else:
        is_own = isinstance(grid, Reports | _core.Grid)
        contents = contents_of(grid if is_own else array(_convert.as_array(grid, "grid")), lengths)
    boxes = Table(table)
    ops = [str(name).strip() for name in listed(op)] or [contents.op]
    limits = listed(at_least)
    options = boxes.options(box, reading) | {"op": ops, "at_least": limits}
    answers = _core.query(contents, plain(options), boxes.source)
    axes = [Axis(raw) for raw in contents.axes]
    names = ops + [f"at_least_{label_of(limit)}" for limit in limits]
    return {
        name: _places(axes, *column) if name.startswith("arg") else with_nans(*column)
        for name, column in zip(names, answers, strict=True)
    }
