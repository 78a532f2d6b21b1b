"""From `build`'s arguments to the finished grid."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .. import _convert, _core
from .._arguments import Lengths, labelled, plain
from .._axis import axes_of, is_grid
from .._masked import AnyGrid, MaskedGrid, RaggedGrid, open_grid, with_line_ends
from .._trees import Op, tree_of
from ._reading import Reading, Table

if TYPE_CHECKING:
    from typing_extensions import Unpack


def build(
    table: Any = None,
    box: str | Sequence[Any] | None = None,
    value: Any = None,
    *,
    shape: Any = None,
    extent: Any = None,
    time: Any = None,
    labels: Any = None,
    wrap: Any = None,
    lengths: Lengths | None = None,
    crs: str | int | None = None,
    spread: bool = False,
    op: Op | Literal["mean"] = "sum",
    dtype: DTypeLike | None = None,
    modulus: int | None = None,
    storage: Literal["dense", "sparse", "lazy"] | None = None,
    update: Literal["add"] | None = None,
    like: Any = None,
    from_: ArrayLike | os.PathLike[str] | None = None,
    nodata: float | None = None,
    **reading: Unpack[Reading],
) -> AnyGrid:
    """A grid of a table's boxes or shapes, with axes in the table's own units.

    The table is a path or a list of paths, is from pandas, polars or Arrow, or is a dict of arrays.
    Without one, the grid is blank, or has the cells of `from_`: an array, a path, or another
    grid, whose axes it keeps. A dense sum is a `Grid`, and anything else is a tree. If some cells
    have no data, it is a `MaskedGrid`.

    A column of shapes in `box` stands for the two axes y and x. It is the default for a
    GeoDataFrame, GeoJSON and a shapefile. `like` is a grid or a path whose axes are taken. With
    neither that nor `extent`, a grid of shapes spans their bounds.

    The options are those of the command `ndsegtree build`, as text or as Python's own objects. For
    any table, `reading` takes `cover`, `clip`, `base`, `ends`, `open_starts`, `open_ends`, `zone`,
    `repeated_times`, `time_format`, `date_order`, `size_unit`, `decimal`, `where` and
    `skip_bad_rows`. For files, it also takes `format`, `split`, `sheet`, `delimiter`, `header`,
    `comments`, `quotes`, `row_names`, `totals`, `ragged` and `encoding`. Parquet and Feather files
    need pyarrow.

    >>> stays = {
    ...     "ward": ["east", "west", "east"],
    ...     "arrive": ["2025-07-01T06:00", "2025-07-01T12:00", "2025-07-02T00:00"],
    ...     "leave": ["2025-07-03T00:00", "2025-07-02T06:00", "2025-07-02T12:00"],
    ... }
    >>> beds = build(stays, "ward,arrive:leave", labels="ward", time="arrive=day")
    >>> beds
    Grid([[0.75, 1.5 ],
          [0.5 , 0.25]])
      axis 0 (ward): labels east, west
      axis 1 (arrive:leave): time 2025-07-01..2025-07-03, 1 day a cell
    >>> float(beds.loc["east", "2025-07-02"])
    1.5
    """
    if table is None and any(
        part is not None for part in (box, value, labels, reading.get("where"))
    ):
        raise TypeError("box, value, labels and where need a table")
    if from_ is None and nodata is not None or from_ is not None and labels is not None:
        raise TypeError("nodata goes with from_, and labels does not")
    if update not in (None, "add"):
        raise ValueError(f"update can only be 'add', not {update!r}")
    if op == "mean" and dtype is not None and _convert.dtype_name(dtype) != "float64":
        raise ValueError("a grid of means has the dtype float64")

    boxes = Table(table)
    is_file, is_like_file = (isinstance(grid, str | os.PathLike) for grid in (from_, like))
    options: dict[str, Any] = boxes.options(box, reading) | {
        "value": None if value is None else boxes.find([value])[0],
        "spread": spread,
        "shape": shape,
        "extent": extent,
        "time": time,
        "labels": labels,
        "wrap": wrap,
        "crs": crs,
        "lengths": labelled(lengths),
        "op": op,
        "modulus": modulus,
        "storage": storage,
        "update": update,
        "from_": from_ if is_file else None,
        "like": like if is_like_file else None,
        "nodata": nodata,
    }
    if dtype is None and op != "mean" and not boxes.paths and not is_file:
        sources: list[Any] = [] if from_ is None else [np.asarray(from_).dtype]
        if boxes.frame and value is not None:
            sources.append(boxes.frame.column(str(options["value"]), "number").dtype)
        dtype = _default_dtype(sources, op)
        # Sums and products widen before they could wrap, as those of a file's numbers do.
        can_wrap = modulus is None and (op in ("sum", "product") or update or storage == "lazy")
        if can_wrap and dtype is not None:
            options["input_dtype"], dtype = _convert.dtype_name(dtype), None
    if dtype is not None:
        options |= {"dtype": _convert.dtype_name(dtype, modulus), "wraps": True}
    start = None
    if from_ is not None and not is_file:
        cell_type = options.get("dtype") or options.get("input_dtype")
        start = _start_cells(from_, cell_type, modulus)
    model = None if like is None or is_like_file else _model_axes(like)
    built = _core.build(plain(options), start, model, boxes.source)
    if isinstance(built, _core.SharedTree):
        tree: AnyGrid = with_line_ends(tree_of(built))
        return tree
    return open_grid(built)


def _model_axes(like: Any) -> Any:
    return like._axes if is_grid(like) else _core.new_axes_of(plain({"shape": np.shape(like)}))


def _default_dtype(sources: list[Any], op: str) -> DTypeLike | None:
    """The type in which NumPy would add up values of these types, unless any is text (`None`)."""
    if any(source is None for source in sources):
        return None
    widened = [_convert.widened(source, op) for source in sources]
    kinds = {source.kind for source in widened}
    if "f" in kinds:
        return np.float64
    return np.int64 if kinds in (set(), {"i", "u"}) else np.result_type(*widened)


def _start_cells(array: Any, dtype: str | None, modulus: int | None) -> tuple[Any, ...]:
    """An array's shape, a grid's axes, the cells, and their mask if they have one."""
    axes = axes_of(array)
    # The lengths of a genome's lines are among its axes.
    is_ragged = isinstance(array, RaggedGrid) and axes is not None and axes[0].lengths
    array = array.to_masked_array() if isinstance(array, MaskedGrid) and not is_ragged else array
    is_masked = np.ma.is_masked(array)
    cells = np.asarray(np.ma.filled(array, 0) if is_masked else array)
    if dtype is None or cells.dtype != object:
        dtype = _convert.dtype_name(_convert.widened(cells.dtype))
    mask = np.ma.getmaskarray(array).ravel() if is_masked else np.zeros(0, bool)
    return cells.shape, axes, _convert.flat_values(cells, dtype, modulus), mask
