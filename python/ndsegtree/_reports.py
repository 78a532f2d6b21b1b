"""From a grid to a table, a file or a picture: `reduce`, `to_pandas`, `export` and `render`."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal, TypedDict

import numpy as np
from numpy.typing import NDArray

from . import _convert, _core
from ._aggregates import with_nans
from ._arguments import Lengths, check_names, labelled, plain
from ._axis import Axis, are_plain
from ._core import Contents

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Picture(TypedDict, total=False):
    """Each is the option of that name in the command `ndsegtree render`."""

    op: Literal["sum", "min", "max"] | None
    title: str | None
    xlabel: str | None
    ylabel: str | None
    origin: Literal["upper", "lower"] | None
    colormap: str | None
    log: bool
    range: str | tuple[float, float] | None
    window: Any
    size: _convert.Shape | str | None
    slice: Any
    along: Any
    bare: bool


def contents_of(grid: Any, lengths: Lengths | None = None) -> Contents:
    if not hasattr(grid, "_contents"):
        raise TypeError(
            f"a grid has 1 to 8 axes of bools or real numbers, and this is {grid!r:.60}"
        )
    return with_lengths(grid._contents(), lengths)


def contents_of_array(
    array: NDArray[Any], lender: _core.Grid | None = None, axes: list[_core.RawAxis] | None = None
) -> Contents:
    """What a grid of an array's cells would save. They are not copied if they are contiguous."""
    cells = np.require(array, _convert.dtype_name(array.dtype), ["C", "A", "E"])
    return _core.Grid._contents_of(cells, lender, axes)


def with_lengths(contents: Contents, lengths: Lengths | None) -> Contents:
    if lengths is None:
        return contents
    return _core.with_lengths(contents, plain({"lengths": labelled(lengths)}))


def _column(pandas: Any, axis: Axis, cells: NDArray[np.int64]) -> Any:
    """What a CSV has for each of some cells of an axis."""
    if axis.kind == "labels":
        return pandas.Categorical.from_codes(cells, axis.labels, ordered=True)
    if axis.kind == "index":
        return np.add(cells, axis._raw.origin, out=cells) if axis._raw.origin else cells
    middle = 0.5 if axis.kind == "extent" else 0.0
    if len(axis) < len(cells):
        places = axis._coordinates(np.arange(len(axis)) + middle)[cells]
    else:
        places = axis._coordinates(cells + middle)
    if axis.zone is None:
        return places
    return pandas.DatetimeIndex(places).tz_localize("UTC").tz_convert(axis.zone)


class Reports:
    """What the command makes of a saved grid, for every kind of grid."""

    __slots__ = ()

    def reduce(
        self: Any,
        along: Any = None,
        every: Mapping[Any, Any] | str | None = None,
        fold: Mapping[Any, str] | str | None = None,
        op: str | None = None,
        *,
        lengths: Lengths | None = None,
    ) -> Any:
        """A smaller grid, in which each cell is an aggregate of some of these.

        An axis is one of the columns that it was built from, or its number. `along` removes axes.
        `every` gives axes a width in their own units, such as 1000, "day" or "month". `fold` joins
        the same time of every "day" or "week". `op` is any aggregate that `query` has, and by
        default the grid's own.

        >>> import ndsegtree
        >>> ndsegtree.array([1, 2, 3, 4, 8]).reduce(every={0: 2}, op="mean")
        Grid([1.5, 3.5, 8. ])
          axis 0: extent 0:6
        """
        # The result may be of any class of grid, and each of those is built on this one.
        from ._masked import open_grid

        options = plain({"along": along, "every": every, "fold": fold, "op": op})
        return open_grid(_core.reduce(contents_of(self, lengths), options))

    def to_pandas(self: Any, *, zeros: bool = False) -> Any:
        """A `DataFrame` with the rows and columns of an exported CSV. Only this needs pandas.

        It has a column for each axis, and then `value`. With `zeros`, or for a reduced grid, it
        also has the cells that no box has touched. Labels are ordered categories, so sorting and
        pivoting keep their order.
        """
        try:
            import pandas
        except ImportError as error:
            raise ImportError("to_pandas needs pandas: pip install pandas") from error
        titles, indices, values, is_missing = _core.columns(contents_of(self), bool(zeros))
        columns = [_column(pandas, axis, indices.pop(0)) for axis in self.axes]
        values = with_nans(values, is_missing)
        if self.dtype.kind == "f" or self.dtype.kind == "b" and not is_missing.any():
            values = values.astype(self.dtype, copy=False)
        return pandas.DataFrame(dict(zip(titles, [*columns, values], strict=True)), copy=False)

    def export(
        self: Any,
        path: str | os.PathLike[str],
        *,
        crs: str | int | None = None,
        zeros: bool = False,
        lengths: Lengths | None = None,
    ) -> None:
        """Write the cells for another program: as .csv, .tif, .bedgraph or .npy, by the name."""
        _core.export(contents_of(self, lengths), path, plain({"crs": crs, "zeros": zeros}))

    def render(
        self: Any,
        path: str | os.PathLike[str] | None = None,
        *,
        lengths: Lengths | None = None,
        **picture: Unpack[Picture],
    ) -> bytes | None:
        """Draw a heatmap or a chart to a PNG file. With no path, return that file's bytes.

        The options are those of the command `ndsegtree render`. `window` is a box as the command
        or `loc` takes one, and `slice` is a dict from axes to positions.
        """
        check_names(picture, Picture)
        window = picture.get("window")
        # A text with no comma is a range of the first axis alone.
        if isinstance(window, str) and "," not in window:
            picture["window"] = [window]
        png = _core.render(contents_of(self, lengths), path, plain(picture))
        return png if path is None else None

    def _repr_png_(self: Any) -> bytes | None:
        """What a notebook shows: a picture, if the grid has axes of its own and can be drawn."""
        if are_plain(self._axes):
            return None
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                return Reports.render(self)
        except ValueError:
            return None
