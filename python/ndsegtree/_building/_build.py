"""From `build`'s arguments to the finished grid."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .. import _convert, _core
from .._axis import label_of
from .._loc import Cover
from .._trees import Op, tree_of
from . import _options
from ._frame import Frame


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
    cover: Cover | None = None,
    spread: bool = False,
    clip: bool = False,
    base: Literal[0, 1] = 0,
    ends: Literal["exclusive", "inclusive"] = "exclusive",
    open_ends: bool = False,
    zone: str | None = None,
    time_format: str | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    size_unit: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
    where: Any = None,
    skip_bad_rows: bool = False,
    op: Op = "sum",
    dtype: DTypeLike | None = None,
    modulus: int | None = None,
    storage: Literal["dense", "sparse", "lazy"] | None = None,
    update: Literal["add"] | None = None,
    from_: ArrayLike | None = None,
    nodata: float | None = None,
) -> Any:
    """A grid of a table's boxes, with axes in the table's own units.

    The table is from pandas, polars or Arrow, or is a dict of arrays. Without one, the grid is
    blank, or has the cells of `from_`. The options are those of the command `ndsegtree build`, as
    text or as Python's own objects. A dense sum is a `Grid`, and anything else is a tree.

    >>> stays = {
    ...     "ward": ["east", "west", "east"],
    ...     "arrive": ["2025-07-01T06:00", "2025-07-01T12:00", "2025-07-02T00:00"],
    ...     "leave": ["2025-07-03T00:00", "2025-07-02T06:00", "2025-07-02T12:00"],
    ... }
    >>> beds = build(stays, "ward,arrive:leave", labels="ward", time="arrive=day", cover="overlap")
    >>> beds
    Grid([[0.75, 1.5 ],
          [0.5 , 0.25]])
      axis 0 (ward): labels east, west
      axis 1 (arrive:leave): time 2025-07-01..2025-07-03, 1 day a cell
    >>> float(beds.loc["east", "2025-07-02"])
    1.5
    """
    if base not in (0, 1) or ends not in ("exclusive", "inclusive"):
        raise ValueError("base is 0 or 1, and ends is 'exclusive' or 'inclusive'")
    if table is None and not (box is None and value is None and labels is None and where is None):
        raise TypeError("box, value, labels and where need a table")
    if from_ is None and nodata is not None or from_ is not None and labels is not None:
        raise TypeError("nodata goes with from_, and labels does not")
    if update not in (None, "add"):
        raise ValueError(f"update can only be 'add', not {update!r}")

    frame = None if table is None else Frame(table)
    axes = _options.box_columns(frame, box) if frame else []
    sources: list[Any] = [] if from_ is None else [np.asarray(from_).dtype]
    if frame and value is not None:
        (value,) = frame.find([value])
        sources.append(frame.column(value, "number").dtype)
    extents, times = _options.extent_text(extent), _options.time_entries(time)
    if dtype is None:
        has_parts_of_cells = bool(times) or ":" in (extents or "")
        dtype = _default_dtype(sources, op, spread or cover == "overlap" and has_parts_of_cells)
    name = None if dtype is None else _convert.dtype_name(dtype, modulus)
    options = {
        "axes": axes,
        "value": value,
        "filters": _options.filters(frame, where) if frame else [],
        "shape": _options.shape_text(shape),
        "extent": extents,
        "time": times,
        "labels": _options.axis_names(labels),
        "wrap": _options.axis_names(wrap),
        "cover": cover,
        "spread": bool(spread),
        "clip": bool(clip),
        "base": int(base),
        "inclusive": ends == "inclusive",
        "open_ends": bool(open_ends),
        "zone": zone,
        "time_format": time_format,
        "date_order": date_order,
        "size_unit": size_unit,
        "decimal": decimal,
        "skip_bad_rows": bool(skip_bad_rows),
        "op": op,
        "dtype": name,
        "modulus": modulus,
        "storage": storage,
        "update": update,
    }
    start = None if from_ is None else _start(from_, nodata, name, modulus)
    columns = (list(map(str, frame.names)), frame.column) if frame else None
    built = _core.build(options, start, columns, _options.with_keywords)
    return tree_of(built) if isinstance(built, _core.SharedTree) else built


def _default_dtype(sources: list[Any], op: str, weighs: bool) -> DTypeLike | None:
    """The type in which NumPy would add up values of these types, unless any is text (`None`)."""
    if any(source is None for source in sources):
        return None
    widened = [_convert.widened(source, op) for source in sources]
    kinds = {source.kind for source in widened}
    if weighs or "f" in kinds:
        return np.float64
    return np.int64 if kinds in (set(), {"i", "u"}) else np.result_type(*widened)


def _start(array: Any, nodata: float | None, dtype: str | None, modulus: int | None) -> Any:
    cells = np.asarray(np.ma.filled(array, 0) if np.ma.is_masked(array) else array)
    if dtype is None or cells.dtype != object:
        dtype = _convert.dtype_name(_convert.widened(cells.dtype))
    return {
        "shape": cells.shape,
        "cells": _convert.flat_values(cells, dtype, modulus),
        "mask": np.ma.getmaskarray(array).ravel() if np.ma.is_masked(array) else np.zeros(0, bool),
        "nodata": None if nodata is None else label_of(nodata),
    }
