"""`build`'s options for the axes, given as the command's text or as Python's objects."""

from __future__ import annotations

import numbers
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import _convert, _core
from .._axis import time_text
from .._core import RawAxis
from ._table import Table


class Source(NamedTuple):
    """The one or two columns of an axis, and what stands between two."""

    mark: str | None
    columns: list[Any]

    @property
    def name(self) -> str:
        return (self.mark or "").join(map(str, self.columns))


def listed(option: Any) -> list[Any]:
    if option is None:
        return []
    if isinstance(option, str):
        return option.split(",")
    return list(option) if np.iterable(option) else [option]


def sources(table: Table, box: Any) -> list[Source]:
    if box is None:
        raise TypeError(
            "box is needed, with 'LO:HI', 'LO+SIZE', 'CENTRE~SIZE' or one column for each axis. "
            f"The columns are {', '.join(map(str, table.names[:100]))}"
        )

    def source(entry: Any) -> Source:
        if isinstance(entry, tuple | list) and len(entry) == 2:
            return Source(":", list(entry))
        if entry in table.names or not isinstance(entry, str):
            return Source(None, [entry])
        return Source(*_core.columns_of(entry))

    written = [source(entry) for entry in listed(box)]
    found = iter(table.find([column for source in written for column in source.columns]))
    return [Source(mark, [next(found) for _ in columns]) for mark, columns in written]


def _extents(extent: Any) -> list[tuple[float, float] | None]:
    entries = listed(extent)
    if len(entries) == 2 and all(isinstance(entry, numbers.Real) for entry in entries):
        entries = [entries]
    pairs: list[tuple[float, float] | None] = []
    for entry in entries:
        ends = entry.split(":") if isinstance(entry, str) else entry
        if entry is None or isinstance(entry, str) and not entry.strip():
            pairs.append(None)
        elif np.shape(ends) == (2,):
            pairs.append((float(ends[0]), float(ends[1])))
        else:
            raise ValueError(f"an extent is a pair of numbers for each axis, not {entry!r}")
    return pairs


def _lengths(shape: Any) -> list[int | None]:
    def length(entry: Any) -> int | None:
        if entry is None or isinstance(entry, str) and entry.strip() == "auto":
            return None
        return _convert.shape_of(int(entry) if isinstance(entry, str) else entry)[0]

    return [length(entry) for entry in listed(shape)]


def plain_axes(
    names: Sequence[str], shape: Any, extent: Any, cells_shape: Sequence[int] | None
) -> list[RawAxis]:
    """Axes with their names, lengths and extents."""
    lengths, extents = _lengths(shape), _extents(extent)
    ranks = {"box": len(names), "shape": len(lengths), "extent": len(extents)}
    ranks["from_"] = len(cells_shape or ())
    ranks = {option: rank for option, rank in ranks.items() if rank}
    if len(set(ranks.values())) != 1:
        given = ", ".join(f"{option} has {rank}" for option, rank in ranks.items())
        raise ValueError(f"the number of axes is unclear: {given or 'give a table or a shape'}")
    rank = max(ranks.values())
    lengths = lengths or [None] * rank
    if cells_shape is not None:
        if any(given not in (None, own) for given, own in zip(lengths, cells_shape, strict=True)):
            raise ValueError(f"the shape differs from that of from_, {tuple(cells_shape)}")
        lengths = list(cells_shape)
    axes = list(map(RawAxis, names or [""] * rank, lengths))
    for axis, ends in zip(axes, extents, strict=False):
        if ends is not None:
            axis.set_extent(*ends)
    return axes


def find(axes: Sequence[RawAxis], option: Any) -> list[int]:
    names = [axis.name for axis in axes]
    return [_core.find_axis(str(entry), names) for entry in listed(option)]


def set_times(
    axes: Sequence[RawAxis], time: Any, zone: str | None, dates: tuple[str | None, str | None]
) -> None:
    if isinstance(time, Mapping):
        entries = list(time.items())
    else:
        texts = [time] if isinstance(time, str) else listed(time)
        if not all(isinstance(text, str) and "=" in text for text in texts):
            raise ValueError(f"time is such as 'arrive=day' or {{'arrive': 'day'}}, not {time!r}")
        entries = [text.partition("=")[::2] for text in texts]
    for axis, cells in entries:
        width, *start = cells.split("@", 1) if isinstance(cells, str) else cells
        (index,) = find(axes, [axis])
        axes[index].set_time(width, time_text(start[0]) if start else None, zone, *dates)
