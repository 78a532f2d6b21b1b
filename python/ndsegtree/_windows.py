"""Questions about every window of one size: a free one, the best ones, and each aggregate."""

from __future__ import annotations

import math
import operator
from collections.abc import Sequence
from typing import Any, Literal, SupportsIndex, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _convert, _core
from ._convert import MOST_AXES, Shape

Box: TypeAlias = tuple[slice, ...]
Point: TypeAlias = "float | Sequence[float] | NDArray[Any]"
Seed: TypeAlias = "int | np.random.Generator | np.random.SeedSequence"
Score: TypeAlias = Literal["sum", "min", "max"]

_BITWISE = ("and", "or", "xor")
_OPS = ("sum", "mean", "min", "max", "product", *_BITWISE, "gcd")


def _lengths(what: str, given: Shape, ndim: int) -> list[int]:
    """A length of at least 1 for each axis. One that is past any axis is cut to 2**63 - 1."""
    parts: Any = given if type(given) is tuple or np.iterable(given) else [given]
    try:
        lengths = [min(operator.index(part), 2**63 - 1) for part in parts]
    except TypeError:
        raise TypeError(f"the {what} must be whole numbers of cells, not {given!r}") from None
    if len(lengths) != ndim:
        raise ValueError(f"the {what} needs a length for each of {ndim} axes, not {given!r}")
    if min(lengths) < 1:
        raise ValueError(f"the {what} must be at least 1 on every axis, not {given!r}")
    return lengths


def _limit(limit: Any) -> int | float:
    if isinstance(limit, int | np.integer | np.bool_):
        return max(-(2**127), min(int(limit), 2**127 - 1))
    if math.isnan(limit):
        raise ValueError("the limit must be a number, not nan")
    return float(limit)


def _choice(
    ndim: int, near: Point | None, rng: Seed | None, earliest: SupportsIndex | None
) -> tuple[list[float] | None, int | None, int | None]:
    if (near is not None) + (rng is not None) + (earliest is not None) > 1:
        raise ValueError("give at most one of near, rng and earliest")
    if near is not None:
        point = np.asarray(near, float).reshape(-1)
        if len(point) != ndim or not np.isfinite(point).all():
            raise ValueError(f"near needs a finite number for each of {ndim} axes, not {near!r}")
        return point.tolist(), None, None
    if rng is not None:
        return None, int(np.random.default_rng(rng).integers(2**64, dtype=np.uint64)), None
    if earliest is not None and not -ndim <= operator.index(earliest) < ndim:
        raise ValueError(f"earliest must be one of the {ndim} axes, not {earliest!r}")
    return None, None, None if earliest is None else operator.index(earliest) % ndim


def _box(corner: Sequence[int], size: Sequence[int]) -> Box:
    return tuple([slice(start, start + len) for start, len in zip(corner, size, strict=True)])


def _numbers(array: ArrayLike) -> NDArray[Any]:
    if np.ma.is_masked(array):
        raise ValueError("the array has masked cells: give them a value first, with its filled()")
    if _convert.lacks_data(array):
        raise ValueError("some cells have no data: fill the grid's to_masked_array() first")
    cells = np.asarray(array)
    if cells.dtype.kind not in "biuf" or cells.dtype.itemsize > 8:
        raise TypeError(f"the cells must be bools, integers or floats, not {cells.dtype}")
    if not 1 <= cells.ndim <= MOST_AXES:
        raise ValueError(f"the array must have 1 to {MOST_AXES} axes, not {cells.ndim}")
    return cells


def _plain(cells: NDArray[Any], dtype: Any = None) -> tuple[str, NDArray[Any]]:
    """The name of a dtype that the core reads, and the cells as a contiguous array of it."""
    if dtype is None:
        dtype = "f4" if cells.dtype.char == "e" else cells.dtype.newbyteorder("=")
    plain = np.require(cells, dtype, ["C", "A"])
    # A true bool may be any byte but zero, and only a cast makes it a one.
    plain = plain.astype(np.uint8) if plain.dtype.kind == "b" else plain
    return plain.dtype.name, plain


class Searches:
    """`find_free` and `find_best`, for a `Grid` and for the trees."""

    __slots__ = ()

    def find_free(
        self: Any,
        size: Shape,
        limit: float = 0,
        *,
        near: Point | None = None,
        rng: Seed | None = None,
        earliest: SupportsIndex | None = None,
    ) -> Box | None:
        """A window with no cell above `limit` or NaN, as `ndsegtree.find_free` gives it."""
        return find_free(self, size, limit, near=near, rng=rng, earliest=earliest)

    def find_best(
        self: Any, size: Shape, op: Score = "sum", count: int = 1, least: bool = False
    ) -> list[Box]:
        """The best windows that do not overlap, as `ndsegtree.find_best` gives them."""
        return find_best(self, size, op, count, least)


def _searches_itself(array: Any) -> bool:
    """Whether this is a grid whose cells may be too many, too wide or too sparse for an array."""
    return (
        _convert.lacks_data(array)
        or isinstance(array, _core.ViewBase)
        and (array._shared.storage == "sparse" or array._shared.dtype == "int128")
    )


def find_free(
    array: ArrayLike,
    size: Shape,
    limit: float = 0,
    *,
    near: Point | None = None,
    rng: Seed | None = None,
    earliest: SupportsIndex | None = None,
) -> Box | None:
    """A window in which no cell is above `limit` or a NaN, as slices, or `None` if there is none.

    `size` has a length for each axis. The window is the first in C order. With `earliest`, it is
    one that starts first on that axis. With `near`, it is the one whose first corner is nearest to
    that point. With `rng`, a seed or a generator, each free window is equally likely.

    A `Grid` remembers which cells are free, so it is the fastest for a search between updates.

    >>> load = [2, 0, 1, 3, 0, 0, 0]
    >>> find_free(load, 2), find_free(load, 2, limit=1), find_free(load, 4)
    ((slice(4, 6, None),), (slice(1, 3, None),), None)
    """
    is_grid = type(array) is _core.Grid and array._is_box
    source: Any = array if is_grid or _searches_itself(array) else _numbers(array)
    lengths, choice = _lengths("size", size, source.ndim), _choice(source.ndim, near, rng, earliest)
    if is_grid:
        corner = source._find_free(lengths, _limit(limit), choice)
    elif _searches_itself(source):
        corner = source._contents().find_free(lengths, _limit(limit), choice)
    else:
        # A limit is rounded to the cells' own floats, as in `cells > limit`.
        is_half = source.dtype.char == "e" and abs(limit) <= np.finfo(np.float16).max
        number = _limit(np.float16(limit) if is_half else limit)
        corner = _core.find_free(*_plain(source), lengths, number, choice)
    return None if corner is None else _box(corner, lengths)


def find_best(
    array: ArrayLike, size: Shape, op: Score = "sum", count: int = 1, least: bool = False
) -> list[Box]:
    """The windows with the greatest sum, min or max, or with the least, as tuples of slices.

    The first is the best window. Each of the others, up to `count`, is the best that overlaps no
    earlier one. Ties go by C order, and a window that holds a NaN is never chosen.

    >>> find_best([1, 5, 4, 0, 3, 3], 2, count=2)
    [(slice(1, 3, None),), (slice(4, 6, None),)]
    """
    if operator.index(count) < 0:
        raise ValueError(f"the count cannot be negative, but is {count}")
    options = op, min(count, 2**63 - 1), bool(least)
    source: Any = array if _searches_itself(array) else _numbers(array)
    lengths = _lengths("size", size, source.ndim)
    if not _searches_itself(source):
        dtype, cells = _plain(source)
        corners = _core.find_best(dtype, cells, lengths, *options)
    else:
        corners = source._contents().find_best(lengths, *options)
    return [_box(corner, lengths) for corner in corners]


def sliding(array: ArrayLike, size: Shape, op: str = "sum", step: Shape = 1) -> NDArray[Any]:
    """The aggregate of every window, at a cost that does not grow with the window's size.

    The result equals reducing `sliding_window_view(array, size)[::step, ...]` over its windows.
    `op` is "sum", "mean", "min", "max", "product", "and", "or", "xor" or "gcd". `step` is one
    number for all the axes, or one for each. An axis that is shorter than the window has length 0.

    >>> sliding([1, 5, 4, 0, 3, 3], 3), sliding([1, 5, 4, 0, 3, 3], 2, "max", step=2)
    (array([10,  9,  7,  6]), array([5, 4, 3]))
    """
    cells = _numbers(array)
    lengths = _lengths("size", size, cells.ndim)
    each_step: Any = step if np.iterable(step) else (step,) * cells.ndim
    steps = _lengths("step", each_step, cells.ndim)
    kind, dtype = cells.dtype.kind, cells.dtype.newbyteorder("=")
    if op not in _OPS:
        raise ValueError(f"op is one of {', '.join(map(repr, _OPS))}, not {op!r}")
    if kind == "f" and op in (*_BITWISE, "gcd"):
        raise TypeError(f"{op} needs integers or bools, not {dtype}")
    if kind == "b":
        op = {"and": "min", "or": "max"}.get(op, op)
    # These operations are worked in 64 bits, and the others in the cells' own type.
    wide = {
        "product": "f8" if kind == "f" else "i8",
        "gcd": "u8" if kind == "u" else "i8",
        **dict.fromkeys(_BITWISE, "i8"),
    }
    results = _core.sliding(*_plain(cells, wide.get(op)), lengths, steps, op)
    if op == "mean" and kind != "f":
        dtype = np.dtype(float)
    elif op in ("sum", "product") and kind != "f":
        dtype = _convert.widened(dtype)
    axes = zip(cells.shape, lengths, steps, strict=True)
    shape = [len(range(0, length - window + 1, stride)) for length, window, stride in axes]
    return results.astype(dtype, copy=False).reshape(shape)
