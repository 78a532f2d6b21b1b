"""What the positions along an axis mean."""

from __future__ import annotations

import datetime
import numbers
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._core import RawAxis


def label_of(item: Any) -> str:
    """A label as text. A whole number is the same label in any type."""
    if isinstance(item, bytes):
        item = item.decode()
    if isinstance(item, float | np.floating) and float(item).is_integer():
        item = int(item)
    return str(item).strip()


def number_of(item: Any) -> int | float:
    if isinstance(item, bool | np.bool_) or not isinstance(item, numbers.Real):
        raise TypeError(f"a position on this axis is a number or a slice of two, not {item!r}")
    if isinstance(item, numbers.Integral):
        return int(item)
    return float(item)


class Axis:
    """One of a grid's `axes`.

    >>> import ndsegtree
    >>> (latitude,) = ndsegtree.build(extent=(90, -90), shape=4).axes
    >>> latitude
    <Axis of 4 cells: extent 90:-90>
    >>> latitude.centres
    array([ 67.5,  22.5, -22.5, -67.5])
    """

    __module__ = "ndsegtree"
    __slots__ = ("_raw",)

    def __init__(self, raw: RawAxis) -> None:
        self._raw = raw

    @property
    def name(self) -> str:
        """The columns that it was built from, or nothing."""
        return self._raw.name

    @property
    def kind(self) -> Literal["index", "extent", "time", "labels"]:
        """What its positions are."""
        return self._raw.kind

    @property
    def labels(self) -> tuple[str, ...] | None:
        """The name of each cell, on a label axis."""
        return tuple(self._raw.labels) if self.kind == "labels" else None

    @property
    def lengths(self) -> tuple[int, ...] | None:
        """Where the line of each label ends, if the grid was given lengths."""
        return tuple(self._raw.lengths) or None

    @property
    def wrap(self) -> bool:
        """Whether it is a circle."""
        return self._raw.wraps

    @property
    def zone(self) -> str | None:
        """The zone of a time axis that has one."""
        return self._raw.zone

    @property
    def crs(self) -> str | None:
        """The coordinate system of a map's axis, such as `EPSG:4326`, if it has a code."""
        return self._raw.crs

    @property
    def edges(self) -> NDArray[Any]:
        """Where each cell starts, and where the last ends.

        Times are in UTC if there is a zone. Times of day are durations from midnight.
        """
        if self.kind in ("index", "labels"):
            return np.arange(len(self) + 1) + self._raw.origin
        return self._coordinates(np.arange(len(self) + 1))

    @property
    def centres(self) -> NDArray[Any]:
        """The middle of each cell, or its index or its label."""
        if self.kind == "labels":
            return np.array(self._raw.labels, object)
        return (
            self.edges[:-1]
            if self.kind == "index"
            else self._coordinates(np.arange(len(self)) + 0.5)
        )

    centers = centres

    def _coordinates(self, cells: ArrayLike) -> NDArray[Any]:
        """The coordinates of some places that are measured in cells."""
        places = np.array(cells, float, ndmin=1)
        self._raw.to_coordinates(places)
        if self.kind != "time":
            return places
        dtype = "timedelta64[ms]" if self._raw.has_times_of_day else "datetime64[ms]"
        milliseconds: NDArray[np.int64] = np.rint(places * 1000).astype(np.int64)
        return milliseconds.view(dtype)

    def _position(self, cell: int) -> Any:
        """What `loc` takes for a cell: its middle on an extent, and otherwise its start."""
        if self.kind == "index":
            return cell + self._raw.origin
        if self.kind == "labels":
            return self._raw.labels[cell]
        if self.kind == "extent":
            return self._coordinates(cell + 0.5).item()
        return self._edge(cell)

    def _edge(self, cell: int) -> Any:
        """Where a cell starts, on an extent or a time axis."""
        start = self._coordinates(cell).item()
        return start.replace(tzinfo=datetime.timezone.utc) if self.zone else start

    def _part(self, start: int, stop: int) -> Any:
        """What `loc` takes for a range of cells: a slice, or else the only label."""
        if self.kind == "index":
            return slice(start + self._raw.origin, stop + self._raw.origin)
        if self.kind != "labels":
            return slice(*sorted(map(self._edge, (start, stop))))
        labels = [*self._raw.labels, None]
        return labels[start] if stop == start + 1 else slice(labels[start], labels[stop])

    def __len__(self) -> int:
        return self._raw.size

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Axis) and self._raw == other._raw

    def __hash__(self) -> int:
        return hash(repr(self))

    def __repr__(self) -> str:
        name = f" {self.name!r}" if self.name else ""
        return f"<Axis{name} of {len(self)} cells: {self._raw.describe()}>"


def are_plain(axes: Sequence[RawAxis]) -> bool:
    return all(axis.kind == "index" and not axis.name and not axis.wraps for axis in axes)


def is_grid(array: Any) -> bool:
    """Whether this is one of this package's grids, trees or views."""
    return hasattr(type(array), "_flat_position")


def axes_of(array: Any) -> list[RawAxis] | None:
    """The axes of any kind of grid, if they say more than its shape."""
    axes: list[RawAxis] = array._axes if is_grid(array) else []
    return None if are_plain(axes) else axes


def described(axes: Sequence[RawAxis]) -> str:
    """The lines that follow a grid's `repr`, if its axes say more than its shape."""
    if are_plain(axes):
        return ""
    names = [f" ({axis.name})" if axis.name else "" for axis in axes]
    return "".join(
        f"\n  axis {index}{names[index]}: {axis.describe()}" for index, axis in enumerate(axes)
    )
