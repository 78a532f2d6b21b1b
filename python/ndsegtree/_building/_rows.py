"""The rows that go into a grid, in the forms that the compiled core takes."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _convert
from .._core import RawAxis
from ._options import Source
from ._table import Column, Table

_NANOS = {"D": 86_400 * 10**9, "s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}


class Rows:
    """Some of a table's rows."""

    def __init__(self, table: Table, numbers: NDArray[np.intp] | None = None) -> None:
        self.table = table
        #: Their places in the table, unless they are all of it.
        self._numbers = numbers

    def number(self, row: int) -> int:
        return row if self._numbers is None else int(self._numbers[row])

    def _pick(self, items: NDArray[Any]) -> NDArray[Any]:
        return items if self._numbers is None else items[self._numbers]

    def keep(self, is_kept: NDArray[np.bool_]) -> Rows:
        kept = np.flatnonzero(is_kept)
        return Rows(self.table, kept if self._numbers is None else self._numbers[kept])

    def values(self, name: Any) -> NDArray[Any]:
        values = self._pick(self.table.column(name).items)
        is_text = values.dtype.kind == "O" and len(values) > 0 and isinstance(values[0], str)
        if is_text or values.dtype.kind not in "biufO":
            raise TypeError(f"the values must be numbers, and column {name!r} has others")
        return values

    def labels(self, source: Source, axis: RawAxis) -> Column:
        """Gives an axis its labels, in order of first appearance, and returns each row's cell."""
        if source.mark is not None:
            raise ValueError(f"an axis of labels takes one column, not {source.name!r}")
        codes, labels = self.table.coded(source.columns[0])
        codes = self._pick(codes)
        used = np.arange(len(labels))
        if self._numbers is not None or "" in labels:
            used, first_rows = np.unique(codes[codes >= 0], return_index=True)
            used = used[np.argsort(first_rows)]
        cells = np.full(len(labels) + 1, -1)
        cells[used] = axis.set_labels([labels[code] for code in used])
        return Column(cells[codes])

    def positions(self, source: Source, axis: RawAxis, index: int) -> list[Column]:
        columns = [self.table.column(name) for name in source.columns]
        for name, (items, _) in zip(source.columns, columns, strict=True):
            if axis.kind != "time" and len(items) > 0:
                _check_numbers(name, items, index)
        # One type for both lets the core work on whole columns.
        are_real = axis.kind == "extent" or any(items.dtype.kind == "f" for items, _ in columns)
        are_real = are_real and axis.kind != "time"
        return [
            Column(_in_core_type(self._pick(items), are_real), is_utc) for items, is_utc in columns
        ]


def _check_numbers(name: Any, items: NDArray[Any], index: int) -> None:
    if items.dtype.kind == "M":
        raise TypeError(f"column {name!r} holds times: give a width, as in time='{index}=day'")
    if items.dtype.kind == "O" and isinstance(items[0], str):
        raise TypeError(
            f"column {name!r} holds text, such as {items[0]!r}: use labels={index} for names, "
            f"or time='{index}=day' for dates"
        )
    if items.dtype.kind not in "iufO":
        raise TypeError(f"column {name!r} must hold numbers, not {items.dtype}")


def _in_core_type(items: NDArray[Any], is_real: bool) -> NDArray[Any]:
    is_text = items.dtype.kind == "O" and len(items) > 0 and isinstance(items[0], str)
    if items.dtype.kind == "M":
        unit, count = np.datetime_data(items.dtype)
        is_known = unit in _NANOS and count == 1
        return np.require(items, items.dtype.newbyteorder("=") if is_known else "M8[us]", "C")
    if is_text or items.dtype.kind == "m":
        return items
    if is_real or items.dtype.kind == "f":
        return np.require(items, np.float64, ["C", "A"])
    return _convert.corners(items, 1, "a column").reshape(-1)


def for_core(column: Column, rows: slice) -> Any:
    items = column.items[rows]
    if items.dtype.kind == "M":
        return items.view(np.int64), _NANOS[np.datetime_data(items.dtype)[0]], column.is_utc
    return items.tolist() if items.dtype.kind == "O" else items


def count_durations(columns: list[Column], unit: str | None) -> str | None:
    """Turns durations among the sizes on time axes into seconds, and returns the sizes' unit."""
    are_durations = [column.items.dtype.kind == "m" for column in columns]
    if not any(are_durations):
        return unit
    if unit is not None or not all(are_durations):
        raise ValueError("durations have their own unit: give no size_unit, and no other sizes")
    columns[:] = [Column(column.items / np.timedelta64(1, "s")) for column in columns]
    return "second"
