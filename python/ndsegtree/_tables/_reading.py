"""The options for reading a table, which `build` and `query` share."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any, Literal, TypedDict

import numpy as np

from .. import _core
from .._arguments import check_names, listed
from .._axis import label_of
from .._loc import Cover
from ._arrow import open_arrow_files
from ._frame import Frame


class Reading(TypedDict, total=False):
    """Each is the command's option of that name."""

    cover: Cover | None
    clip: bool
    base: Literal[0, 1]
    ends: Literal["exclusive", "inclusive"]
    open_ends: bool
    open_starts: bool
    zone: str | None
    repeated_times: Literal["first", "last"] | None
    time_format: str | None
    date_order: Literal["dmy", "mdy"] | None
    size_unit: str | None
    decimal: Literal["point", "comma"] | None
    where: Any
    skip_bad_rows: bool
    format: Literal["coco", "yolo", "mot", "bed"] | None
    split: bool
    sheet: str | int | None
    delimiter: str | None
    header: bool | None
    comments: bool | None
    quotes: bool | None
    row_names: bool | None
    totals: bool | None
    ragged: bool
    encoding: str | None


_FOR_FILES = "format sheet delimiter header comments quotes row_names totals encoding".split()


def _is_path(item: Any) -> bool:
    return isinstance(item, str | os.PathLike)


class Table:
    """A data frame, some files, or nothing if it is made of `None`."""

    def __init__(self, table: Any) -> None:
        parts = table if isinstance(table, list | tuple) and table else [table]
        self.paths = list(parts) if all(map(_is_path, parts)) else []
        if (dataset := open_arrow_files(self.paths)) is not None:
            table, self.paths = dataset, []
        self.frame = None if table is None or self.paths else Frame(table)

    @property
    def source(self) -> Any:
        """The table as the compiled core takes it."""
        if self.frame is None:
            return self.paths
        return {"titles": list(map(str, self.frame.names)), "get_column": self.frame.column}

    def find(self, columns: list[Any]) -> list[str]:
        """The text that the compiled core knows each of some columns by."""
        return self.frame.find(columns) if self.frame else [str(name).strip() for name in columns]

    def _axes(self, box: Any) -> Any:
        """For each axis of a data frame: the mark between its columns, and their exact names.
        A column of shapes gives two axes, whose marks are y and x."""
        if not self.frame:
            return box
        if box is None and self.frame.geometry_name is not None:
            box = [self.frame.geometry_name]
        if box is None:
            raise TypeError(
                "box is needed, with 'LO:HI', 'LO+SIZE', 'CENTRE~SIZE' or one column for each "
                f"axis. The columns are {self.frame.listed()}"
            )
        titles = self.frame.names

        def split(entry: Any) -> tuple[str, list[Any]]:
            if isinstance(entry, tuple | list) and len(entry) == 2:
                return ":", list(entry)
            if not isinstance(entry, str) or entry in titles:
                return "", [entry]
            return _core.columns_of(entry)

        written = [split(entry) for entry in listed(box)]
        found = iter(self.find([column for _, columns in written for column in columns]))
        axes = []
        for mark, columns in written:
            names = [next(found) for _ in columns]
            is_geometry = not mark and self.frame.holds_shapes(names[0])
            axes += [("y", names), ("x", names)] if is_geometry else [(mark, names)]
        return axes

    def _filters(self, where: Any) -> Any:
        """Comparisons as text, or the exact names of columns with the labels that each may have."""
        if not isinstance(where, Mapping):
            return None if isinstance(where, str) and not where else where

        def labels(wanted: Any) -> list[str]:
            is_several = np.iterable(wanted) and not isinstance(wanted, str)
            return list(map(label_of, wanted if is_several else [wanted]))

        return {self.find([name])[0]: labels(wanted) for name, wanted in where.items()}

    def options(self, box: Any, reading: Mapping[str, Any]) -> dict[str, Any]:
        """The options for reading this table, but for its column of values."""
        check_names(reading, Reading)
        for name in _FOR_FILES:
            if reading.get(name) is not None and not self.paths:
                raise TypeError(f"{name} describes a file, so the table must be a path")
        return {**reading, "box": self._axes(box), "where": self._filters(reading.get("where"))}
