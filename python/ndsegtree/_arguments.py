"""From what users pass as options to the few kinds of object that the compiled core takes.

The core knows the name, the type and the meaning of each option.
"""

from __future__ import annotations

import datetime
import numbers
import os
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ._axis import label_of

#: A file of labels and their lengths, or a dict of them.
Lengths: TypeAlias = str | os.PathLike[str] | Mapping[Any, int]

_EPOCH_DAY = datetime.date(1970, 1, 1).toordinal()
_SECOND_NANOS = 10**9
_DAY_NANOS = 86_400 * _SECOND_NANOS


class Moment(NamedTuple):
    """A date, a timestamp or a time of day."""

    #: From 1970-01-01T00:00 on its own clock, or from midnight.
    nanos: int
    #: The seconds by which that clock is ahead of UTC, if it says.
    offset: int | None = None
    #: How many whole days it names.
    days: int = 0
    is_time_of_day: bool = False


class Duration(NamedTuple):
    seconds: float


def _nanos_of_day(time: datetime.time | datetime.datetime) -> int:
    seconds = (time.hour * 60 + time.minute) * 60 + time.second
    # A timestamp of pandas has nanoseconds too.
    return seconds * _SECOND_NANOS + time.microsecond * 1000 + getattr(time, "nanosecond", 0)


def _moment_of_date(date: datetime.date) -> Moment:
    midnight = (date.toordinal() - _EPOCH_DAY) * _DAY_NANOS
    if not isinstance(date, datetime.datetime):
        return Moment(midnight, days=1)
    ahead = date.utcoffset()
    offset = None if ahead is None else int(ahead.total_seconds())
    return Moment(midnight + _nanos_of_day(date), offset)


def _moment_of_datetime64(time: Any) -> Moment:
    if np.isnat(time):
        raise ValueError("NaT is not a time")
    unit, _ = np.datetime_data(time.dtype)
    if unit in ("Y", "M", "W", "D"):
        period = np.array([time, time + np.array(1, f"m8[{unit}]")])
        first, after = period.astype("M8[D]").view(np.int64).tolist()
        return Moment(first * _DAY_NANOS, days=after - first)
    second = time.astype("M8[s]")
    nanos = int((time - second) / np.timedelta64(1, "ns"))
    return Moment(int(second.astype(np.int64)) * _SECOND_NANOS + nanos)


def time_of(item: Any) -> Moment | Duration | None:
    """Any object of Python's or NumPy's for a time. It is `None` for anything else."""
    if isinstance(item, datetime.timedelta | np.timedelta64):
        return Duration(float(np.timedelta64(item) / np.timedelta64(1, "s")))
    if isinstance(item, datetime.time) and item.tzinfo is None:
        return Moment(_nanos_of_day(item), is_time_of_day=True)
    if isinstance(item, datetime.date):
        return _moment_of_date(item)
    return _moment_of_datetime64(item) if isinstance(item, np.datetime64) else None


def plain(item: Any) -> Any:
    """An argument as built-in objects and times. Any other object, such as a zone, is its name."""
    if item is None or isinstance(item, str | os.PathLike | Moment | Duration):
        return item
    if (time := time_of(item)) is not None:
        return time
    if isinstance(item, bool | np.bool_):
        return bool(item)
    if isinstance(item, numbers.Real):
        return int(item) if isinstance(item, numbers.Integral) else float(item)
    if isinstance(item, slice):
        return slice(plain(item.start), plain(item.stop))
    if isinstance(item, Mapping):
        return {plain(key): plain(value) for key, value in item.items()}
    if np.iterable(item) and not isinstance(item, bytes):
        return [plain(part) for part in item]
    return plain(item.item()) if isinstance(item, np.ndarray) else label_of(item)


def check_names(given: Mapping[str, Any], known: type) -> None:
    """Refuses any keyword that a `TypedDict` lacks."""
    if unknown := given.keys() - known.__annotations__:
        raise TypeError(f"got an unexpected keyword argument {min(unknown)!r}")


def listed(option: Any) -> list[Any]:
    """The items of an option that takes several."""
    if option is None:
        return []
    if isinstance(option, str):
        return option.split(",")
    return list(option) if np.iterable(option) else [option]


def labelled(lengths: Lengths | None) -> Any:
    """Some lengths, with each label as text."""
    if lengths is None or isinstance(lengths, str | os.PathLike):
        return lengths
    return {label_of(label): length for label, length in dict(lengths).items()}
