"""The columns of a pandas, polars or Arrow table, or of a dict, with none of those imported."""

from __future__ import annotations

import datetime
import numbers
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _convert
from .._axis import label_of


class Column(NamedTuple):
    """Numbers, with NaN for what is missing; times, with NaT; or text, as objects."""

    items: NDArray[Any]
    #: Whether times are known to be in UTC.
    is_utc: bool = False


def _folded(name: Any) -> str:
    return " ".join(str(name).replace("_", " ").split()).lower()


def _is_missing(item: Any) -> bool:
    return item is None or type(item).__name__ in ("NAType", "NaTType") or bool(item != item)


def _of_datetimes(name: Any, items: list[Any]) -> Column:
    present = [item for item in items if item is not None]
    if not any(isinstance(item, datetime.datetime) for item in present):
        return Column(np.array(items, "datetime64[D]"))
    have_offsets = {getattr(item, "tzinfo", None) is not None for item in present}
    if have_offsets == {True, False}:
        raise ValueError(f"column {name!r} mixes times that have a zone with times that have none")
    if True in have_offsets:
        utc = datetime.timezone.utc
        items = [item and item.astimezone(utc).replace(tzinfo=None) for item in items]
    return Column(np.array(items, "datetime64[us]"), True in have_offsets)


def _of_objects(name: Any, objects: NDArray[Any]) -> Column:
    types = set(map(type, objects))
    if types == {str}:
        return Column(objects)
    items = [None if _is_missing(item) else item for item in objects]
    types = set(map(type, items)) - {type(None)}
    if not types or any(issubclass(kind, str | bytes) for kind in types):
        texts = ["" if item is None else label_of(item) for item in items]
        return Column(np.array(texts, object) if types else np.full(len(items), np.nan))
    if all(issubclass(kind, datetime.date) for kind in types):
        return _of_datetimes(name, items)
    if all(issubclass(kind, datetime.timedelta) for kind in types):
        return Column(np.array(items, "timedelta64[us]"))
    if all(issubclass(kind, numbers.Integral) for kind in types) and None not in items:
        return Column(_convert.as_array(items, f"column {name!r}"))
    try:
        return Column(np.array(items, float))
    except (TypeError, ValueError) as error:
        raise TypeError(f"column {name!r} holds neither numbers, times nor text") from error


def _zone_of(data: Any) -> Any:
    """The zone of a pandas, polars or Arrow column of times."""
    kind = getattr(data, "dtype", None) or getattr(data, "type", None)
    kind = getattr(kind, "pyarrow_dtype", kind)
    return getattr(kind, "tz", None) or getattr(kind, "time_zone", None)


def _array_of(name: Any, data: Any) -> NDArray[Any]:
    if np.ma.is_masked(data):
        data = data.astype(object).filled(np.nan)
    is_sequence = isinstance(data, list | tuple)
    items = np.array(data, object) if is_sequence else np.asarray(data)
    if items.ndim != 1:
        raise ValueError(f"column {name!r} must have one axis, not shape {items.shape}")
    return items


class Table:
    def __init__(self, frame: Any) -> None:
        self._frame = frame
        if isinstance(frame, Mapping):
            self.names = list(frame)
        elif isinstance(frame, np.ndarray) and frame.dtype.names:
            self.names = list(frame.dtype.names)
        elif (
            hasattr(frame, "column_names") or hasattr(frame, "shape") and hasattr(frame, "columns")
        ):
            self.names = list(getattr(frame, "column_names", None) or frame.columns)
        else:
            raise TypeError(
                "the table must be a pandas, polars or Arrow table, or a dict of arrays, "
                f"not {type(frame).__name__}"
            )

    def find(self, wanted: list[Any]) -> list[Any]:
        """The names of some columns, each given by its name or by its number from 1."""
        by_name = [self._named(name) for name in wanted]
        by_number = [self._numbered(name) for name in wanted]
        if None not in by_name and None not in by_number and by_name != by_number:
            raise ValueError(
                "the columns' names are numbers, which may also count columns from 1: rename them"
            )
        if None not in by_number:
            return by_number
        found = [
            name if name is not None else other
            for name, other in zip(by_name, by_number, strict=True)
        ]
        if None in found:
            listed = ", ".join(map(str, self.names[:100]))
            missing = wanted[found.index(None)]
            raise KeyError(f"there is no column {missing!r}: the columns are {listed}")
        return found

    def _named(self, wanted: Any) -> Any:
        found = [name for name in self.names if name == wanted]
        found = found or [name for name in self.names if _folded(name) == _folded(wanted)]
        if len(found) > 1:
            raise ValueError(f"{len(found)} columns are named {wanted!r}")
        return found[0] if found else None

    def _numbered(self, wanted: Any) -> Any:
        is_number = str(wanted).isdecimal() and 1 <= int(wanted) <= len(self.names)
        return self.names[int(wanted) - 1] if is_number else None

    def column(self, name: Any) -> Column:
        data = self._frame[name]
        has_zone = _zone_of(data) is not None
        if has_zone and hasattr(getattr(data, "dt", None), "tz_convert"):
            data = data.dt.tz_convert(None)
        items = _array_of(name, data)
        if items.dtype.kind in "OUST":
            column = _of_objects(name, items.astype(object, copy=False))
            return Column(column.items, column.is_utc or has_zone)
        return Column(items, has_zone)

    def coded(self, name: Any) -> tuple[NDArray[np.int64], list[str]]:
        """A column as its different labels, and each row's place among them, or -1 for none."""
        data = self._frame[name]
        if hasattr(data, "factorize"):
            codes, different = data.factorize()
        else:
            places: dict[Any, int] = {}
            items = _array_of(name, data)
            items = items.astype(str) if items.dtype.kind == "M" else items
            codes = [places.setdefault(item, len(places)) for item in items.tolist()]
            different = list(places)
        labels = ["" if _is_missing(item) else label_of(item) for item in different]
        codes = np.asarray(codes, np.int64)
        if "" in labels:
            is_blank = np.array([not label for label in labels])
            codes = np.where(is_blank[codes], -1, codes)
        return codes, labels
