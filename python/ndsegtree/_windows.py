"""Questions about every window of one size: a free one, the best ones, and each aggregate."""

from __future__ import annotations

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


#: The dtypes of limits that the core reads as they are.
_LIMIT_DTYPES = frozenset(map(np.dtype, "bBhHiIlLqQfd"))


def plain_limit(limit: Any) -> int | float | NDArray[Any]:
    """A number, or an aligned array with at least one axis."""
    if type(limit) is int:
        return max(-(2**127), min(limit, 2**127 - 1))
    if type(limit) is float:
        return limit
    limits = limit if type(limit) is np.ndarray else _convert.as_array(limit, "the limit")
    if limits.dtype.kind not in "biufO" or limit is None:
        raise TypeError(f"the limit must be a number or an array of numbers, not {limit!r:.60}")
    if limits.ndim == 0:
        only = limits.item()
        return plain_limit(int(only) if isinstance(only, int) else float(only))
    is_plain = limits.dtype in _LIMIT_DTYPES and limits.flags.aligned
    return limits if is_plain else _plain(limits, float if limits.dtype.char in "Og" else None)[1]


def plain_footprint(footprint: ArrayLike, ndim: int) -> NDArray[np.bool_]:
    cells = _convert.as_array(footprint, "the footprint")
    if cells.dtype.kind not in "biuf":
        raise TypeError(f"the footprint must be an array of bools, not of {cells.dtype}")
    if cells.ndim != ndim:
        raise ValueError(f"the footprint must have the grid's {ndim} axes, not {cells.ndim}")
    if not cells.any():
        raise ValueError("the footprint has no true cell")
    return np.ascontiguousarray(cells != 0)


def check_choices(size: Any, footprint: Any, near: Any, rng: Any, earliest: Any) -> None:
    if size is None and footprint is None:
        raise TypeError("find_free needs a size or a footprint")
    if (near is not None) + (rng is not None) + (earliest is not None) > 1:
        raise ValueError("give at most one of near, rng and earliest")


def random_number(rng: Seed) -> int:
    return int(np.random.default_rng(rng).integers(2**64, dtype=np.uint64))


def plain_count(count: int) -> int:
    if operator.index(count) < 0:
        raise ValueError(f"the count cannot be negative, but is {count}")
    return min(count, 2**63 - 1)


def _point(near: Point, ndim: int) -> list[float]:
    point = np.asarray(near, float).reshape(-1)
    if len(point) != ndim or not np.isfinite(point).all():
        raise ValueError(f"near needs a finite number for each of {ndim} axes, not {near!r}")
    return [*point.tolist()]


def _axis(earliest: SupportsIndex, ndim: int) -> int:
    if not -ndim <= operator.index(earliest) < ndim:
        raise ValueError(f"earliest must be one of the {ndim} axes, not {earliest!r}")
    return operator.index(earliest) % ndim


def _as_halves(limit: int | float | NDArray[Any]) -> int | float | NDArray[Any]:
    """A limit, rounded to `float16` unless it is too large."""
    limits = np.asarray(limit, float)
    with np.errstate(over="ignore"):
        halves = limits.astype(np.float16)
    return plain_limit(np.where(np.isfinite(halves), halves, limits))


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


def _source(array: Any) -> Any:
    """What is searched: a tree or a masked grid as it is, or else an array."""
    is_own = isinstance(array, _core.ViewBase) or _convert.lacks_data(array)
    return array if is_own else _numbers(array)


def _is_searched_as_saved(source: Any) -> bool:
    """Whether this is a grid that keeps boxes, or knows which cells have data."""
    is_sparse = isinstance(source, _core.ViewBase) and source._shared.storage == "sparse"
    return is_sparse or _convert.lacks_data(source)


def find_free(
    array: ArrayLike,
    size: Shape | None = None,
    limit: ArrayLike = 0,
    *,
    footprint: ArrayLike | None = None,
    within: Any = None,
    near: Point | None = None,
    rng: Seed | None = None,
    earliest: SupportsIndex | None = None,
) -> Box | None:
    """A window in which no cell is above `limit` or a NaN, as slices, or `None` if there is none.

    `size` has a length for each axis. `footprint` is an array of bools that gives the size, and
    only its true cells must be free. `limit` may be an array that broadcasts against the window.
    `within` is an index, such as `np.s_[:, 10:]`, of the box that the window must lie in.

    The window is the first in C order. With `earliest`, it is one that starts first on that axis.
    With `near`, it is the one whose first corner is nearest to that point. With `rng`, a seed or a
    generator, each free window is equally likely.

    A `Grid` remembers which cells are free, so it is the fastest for a search between updates.

    >>> load = [2, 0, 1, 3, 0, 0, 0]
    >>> find_free(load, 2), find_free(load, 2, limit=1), find_free(load, 4)
    ((slice(4, 6, None),), (slice(1, 3, None),), None)
    >>> find_free(load, footprint=[1, 0, 0, 1]), find_free(load, 2, [1, 3], within=slice(2, 7))
    ((slice(1, 5, None),), (slice(2, 4, None),))
    """
    is_grid = type(array) is _core.Grid and array._is_box
    source: Any = array if is_grid else _source(array)
    check_choices(size, footprint, near, rng, earliest)
    limit = plain_limit(limit)
    if not is_grid and source.dtype.char == "e":
        # A limit is rounded to the cells' own floats, as in `cells > limit`.
        limit = _as_halves(limit)
    if footprint is not None:
        footprint = plain_footprint(footprint, source.ndim)
        size = footprint.shape if size is None else size
    arguments = (
        size,
        limit,
        footprint,
        within,
        None if near is None else _point(near, source.ndim),
        None if rng is None else random_number(rng),
        None if earliest is None else _axis(earliest, source.ndim),
    )
    found: Box | None
    if not is_grid and _is_searched_as_saved(source):
        found = _core.find_free_in_grid(source._grid_source(), arguments)
    elif is_grid or isinstance(source, _core.ViewBase):
        found = source._find_free(arguments)
    else:
        found = _core.find_free(*_plain(source), arguments)
    return found


def find_best(
    array: ArrayLike,
    size: Shape,
    op: Score = "sum",
    count: int = 1,
    least: bool = False,
    *,
    within: Any = None,
) -> list[Box]:
    """The windows with the greatest sum, min or max, or with the least, as tuples of slices.

    The first is the best window. Each of the others, up to `count`, is the best that overlaps no
    earlier one. Ties go by C order, and a window that holds a NaN is never chosen. `within` is as
    for `find_free`.

    >>> find_best([1, 5, 4, 0, 3, 3], 2, count=2)
    [(slice(1, 3, None),), (slice(4, 6, None),)]
    """
    arguments = size, within, op, plain_count(count), bool(least)
    source = _source(array)
    found: list[Box]
    if _is_searched_as_saved(source):
        found = _core.find_best_in_grid(source._grid_source(), arguments)
    elif isinstance(source, _core.ViewBase):
        found = source._find_best(arguments)
    else:
        found = _core.find_best(*_plain(source), arguments)
    return found


class Searches:
    """The two searches as methods, for a `Grid` and for the trees."""

    __slots__ = ()

    find_free = find_free
    find_best = find_best


def sliding(array: ArrayLike, size: Shape, op: str = "sum", step: Shape = 1) -> NDArray[Any]:
    """The aggregate of every window, at a cost that does not grow with the window's size.

    The result equals reducing `sliding_window_view(array, size)[::step, ...]` over its windows.
    `op` is "sum", "mean", "min", "max", "product", "and", "or", "xor" or "gcd". `step` is one
    number for all the axes, or one for each. An axis that is shorter than the window has length 0.

    >>> sliding([1, 5, 4, 0, 3, 3], 3), sliding([1, 5, 4, 0, 3, 3], 2, "max", step=2)
    (array([10,  9,  7,  6]), array([5, 4, 3]))
    """
    cells = _numbers(array)
    lengths = _core.lengths("size", size, cells.ndim)
    each_step: Any = step if np.iterable(step) else (step,) * cells.ndim
    steps = _core.lengths("step", each_step, cells.ndim)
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
