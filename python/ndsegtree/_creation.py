"""The functions that make a `Grid`, in place of NumPy's that make an array, and `load`.

Each takes the arguments of NumPy's function. What a `Grid` cannot hold, such as complex numbers,
the other byte order, Fortran order, no axes or more than eight, is made by NumPy as an `ndarray`.

A grid that is made from another of the same shape has that one's axes. `like=grid` gives them too.
"""

from __future__ import annotations

from typing import Any, TypeAlias, TypeVar, cast, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _convert, _core, _files
from ._axis import axes_of, is_grid
from ._convert import MOST_AXES, Shape
from ._core import Grid
from ._files import File
from ._masked import AnyGrid, open_grid, with_line_ends

Cell = TypeVar("Cell", bound=np.generic)
#: A dtype from which a type checker can tell the cells' type. As in NumPy, a name does not tell it.
DTypeOf: TypeAlias = type[Cell] | np.dtype[Cell]


def _is_c_order(order: str | None) -> bool:
    return order is None or order in ("C", "K", "A", "c", "k", "a")


def _new(
    shape: Shape, dtype: DTypeLike | None, order: str | None, options: dict[str, Any], value: Any
) -> Grid | None:
    """Cells of one value, or of zeros if that is `None`. The result is `None` if only NumPy can
    make the array. `options` are NumPy's `device` and `like`."""
    lengths, known = _convert.shape_of(shape), np.dtype(dtype)
    is_plain = all(
        name in ("device", "like") and option is None for name, option in options.items()
    ) or options == {"device": "cpu"}
    if not (is_plain and _is_c_order(order) and 1 <= len(lengths) <= MOST_AXES):
        return None
    return Grid._new(known, lengths, value)


def _take_model(options: dict[str, Any]) -> Any:
    """Removes `like` from some options and returns it, if it is a grid. NumPy takes any other."""
    return options.pop("like") if is_grid(options.get("like")) else None


def _on_axes_of(model: Any, new: Any) -> Grid:
    """Gives a new grid the axes of a model, if that is a grid. The lines of a genome keep their
    lengths, so the cells past their ends are cleared."""
    axes = axes_of(model)
    if is_grid(model) and new.shape != model.shape:
        raise ValueError(f"the cells have the shape {new.shape}, but like has {model.shape}")
    if axes is None or not is_grid(new):
        return cast(Grid, new)
    new._set_axes(axes)
    for label, end in enumerate(_core.line_ends(axes)):
        new[label, end:] = 0
    return cast(Grid, with_line_ends(new))


@overload
def zeros(shape: Shape, dtype: None = ..., *rest: Any, **options: Any) -> Grid[np.float64]: ...
@overload
def zeros(shape: Shape, dtype: DTypeOf[Cell], *rest: Any, **options: Any) -> Grid[Cell]: ...
@overload
def zeros(shape: Shape, dtype: DTypeLike | None = ..., *rest: Any, **options: Any) -> Grid[Any]: ...
def zeros(
    shape: Shape, dtype: DTypeLike | None = float, order: str | None = "C", **options: Any
) -> Grid:
    """A `Grid` of zeros, in place of `numpy.zeros`.

    >>> grid = zeros((3, 4), "int32")
    >>> grid[:2, 1:] += 5
    >>> grid[grid == 0] = -1
    >>> grid
    Grid([[-1,  5,  5,  5],
          [-1,  5,  5,  5],
          [-1, -1, -1, -1]], dtype=int32)
    >>> zeros(2, complex)
    array([0.+0.j, 0.+0.j])
    """
    model = _take_model(options)
    grid = _new(shape, dtype, order, options, None)
    if grid is None:
        return cast(Grid, np.zeros(shape, dtype, cast(Any, order), **options))
    return _on_axes_of(model, grid)


@overload
def empty(shape: Shape, dtype: None = ..., *rest: Any, **options: Any) -> Grid[np.float64]: ...
@overload
def empty(shape: Shape, dtype: DTypeOf[Cell], *rest: Any, **options: Any) -> Grid[Cell]: ...
@overload
def empty(shape: Shape, dtype: DTypeLike | None = ..., *rest: Any, **options: Any) -> Grid[Any]: ...
def empty(
    shape: Shape, dtype: DTypeLike | None = float, order: str | None = "C", **options: Any
) -> Grid:
    """A `Grid` in place of `numpy.empty`. Its cells are zeros, which cost nothing until used.

    >>> empty((480, 640, 3), "uint8").shape
    (480, 640, 3)
    """
    return zeros(shape, dtype, order, **options)


@overload
def ones(shape: Shape, dtype: None = ..., *rest: Any, **options: Any) -> Grid[np.float64]: ...
@overload
def ones(shape: Shape, dtype: DTypeOf[Cell], *rest: Any, **options: Any) -> Grid[Cell]: ...
@overload
def ones(shape: Shape, dtype: DTypeLike | None = ..., *rest: Any, **options: Any) -> Grid[Any]: ...
def ones(
    shape: Shape, dtype: DTypeLike | None = float, order: str | None = "C", **options: Any
) -> Grid:
    """A `Grid` of ones, in place of `numpy.ones`.

    >>> ones(3)
    Grid([1., 1., 1.])
    """
    return full(shape, 1, np.dtype(dtype), order, **options)


@overload
def full(
    shape: Shape, fill_value: Cell, dtype: None = ..., *rest: Any, **options: Any
) -> Grid[Cell]: ...
@overload
def full(
    shape: Shape, fill_value: ArrayLike, dtype: DTypeOf[Cell], *rest: Any, **options: Any
) -> Grid[Cell]: ...
@overload
def full(
    shape: Shape, fill_value: ArrayLike, dtype: DTypeLike | None = ..., *rest: Any, **options: Any
) -> Grid[Any]: ...
def full(
    shape: Shape,
    fill_value: ArrayLike,
    dtype: DTypeLike | None = None,
    order: str | None = "C",
    **options: Any,
) -> Grid:
    """A `Grid` of one value, in place of `numpy.full`.

    >>> full(3, 7, "uint8")
    Grid([7, 7, 7], dtype=uint8)
    """
    model, values = _take_model(options), np.full(np.shape(fill_value), fill_value, dtype)
    grid = _new(shape, values.dtype, order, options, values[()] if values.ndim == 0 else None)
    if grid is None:
        return cast(Grid, np.full(shape, fill_value, dtype, cast(Any, order), **options))
    if values.ndim > 0:
        grid[...] = values
    return _on_axes_of(model, grid)


def _like(
    a: Any, dtype: DTypeLike | None, order: str | None, shape: Shape | None
) -> dict[str, Any]:
    """The arguments that make an array which is like `a`."""
    model = a if is_grid(a) else np.asarray(a)
    lengths = model.shape if shape is None else _convert.shape_of(shape)
    return {
        "shape": lengths,
        "dtype": model.dtype if dtype is None else dtype,
        "order": "C" if _is_c_order(order) else order,
        **({"like": a} if is_grid(a) and lengths == model.shape else {}),
    }


@overload
def zeros_like(a: NDArray[Cell], dtype: None = ..., *rest: Any, **options: Any) -> Grid[Cell]: ...
@overload
def zeros_like(a: ArrayLike, dtype: DTypeOf[Cell], *rest: Any, **options: Any) -> Grid[Cell]: ...
@overload
def zeros_like(
    a: ArrayLike, dtype: DTypeLike | None = ..., *rest: Any, **options: Any
) -> Grid[Any]: ...
def zeros_like(
    a: ArrayLike,
    dtype: DTypeLike | None = None,
    order: str | None = "K",
    subok: bool = True,
    shape: Shape | None = None,
    **options: Any,
) -> Grid:
    """A `Grid` of zeros with an array's shape and dtype, in place of `numpy.zeros_like`.

    >>> zeros_like([[True, False]])
    Grid([[False, False]])
    """
    return zeros(**_like(a, dtype, order, shape), **options)


@overload
def empty_like(
    prototype: NDArray[Cell], dtype: None = ..., *rest: Any, **options: Any
) -> Grid[Cell]: ...
@overload
def empty_like(
    prototype: ArrayLike, dtype: DTypeOf[Cell], *rest: Any, **options: Any
) -> Grid[Cell]: ...
@overload
def empty_like(
    prototype: ArrayLike, dtype: DTypeLike | None = ..., *rest: Any, **options: Any
) -> Grid[Any]: ...
def empty_like(
    prototype: ArrayLike,
    dtype: DTypeLike | None = None,
    order: str | None = "K",
    subok: bool = True,
    shape: Shape | None = None,
    **options: Any,
) -> Grid:
    """A `Grid` with an array's shape and dtype, in place of `numpy.empty_like`.

    >>> empty_like([[1.5, 2.5]]).dtype
    dtype('float64')
    """
    return empty(**_like(prototype, dtype, order, shape), **options)


@overload
def ones_like(a: NDArray[Cell], dtype: None = ..., *rest: Any, **options: Any) -> Grid[Cell]: ...
@overload
def ones_like(a: ArrayLike, dtype: DTypeOf[Cell], *rest: Any, **options: Any) -> Grid[Cell]: ...
@overload
def ones_like(
    a: ArrayLike, dtype: DTypeLike | None = ..., *rest: Any, **options: Any
) -> Grid[Any]: ...
def ones_like(
    a: ArrayLike,
    dtype: DTypeLike | None = None,
    order: str | None = "K",
    subok: bool = True,
    shape: Shape | None = None,
    **options: Any,
) -> Grid:
    """A `Grid` of ones with an array's shape and dtype, in place of `numpy.ones_like`.

    >>> ones_like([[1.5, 2.5]])
    Grid([[1., 1.]])
    """
    return ones(**_like(a, dtype, order, shape), **options)


@overload
def full_like(
    a: NDArray[Cell], fill_value: ArrayLike, dtype: None = ..., *rest: Any, **options: Any
) -> Grid[Cell]: ...
@overload
def full_like(
    a: ArrayLike, fill_value: ArrayLike, dtype: DTypeOf[Cell], *rest: Any, **options: Any
) -> Grid[Cell]: ...
@overload
def full_like(
    a: ArrayLike, fill_value: ArrayLike, dtype: DTypeLike | None = ..., *rest: Any, **options: Any
) -> Grid[Any]: ...
def full_like(
    a: ArrayLike,
    fill_value: ArrayLike,
    dtype: DTypeLike | None = None,
    order: str | None = "K",
    subok: bool = True,
    shape: Shape | None = None,
    **options: Any,
) -> Grid:
    """A `Grid` of one value with an array's shape and dtype, in place of `numpy.full_like`.

    >>> full_like([1.5, 2.5], 7)
    Grid([7., 7.])
    """
    return full(fill_value=fill_value, **_like(a, dtype, order, shape), **options)


def _as_source(source: Any, model: Any, copy: Grid) -> Grid:
    """A copy of some cells, on the axes of a model or else of their source."""
    if not is_grid(source) or copy.shape != source.shape:
        return _on_axes_of(model, copy)
    placed = _on_axes_of(source if model is None else model, copy)
    return cast(Grid, source._with_cells(placed)) if _convert.lacks_data(source) else placed


@overload
def array(object: NDArray[Cell], dtype: None = ..., **options: Any) -> Grid[Cell]: ...
@overload
def array(object: ArrayLike, dtype: DTypeOf[Cell], **options: Any) -> Grid[Cell]: ...
@overload
def array(object: ArrayLike, dtype: DTypeLike | None = ..., **options: Any) -> Grid[Any]: ...
def array(
    object: ArrayLike, dtype: DTypeLike | None = None, *, ndmin: int = 0, **options: Any
) -> Grid:
    """A `Grid` with a copy of an array's cells, in place of `numpy.array`.

    A grid's axes are kept, and so are its cells with no data. Arithmetic gives a plain array, and
    `array(cells, like=grid)` puts that on a grid's axes again.

    >>> float(array([[1, 2], [3, 4]], float).max())
    4.0
    """
    model = _take_model(options)
    others = {name: option for name, option in options.items() if name not in ("copy", "order")}
    if options.get("copy", True) is True and not others:
        cells = np.asarray(object, dtype)
        shape = (1,) * (ndmin - cells.ndim) + cells.shape
        if (grid := _new(shape, cells.dtype, options.get("order"), {}, None)) is not None:
            grid[...] = cells
            return _as_source(object, model, grid)
    return cast(Grid, np.array(object, dtype, ndmin=ndmin, **options))


# Pickles name this function, under the name that users know it by.
array.__module__ = "ndsegtree"


def load(file: File) -> AnyGrid:
    """Open a grid that `save` wrote, as the class that saved it, or one that the command wrote, as
    a tree. A GeoTIFF or a `.npy` file opens as a `Grid`. Any of them is a `MaskedGrid` if some
    cells have no data. A damaged file raises `FormatError`.

    >>> import io, ndsegtree
    >>> file = io.BytesIO()
    >>> ndsegtree.SparseTree(10**15, op="max", dtype=float).save(file)
    >>> load(io.BytesIO(file.getvalue()))
    SparseTree((1000000000000000,), op='max', dtype='float64')
    """
    return open_grid(_files.read(file))
