"""From Python's arguments to the text of the command's options, which the compiled core takes."""

from __future__ import annotations

import datetime
import numbers
import os
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

from . import _convert, _core
from ._axis import label_of, time_text

#: A file of labels and their lengths, or a dict of them.
Lengths: TypeAlias = str | os.PathLike[str] | Mapping[Any, int]


def check_names(given: Mapping[str, Any], known: type) -> None:
    """Refuses any keyword that a `TypedDict` lacks."""
    if unknown := given.keys() - known.__annotations__:
        raise TypeError(f"got an unexpected keyword argument {min(unknown)!r}")


def text_or_none(option: Any) -> str | None:
    return None if option is None else str(option)


def listed(option: Any) -> list[Any]:
    if option is None:
        return []
    if isinstance(option, str):
        return option.split(",")
    return list(option) if np.iterable(option) else [option]


def texts(option: Any) -> list[str]:
    return list(map(str, listed(option)))


def _axis_name(axis: Any, ndim: int) -> str:
    counts_from_end = isinstance(axis, int | np.integer) and -ndim <= axis < 0
    return str(axis + ndim if counts_from_end else axis)


def axis_names(option: Any, ndim: int) -> list[str]:
    return [_axis_name(axis, ndim) for axis in listed(option)]


def entries(option: Any, ndim: int, text_of: Callable[[Any], str]) -> list[str]:
    """`AXIS=VALUE` for each item of a dict. Any other option is such text already."""
    if not isinstance(option, Mapping):
        return [option] if isinstance(option, str) and option.count("=") == 1 else texts(option)
    return [f"{_axis_name(axis, ndim)}={text_of(value)}" for axis, value in option.items()]


def width_text(width: Any) -> str:
    if isinstance(width, datetime.timedelta | np.timedelta64):
        width = np.timedelta64(width) / np.timedelta64(1, "s")
        return f"{label_of(width)}s"
    return label_of(width)


def position_text(position: Any) -> str:
    is_time = isinstance(position, datetime.date | datetime.time | datetime.timedelta)
    is_time |= isinstance(position, np.datetime64 | np.timedelta64)
    return time_text(position) if is_time else label_of(position)


def box_text(box: Any, ndim: int) -> str | None:
    """A box as the command takes it, from one as `loc` does."""

    def part(item: Any) -> str:
        if not isinstance(item, slice):
            return position_text(item)
        return "..".join(
            "" if end is None else position_text(end) for end in (item.start, item.stop)
        )

    if box is None or isinstance(box, str) and (ndim == 1 or "," in box):
        return text_or_none(box)
    parts = list(map(part, box if isinstance(box, tuple | list) else [box]))
    return ",".join(parts + [":"] * (ndim - len(parts)))


def lengths_argument(lengths: Lengths | None) -> Any:
    if lengths is None or isinstance(lengths, str | os.PathLike):
        return lengths
    pairs = dict(lengths).items()
    return [(label_of(label), _convert.shape_of(length)[0]) for label, length in pairs]


def with_lengths(contents: _core.Contents, lengths: Lengths | None) -> _core.Contents:
    return contents if lengths is None else _core.with_lengths(contents, lengths_argument(lengths))


def shape_text(shape: Any) -> str | None:
    def length(entry: Any) -> str:
        if entry is None or isinstance(entry, str):
            return entry or "auto"
        return str(_convert.shape_of(entry)[0])

    return ",".join(map(length, listed(shape))) or None


def extent_text(extent: Any) -> str | None:
    def ends(entry: Any) -> str:
        if entry is None or isinstance(entry, str):
            return entry or ""
        if np.shape(entry) != (2,):
            raise ValueError(f"an extent is a pair of numbers for each axis, not {entry!r}")
        return f"{float(entry[0])}:{float(entry[1])}"

    axes = listed(extent)
    if len(axes) == 2 and all(isinstance(entry, numbers.Real) for entry in axes):
        axes = [axes]
    return ",".join(map(ends, axes)) if axes else None


def time_entries(time: Any) -> list[str]:
    def entry(axis: Any, cells: Any) -> str:
        width, *start = [cells] if isinstance(cells, str) else cells
        return f"{axis}={width}" + (f"@{time_text(start[0])}" if start else "")

    if isinstance(time, Mapping):
        return [entry(axis, cells) for axis, cells in time.items()]
    written = [time] if isinstance(time, str) else listed(time)
    if not all(isinstance(text, str) and "=" in text for text in written):
        raise ValueError(f"time is such as 'arrive=day' or {{'arrive': 'day'}}, not {time!r}")
    return written
