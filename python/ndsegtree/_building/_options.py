"""Between `build`'s arguments and the command's options, in which the compiled core works."""

from __future__ import annotations

import numbers
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _convert, _core
from .._axis import label_of, time_text
from ._frame import Frame

_FLAGS = {"clip", "spread", "open_ends", "skip_bad_rows"}
#: For each option that messages show with a value, what that value looks like.
_VALUES = {
    "base": r"[01]",
    "labels": r"\d",
    "box": r"\S*[:+~,][^\s;]*",
    "time": r"\S+=\w+(@[^\s]*\w)?",
    "cover": r"touch|centre|start|overlap",
    "ends": r"inclusive",
    "date_order": r"dmy|mdy",
    "decimal": r"point|comma",
    "dtype": r"f64",
    "storage": r"dense|sparse|lazy",
    "update": r"add",
    "op": r"sum|product|min|max|and|or|xor|gcd",
}


def _keyword(option: re.Match[str]) -> str:
    name, value = option[1].replace("-", "_"), option[2] or ""
    known = re.match(rf" ({_VALUES[name]})(?!\w)", value) if name in _VALUES else None
    if known:
        text = "float64" if known[1] == "f64" else known[1]
        return f"{name}={text if text.isdigit() else repr(text)}{value[known.end() :]}"
    return {"from": "from_"}.get(name, name) + ("=True" if name in _FLAGS else "") + value


def with_keywords(message: str) -> str:
    """A message of the command's, with `cover='overlap'` in place of `--cover overlap`."""
    return re.sub(r"(?<![^ ])--([a-z][a-z-]+)( (?!--)\S+)?", _keyword, message)


def _listed(option: Any) -> list[Any]:
    if option is None:
        return []
    if isinstance(option, str):
        return option.split(",")
    return list(option) if np.iterable(option) else [option]


def axis_names(option: Any) -> list[str]:
    return list(map(str, _listed(option)))


def box_columns(frame: Frame, box: Any) -> list[tuple[str, list[str]]]:
    """For each axis, the mark between its columns, and their names in the frame."""
    if box is None:
        raise TypeError(
            "box is needed, with 'LO:HI', 'LO+SIZE', 'CENTRE~SIZE' or one column for each axis. "
            f"The columns are {frame.listed()}"
        )

    def split(entry: Any) -> tuple[str, list[Any]]:
        if isinstance(entry, tuple | list) and len(entry) == 2:
            return ":", list(entry)
        if entry in frame.names or not isinstance(entry, str):
            return "", [entry]
        return _core.columns_of(entry)

    written = [split(entry) for entry in _listed(box)]
    found = iter(frame.find([column for _, columns in written for column in columns]))
    return [(mark, [next(found) for _ in columns]) for mark, columns in written]


def shape_text(shape: Any) -> str | None:
    def length(entry: Any) -> str:
        if entry is None or isinstance(entry, str):
            return entry or "auto"
        return str(_convert.shape_of(entry)[0])

    return ",".join(map(length, _listed(shape))) or None


def extent_text(extent: Any) -> str | None:
    def ends(entry: Any) -> str:
        if entry is None or isinstance(entry, str):
            return entry or ""
        if np.shape(entry) != (2,):
            raise ValueError(f"an extent is a pair of numbers for each axis, not {entry!r}")
        return f"{float(entry[0])}:{float(entry[1])}"

    entries = _listed(extent)
    if len(entries) == 2 and all(isinstance(entry, numbers.Real) for entry in entries):
        entries = [entries]
    return ",".join(map(ends, entries)) if entries else None


def time_entries(time: Any) -> list[str]:
    def entry(axis: Any, cells: Any) -> str:
        width, *start = [cells] if isinstance(cells, str) else cells
        return f"{axis}={width}" + (f"@{time_text(start[0])}" if start else "")

    if isinstance(time, Mapping):
        return [entry(axis, cells) for axis, cells in time.items()]
    texts = [time] if isinstance(time, str) else _listed(time)
    if not all(isinstance(text, str) and "=" in text for text in texts):
        raise ValueError(f"time is such as 'arrive=day' or {{'arrive': 'day'}}, not {time!r}")
    return texts


def filters(frame: Frame, where: Any) -> list[str | tuple[str, list[str]]]:
    """Each is a comparison as text, or a column and the values that it may have."""

    def one_of(name: Any, wanted: Any) -> tuple[str, list[str]]:
        values = wanted if np.iterable(wanted) and not isinstance(wanted, str) else [wanted]
        return frame.find([name])[0], list(map(label_of, values))

    if isinstance(where, Mapping):
        return [one_of(name, wanted) for name, wanted in where.items()]
    texts = [where] if isinstance(where, str) and where else list(where or ())
    if not all(isinstance(text, str) for text in texts):
        raise ValueError(f"where is such as 'score>=0.5' or {{'class': 'car'}}, not {where!r}")
    return [*texts]
