"""One column of any data frame, as the typed column that the compiled core takes."""

from __future__ import annotations

import dataclasses
import datetime
import decimal
import numbers
from collections.abc import Iterator, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import _convert, _core, _geometry
from .._axis import label_of

#: What a column is read for. A filter tests one that is to "match" for equality.
Role: TypeAlias = Literal["number", "time", "label", "geometry", "match"]
Mask: TypeAlias = NDArray[np.bool_]

_NANOS = {"D": 86_400 * 10**9, "s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}
#: The methods that find a column's nulls and drop them, in pandas, polars and Arrow.
_NULL_METHODS = [("isna", "dropna"), ("is_null", "drop_nulls"), ("is_null", "drop_null")]


@dataclasses.dataclass
class Column:
    kind: Literal["numbers", "times", "periods", "durations", "texts"]
    #: Numbers, the ticks of times, the seconds of durations, or places in `texts`. Each week,
    #: month or year is a row of two: its first day, and the first day after it.
    items: NDArray[Any]
    #: Whether each item is missing. It is empty if none is. A NaN is missing either way.
    missing: Mask = dataclasses.field(default_factory=lambda: np.zeros(0, bool))
    texts: Sequence[str] = ()
    #: For a column of shapes, what takes the place of `texts`, and any coordinate system.
    shapes: Sequence[bytes] = ()
    crs: str | None = None
    #: The type that the frame held numbers in. It is `None` for anything else.
    dtype: np.dtype[Any] | None = None
    #: The binary digits of that type, if it is a float.
    precision: int = 53
    tick_nanos: int = 0
    is_utc: bool = False
    #: The zone that the frame showed times in, if it had one.
    zone: str | None = None


def _mask(is_missing: Mask) -> Mask:
    return is_missing if is_missing.any() else is_missing[:0]


def _is_missing(item: Any) -> bool:
    return item is None or type(item).__name__ in ("NAType", "NaTType") or bool(item != item)


def _of_codes(codes: Any, different: Any) -> Column:
    """Texts, given as the different items and each row's place among them, or -1 for none."""
    if getattr(different, "dtype", None) in (np.float16, np.float32):
        different = np.asarray(different).astype(str).astype(float)
    texts = ["" if _is_missing(item) else label_of(item) for item in different]
    codes = np.asarray(codes, np.int64)
    return Column("texts", codes, _mask(codes < 0), texts)


def _of_texts(items: NDArray[Any]) -> Column:
    places: dict[Any, int] = {}
    listed = (items.astype(str) if items.dtype.kind == "M" else items).tolist()
    codes = [places.setdefault(item, len(places)) for item in listed]
    is_float = items.dtype.kind == "f"
    return _of_codes(codes, np.array(list(places), items.dtype) if is_float else places)


def _zone_name(zone: Any) -> str:
    """The IANA name of a zone of any library, or its offset if it has only one."""
    offset = zone.utcoffset(None) if isinstance(zone, datetime.tzinfo) else None
    name = getattr(zone, "key", None) or getattr(zone, "zone", None)
    if name is None and offset is not None:
        name = datetime.timezone(offset).tzname(None)
    # dateutil's zones know only their files.
    name = str(name or getattr(zone, "_filename", zone)).rpartition("zoneinfo/")[2]
    return "UTC" if name in ("Etc/UTC", "Z", "+00:00") else name


def _of_times(items: NDArray[Any], zone: Any) -> Column:
    unit, count = np.datetime_data(items.dtype)
    if unit in ("W", "M", "Y"):
        days = (
            np.column_stack([items, items + np.ones((), f"m8[{unit}]")])
            .astype("M8[D]")
            .view(np.int64)
        )
        return Column("periods", days, _mask(np.isnat(items)))
    unit = unit if unit in _NANOS and count == 1 else "us"
    ticks = np.require(items, f"=M8[{unit}]", ["C", "A"]).view(np.int64)
    column = Column("times", ticks, _mask(np.isnat(items)), tick_nanos=_NANOS[unit])
    column.is_utc = zone is not None
    column.zone = None if zone is None else _zone_name(zone)
    return column


def _of_numbers(items: NDArray[Any]) -> Column:
    if items.dtype.kind == "f":
        reals = np.require(items, np.float64, ["C", "A"])
        precision = min(np.finfo(items.dtype).nmant + 1, 53)
        return Column("numbers", reals, dtype=items.dtype, precision=precision)
    if np.can_cast(items.dtype, np.int64) or _fits_int64(items):
        return Column("numbers", np.require(items, np.int64, ["C", "A"]), dtype=items.dtype)
    # The core reads larger integers from their digits.
    return dataclasses.replace(_of_texts(items), dtype=items.dtype)


def _fits_int64(items: NDArray[Any]) -> bool:
    return bool(_convert.INT64.min <= items.min(initial=0) and items.max(initial=0) < 2**63)


def _of_datetimes(name: str, items: list[Any]) -> Column:
    if not any(isinstance(item, datetime.datetime) for item in items):
        return _of_times(np.array(items, "datetime64[D]"), None)
    zones = [getattr(item, "tzinfo", None) for item in items]
    if len({zone is None for zone in zones}) > 1:
        raise ValueError(f"column {name!r} mixes times that have a zone with times that have none")
    if len(set(map(str, zones))) > 1:
        return _of_texts(np.array([item.isoformat() for item in items], object))
    if zones[0] is not None:
        items = [item.astimezone(datetime.timezone.utc).replace(tzinfo=None) for item in items]
    return _of_times(np.array(items, "datetime64[us]"), zones[0])


def _is_rounded_by_float(item: Any) -> bool:
    """Whether this is a whole number that has more digits than a float keeps."""
    is_exact = (
        isinstance(item, numbers.Rational) or isinstance(item, decimal.Decimal) and item.is_finite()
    )
    return is_exact and abs(int(item)) > 2**53 and item == int(item)


def _of_objects(name: str, objects: NDArray[Any], role: Role) -> Column:
    """A column of Python's objects, none of which is missing."""
    items = objects.tolist()
    types = set(map(type, items))
    if not types:
        return _of_numbers(np.zeros(0))
    if any(issubclass(kind, str | bytes | datetime.time) for kind in types):
        return _of_texts(objects)
    if all(issubclass(kind, datetime.date) for kind in types):
        return _of_datetimes(name, items)
    if all(issubclass(kind, datetime.timedelta) for kind in types):
        return _of_array(name, np.array(items, "timedelta64[us]"), role)
    if all(issubclass(kind, numbers.Integral | np.bool_) for kind in types):
        integers = _convert.as_array(items, f"column {name!r}")
        return (
            _of_numbers(integers) if integers.dtype == object else _of_array(name, integers, role)
        )
    if any(map(_is_rounded_by_float, items)):
        exact = [int(item) if _is_rounded_by_float(item) else item for item in items]
        return _of_texts(np.array(list(map(str, exact)), object))
    try:
        return _of_numbers(np.array(items, float))
    except (TypeError, ValueError) as error:
        if role == "match":
            return _of_texts(objects)
        raise TypeError(f"column {name!r} holds neither numbers, times nor text") from error


def _of_array(name: str, items: NDArray[Any], role: Role, zone: Any = None) -> Column:
    kind = items.dtype.kind
    if role == "label" or kind in "UST" or role == "match" and kind in "bm":
        return _of_texts(items)
    if kind == "O":
        return _of_objects(name, items, role)
    if kind == "M":
        return _of_times(items, zone)
    if kind == "m":
        return Column("durations", items / np.timedelta64(1, "s"), _mask(np.isnat(items)))
    if kind not in "biuf":
        raise TypeError(f"column {name!r} holds neither numbers, times nor text")
    return _of_numbers(items)


def _zone_of(data: Any) -> Any:
    """The zone of a pandas, polars or Arrow column of times."""
    kind = getattr(data, "dtype", None) or getattr(data, "type", None)
    kind = getattr(getattr(kind, "categories", None), "dtype", kind)
    kind = getattr(kind, "pyarrow_dtype", kind)
    kind = getattr(kind, "value_type", kind)
    return getattr(kind, "tz", None) or getattr(kind, "time_zone", None)


def _without_nulls(name: str, data: Any) -> tuple[NDArray[Any], Mask]:
    """The items that are there, and where the others were. NumPy would make floats of them all."""
    is_null = np.zeros(0, bool)
    if isinstance(data, np.ma.MaskedArray) and data.ndim == 1:
        data, is_null = data.compressed(), _mask(np.ma.getmaskarray(data))
    elif not isinstance(getattr(data, "dtype", None), np.dtype):
        for find, drop in (pair for pair in _NULL_METHODS if hasattr(data, pair[1])):
            is_null = _mask(np.asarray(getattr(data, find)(), bool))
            data = getattr(data, drop)() if len(is_null) else data
    items = np.array(data, object) if isinstance(data, list | tuple) else np.asarray(data)
    if items.ndim != 1:
        raise ValueError(f"column {name!r} must have one axis, not shape {items.shape}")
    if items.dtype == object and not len(is_null) and set(map(type, items)) != {str}:
        is_null = _mask(np.array([_is_missing(item) for item in items], bool))
        items = items[~is_null] if len(is_null) else items
    return items, is_null


def _are_shapes(data: Any) -> Iterator[bool]:
    """Whether each item of a column is a shape, leaving out the missing ones."""
    for item in data:
        item = item.as_py() if hasattr(item, "as_py") else item
        if _geometry.is_shape(item):
            yield True
        elif np.ndim(item) > 0 or not (_is_missing(item) or item == ""):
            yield False


def holds_shapes(data: Any) -> bool:
    """Whether a column is one of shapes."""
    kind = getattr(data, "dtype", None)
    if str(kind) == "geometry" or isinstance(data, np.ndarray) and data.ndim == 3:
        return True
    if getattr(kind, "kind", "O") in "biufmM" or not np.iterable(data):
        return False
    return _core.is_column_of_shapes(_are_shapes(data))


def column_of(name: str, data: Any, role: Role) -> Column:
    if role == "geometry":
        shapes, crs = _geometry.fields_of(data), _geometry.crs_of(data)
        return Column("texts", np.arange(len(shapes), dtype=np.int64), shapes=shapes, crs=crs)
    is_text = hasattr(data, "factorize") and str(data.dtype) in ("str", "string")
    if is_text or role == "label" and hasattr(data, "factorize"):
        return _of_codes(*data.factorize())
    zone = _zone_of(data)
    if hasattr(getattr(data, "type", None), "index_type"):
        # Arrow's dictionaries lose their nulls on the way to NumPy.
        data = data.cast(data.type.value_type)
    if zone is not None and hasattr(data, "dt") and hasattr(data.dtype, "tz"):
        data = data.dt.tz_convert(None)
    items, is_null = _without_nulls(name, data)
    column = _of_array(name, items, role, zone)
    if len(is_null):
        filled = np.zeros((len(is_null), *column.items.shape[1:]), column.items.dtype)
        is_missing = is_null.copy()
        filled[~is_null] = column.items
        is_missing[~is_null] = column.missing if len(column.missing) else False
        column.items, column.missing = filled, is_missing
    return column
