"""What a tree does where NumPy expects an array."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import Any, NoReturn

import numpy as np

from ._convert import replaced
from ._core import USE_A_GRID, ViewBase

#: These change their first argument, so a copy would lose their work.
_WRITERS = {np.copyto, np.fill_diagonal, np.place, np.put, np.put_along_axis, np.putmask}


class _Absent:
    """A member of `ndarray` that a tree lacks. Unlike `__getattr__`, it slows no other lookup."""

    def __init__(self, name: str) -> None:
        self.name = name

    def __get__(self, instance: object, owner: type) -> NoReturn:
        lack = f"{owner.__name__} has no attribute {self.name!r}"
        raise AttributeError(f"{lack}: np.asarray(grid) is a copy that has. {USE_A_GRID}")


class _OnClassOnly:
    """NumPy looks for its protocol on the class. xarray and Dask look on the object, and would take
    one that has it for a whole array, where they now copy its cells."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function

    def __get__(self, instance: object, owner: type) -> Callable[..., Any]:
        if instance is not None:
            raise AttributeError("__array_function__")
        return self.function


def _copied(item: Any) -> Any:
    """An argument, with an array in place of each tree in it."""
    return replaced(item, ViewBase, np.asarray)


def _array_function(
    tree: ViewBase,
    function: Any,
    types: Collection[type],
    args: tuple[Any, ...],
    options: dict[str, Any],
) -> Any:
    """Lets NumPy try the tree's own methods, and hands it copies if it needs more than those."""
    first = args[0] if args else next(iter(options.values()), None)
    target = first if function in _WRITERS else options.get("out")
    if isinstance(target, ViewBase):
        raise TypeError(
            f"np.{function.__name__} cannot write into a tree: use update or update_many. "
            + USE_A_GRID
        )
    if function is np.count_nonzero and len(args) == 1 and not options:
        return args[0].count_nonzero()
    if not all(issubclass(kind, ViewBase | np.ndarray) for kind in types):
        return _on_copies(function, args, options)
    direct = getattr(function, "_implementation", function)
    try:
        return direct(*args, **options)
    except (IndexError, AttributeError):
        return _on_copies(direct, args, options)


def _on_copies(function: Any, args: tuple[Any, ...], options: dict[str, Any]) -> Any:
    return function(*_copied(args), **{key: _copied(item) for key, item in options.items()})


def add_to(view: type) -> None:
    """Gives a class NumPy's function protocol, and advice for what it lacks of an `ndarray`."""
    for name in set(dir(np.ndarray)) - set(dir(view)):
        if not name.startswith("_"):
            setattr(view, name, _Absent(name))
    setattr(view, "__array_function__", _OnClassOnly(_array_function))  # noqa: B010
