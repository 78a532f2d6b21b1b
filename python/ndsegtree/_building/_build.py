"""From `build`'s arguments to the finished grid."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .. import _convert, _core
from .._core import Placer, RawAxis
from .._loc import Cover
from .._trees import Op
from . import _options, _rows, _target, _where
from ._options import Source
from ._rows import Rows
from ._table import Column, Table
from ._target import Kind, Target

#: The most boxes of cells that are made at once, if the axes are known beforehand.
_BATCH = 1 << 21


class _Job(NamedTuple):
    sources: list[Source]
    #: Makes the axes, but for their labels.
    new_axes: Callable[[], list[RawAxis]]
    label_axes: list[int]
    value: Any
    rules: dict[str, Any]
    kind: Kind
    cells: NDArray[Any] | None


class _Result(NamedTuple):
    grid: Any
    placer: Placer
    #: Of each row that was read.
    is_good: NDArray[np.bool_]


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
    dates = (zone, date_order, time_format)
    rows = None if table is None else _where.matching(Table(table), where or (), dates)
    sources = [] if rows is None else _options.sources(rows.table, box)

    def new_axes() -> list[RawAxis]:
        names = [source.name for source in sources]
        axes = _options.plain_axes(names, shape, extent, None if from_ is None else np.shape(from_))
        _options.set_times(axes, time, zone, (date_order, time_format))
        for index in _options.find(axes, wrap):
            axes[index].set_wrap()
        return axes

    axes = new_axes()
    label_axes = _options.find(axes, labels)
    rules = {
        "cover": cover or "touch",
        "spread": bool(spread),
        "clip": bool(clip),
        "base": base,
        "inclusive": ends == "inclusive",
        "open_ends": bool(open_ends),
        "skip_bad_rows": bool(skip_bad_rows),
        "size_unit": size_unit,
        "date_order": date_order,
        "time_format": time_format,
    }
    _check_rules(rules, zone, [axis.kind for at, axis in enumerate(axes) if at not in label_axes])

    if rows is not None and value is not None:
        (value,) = rows.table.find([value])
    samples = [np.asarray(from_).dtype] if from_ is not None else []
    samples += [rows.values(value).dtype] if rows is not None and value is not None else []
    name = _dtype_name(dtype, samples, op, _weighs(rules))
    kind = Kind(op, name, modulus, _target.storage_for(storage, op, update))
    if _weighs(rules) and not (kind.adds and name.startswith("float")):
        raise ValueError("spread and overlap divide values, so they need a plain sum of floats")
    if (rows is None or from_ is not None) and not all(axis.is_settled for axis in axes):
        raise ValueError("without a table to decide them, give each length and each time's start")
    cells = None if from_ is None else _target.starting_cells(from_, nodata, kind)
    if rows is None:
        return Target(kind, axes, 0, cells).finish()
    job = _Job(sources, new_axes, label_axes, value, rules, kind, cells)
    return _run(job, rows, is_cover_given=cover is not None)


def _weighs(rules: dict[str, Any]) -> bool:
    return bool(rules["spread"] or rules["cover"] == "overlap")


def _check_rules(rules: dict[str, Any], zone: str | None, kinds: list[Any]) -> None:
    if rules["base"] and "index" not in kinds:
        raise ValueError("base applies to plain indices, and this grid has none")
    if rules["inclusive"] and set(kinds) <= {"extent"}:
        raise ValueError("inclusive ends do not apply to the real coordinates of an extent")
    if "time" not in kinds:
        options = {**rules, "zone": zone}
        for name in ("zone", "time_format", "date_order", "size_unit"):
            if options[name] is not None:
                _core.warn(f"{name} has no effect, since no axis holds times: see time")
    if rules["cover"] in ("centre", "center", "start", "overlap") and set(kinds) <= {"index"}:
        _core.warn("cover has no effect, since no axis has an extent or a time")
        rules["cover"] = "touch"


def _dtype_name(
    dtype: DTypeLike | None, samples: list[np.dtype[Any]], op: str, weighs: bool
) -> str:
    if dtype is None:
        widened = [_convert.widened(sample, op) for sample in samples]
        kinds = {sample.kind for sample in widened}
        if weighs or "f" in kinds:
            dtype = np.float64
        else:
            dtype = np.int64 if kinds in (set(), {"i", "u"}) else np.result_type(*widened)
    return _convert.dtype_name(dtype)


def _run(job: _Job, rows: Rows, is_cover_given: bool) -> Any:
    skipped = 0
    if job.value is not None:
        values = rows.values(job.value)
        if values.dtype.kind == "f" and (is_missing := np.isnan(values)).any():
            if not job.rules["skip_bad_rows"]:
                row = rows.number(int(is_missing.argmax()))
                raise ValueError(f"row {row} has no value: skip_bad_rows=True leaves it out")
            skipped = int(is_missing.sum())
            rows = rows.keep(~is_missing)
    result = _pour(job, rows)
    skipped += int((~result.is_good).sum()) if job.rules["skip_bad_rows"] else 0
    # A row that is left out brings no label.
    if job.label_axes and not result.is_good.all():
        result = _pour(job, rows.keep(result.is_good))
    if skipped:
        _core.warn(f"skipped {skipped} bad rows")
    _report(result.placer, job.rules, is_cover_given)
    return result.grid


def _columns(job: _Job, rows: Rows, axes: list[RawAxis]) -> tuple[list[list[Column]], str | None]:
    """The columns of each axis, and the unit of sizes on time axes."""
    columns = [
        [rows.labels(source, axis)] if at in job.label_axes else rows.positions(source, axis, at)
        for at, (source, axis) in enumerate(zip(job.sources, axes, strict=True))
    ]
    timed = [
        own
        for own, source, axis in zip(columns, job.sources, axes, strict=True)
        if axis.kind == "time" and source.mark in ("+", "~")
    ]
    sizes = [own[1] for own in timed]
    size_unit = _rows.count_durations(sizes, job.rules["size_unit"])
    for own, size in zip(timed, sizes, strict=True):
        own[1] = size
    return columns, size_unit


def _pour(job: _Job, rows: Rows) -> _Result:
    axes = job.new_axes()
    columns, size_unit = _columns(job, rows, axes)
    values = np.array(1) if job.value is None else rows.values(job.value)
    lengths = {len(column.items) for own in columns for column in own} | set(values.shape)
    if len(lengths) > 1:
        raise ValueError(f"the columns have different lengths: {sorted(lengths)}")
    (count,) = lengths

    placer = Placer(axes, {**job.rules, "size_unit": size_unit})
    parts_per_box = 3 ** len(axes) if job.rules["cover"] == "overlap" else 1
    is_settled = all(axis.is_settled for axis in axes)
    step = _BATCH // parts_per_box if is_settled else max(count, 1)
    target, is_good = None, np.ones(count, bool)
    for first in range(0, max(count, 1), step):
        batch = slice(first, first + step)

        def number(row: int, first: int = first) -> int:
            return rows.number(first + row)

        own_values = values[batch] if values.ndim else values
        floats = own_values.astype(float).reshape(-1) if _weighs(job.rules) else np.empty(0)
        data = [[_rows.for_core(column, batch) for column in own] for own in columns]
        marks = [source.mark for source in job.sources]
        placed = placer.place(list(zip(marks, data, strict=True)), floats, number)
        is_good[batch][placed.skipped_rows] = False
        if _weighs(job.rules):
            own_values = placed.shares
        elif own_values.ndim and len(placed.extra_rows):
            own_values = np.concatenate([own_values, own_values[placed.extra_rows]])
        if target is None:
            settled = placer.settle(placed.lo, placed.hi, number)
            target = Target(job.kind, settled, count, job.cells)
        target.add(placed.lo, placed.hi, own_values)
    assert target is not None
    return _Result(target.finish(), placer, is_good)


def _report(placer: Placer, rules: dict[str, Any], is_cover_given: bool) -> None:
    boxes, empty, doubtful, short = placer.tally()
    if short and not is_cover_given:
        _core.warn(
            f"{short} of {boxes} boxes are shorter than a cell, yet each counts in full in every "
            "cell that it touches: cover='overlap' weighs it by what it covers, 'centre' and "
            "'start' count it at one point of a cell, and 'touch' accepts this"
        )
    # Under the other rules a short box is meant to count for nothing, unless its value is kept.
    if empty and rules["cover"] in ("touch", "overlap"):
        advice = "if the table's ends are in their boxes, use ends='inclusive'"
        _core.warn(f"{empty} of {boxes} boxes hold no cells; {advice}")
    elif empty and rules["spread"]:
        _core.warn(
            f"{empty} of {boxes} boxes hold no cell's {rules['cover']}: their values are lost"
        )
    if doubtful:
        _core.warn(
            f"{doubtful} of {boxes} boxes have a time that the zone's clocks repeat or skip, which "
            "is taken as the first instant that it could be: an offset settles it"
        )
