"""The options for reading a table, which `build` and `query` share."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any, Literal, TypedDict

import numpy as np

from .. import _core, _options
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


_FLAGS = "clip open_ends open_starts skip_bad_rows split ragged".split()
_FOR_FILES = "format sheet delimiter header comments quotes row_names totals encoding".split()
_DELIMITERS = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "pipe", " ": "space"}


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

    def _axes(self, box: Any) -> list[tuple[str, list[str], str]]:
        """For each axis: the mark between its columns, their names, and its own name."""
        if box is None and self.frame:
            raise TypeError(
                "box is needed, with 'LO:HI', 'LO+SIZE', 'CENTRE~SIZE' or one column for each "
                f"axis. The columns are {self.frame.listed()}"
            )

        def split(entry: Any) -> tuple[str, list[Any]]:
            if isinstance(entry, tuple | list) and len(entry) == 2:
                return ":", list(entry)
            if not isinstance(entry, str) or self.frame and entry in self.frame.names:
                return "", [entry]
            return _core.columns_of(entry)

        written = [split(entry) for entry in _options.listed(box)]
        found = iter(self.find([column for _, columns in written for column in columns]))
        axes = []
        for mark, columns in written:
            names = [next(found) for _ in columns]
            is_numbered = not self.frame and names[0].isdecimal() and int(names[0]) > 0
            axes.append((mark, names, "" if is_numbered else mark.join(names)))
        return axes

    def _filters(self, where: Any) -> list[str | tuple[str, list[str]]]:
        """Each is a comparison as text, or a column and the values that it may have."""

        def one_of(name: Any, wanted: Any) -> tuple[str, list[str]]:
            values = wanted if np.iterable(wanted) and not isinstance(wanted, str) else [wanted]
            return self.find([name])[0], list(map(label_of, values))

        if isinstance(where, Mapping):
            return [one_of(name, wanted) for name, wanted in where.items()]
        texts = [where] if isinstance(where, str) and where else list(where or ())
        if not all(isinstance(text, str) for text in texts):
            raise ValueError(f"where is such as 'score>=0.5' or {{'class': 'car'}}, not {where!r}")
        return [*texts]

    def options(self, box: Any, reading: Mapping[str, Any]) -> dict[str, Any]:
        """The options as the compiled core takes them, with no column of values."""
        _options.check_names(reading, Reading)
        base, ends = reading.get("base", 0), reading.get("ends", "exclusive")
        if base not in (0, 1) or ends not in ("exclusive", "inclusive"):
            raise ValueError("base is 0 or 1, and ends is 'exclusive' or 'inclusive'")
        for name in _FOR_FILES:
            if reading.get(name) is not None and not self.paths:
                raise TypeError(f"{name} describes a file, so the table must be a path")
        sheet, delimiter = reading.get("sheet"), reading.get("delimiter", "")
        return {
            **{name: reading.get(name) for name in Reading.__annotations__},
            **{name: bool(reading.get(name)) for name in _FLAGS},
            "axes": self._axes(box),
            "value": None,
            "spread": False,
            "filters": self._filters(reading.get("where")),
            "base": int(base),
            "inclusive": ends == "inclusive",
            "sheet": None if sheet is None else str(sheet),
            "delimiter": _DELIMITERS.get(delimiter, delimiter or None),
        }
