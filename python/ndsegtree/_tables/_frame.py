"""The columns of a pandas, polars or Arrow table, or of a dict, with none of those imported."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _core
from ._arrow import crs_in_schema
from ._column import Column, Role, column_of, holds_shapes


class Frame:
    def __init__(self, table: Any) -> None:
        self._table = table
        #: The columns that have been found, by the text that the compiled core knows them by.
        self._found: dict[str, Any] = {}
        self._columns: dict[tuple[str, Role], Column] = {}
        if isinstance(table, Mapping):
            self.names = list(table)
        elif isinstance(table, np.ndarray) and table.dtype.names:
            self.names = list(table.dtype.names)
        elif (
            hasattr(table, "column_names") or hasattr(table, "shape") and hasattr(table, "columns")
        ):
            self.names = list(getattr(table, "column_names", None) or table.columns)
        else:
            raise TypeError(
                "the table must be a path, a pandas, polars or Arrow table, or a dict of arrays, "
                f"not {type(table).__name__}"
            )

    @property
    def geometry_name(self) -> Any:
        """The name of a GeoDataFrame's column of shapes."""
        is_geo = hasattr(type(self._table), "active_geometry_name")
        return self._table.active_geometry_name if is_geo else None

    def listed(self) -> str:
        return ", ".join(map(str, self.names[:100]))

    def find(self, wanted: list[Any]) -> list[str]:
        """The names of some columns, as text. Each is given by its name or by its number from 1.

        Unlike a file's titles, a frame's names may be numbers, or any other objects.
        """
        by_name = [self._named(name) for name in wanted]
        by_number = [self._numbered(name) for name in wanted]
        if None not in by_name and None not in by_number and by_name != by_number:
            raise ValueError(
                "the columns' names are numbers, which may also count columns from 1: rename them"
            )
        pairs = zip(by_name, by_number, strict=True)
        found = [numbered if named is None else named for named, numbered in pairs]
        if None not in by_number:
            found = by_number
        if None in found:
            missing = wanted[found.index(None)]
            raise KeyError(f"there is no column {missing!r}: the columns are {self.listed()}")
        self._found |= {str(name): name for name in found}
        return list(map(str, found))

    def _named(self, wanted: Any) -> Any:
        found = [name for name in self.names if name == wanted]
        folded = _core.folded(str(wanted))
        found = found or [name for name in self.names if _core.folded(str(name)) == folded]
        if len(found) > 1:
            raise ValueError(f"{len(found)} columns are named {wanted!r}")
        return found[0] if found else None

    def _numbered(self, wanted: Any) -> Any:
        is_number = str(wanted).isdecimal() and 1 <= int(wanted) <= len(self.names)
        return self.names[int(wanted) - 1] if is_number else None

    def holds_shapes(self, name: str) -> bool:
        """Whether a column that has been found holds shapes."""
        return holds_shapes(self._table[self._found[name]])

    def column(self, name: str, role: Role) -> Column:
        if name not in self._found:
            (name,) = self.find([name])
        if (name, role) not in self._columns:
            column = column_of(name, self._table[self._found[name]], role)
            if role == "geometry":
                column.crs = column.crs or crs_in_schema(self._table, name)
            self._columns[name, role] = column
        return self._columns[name, role]
