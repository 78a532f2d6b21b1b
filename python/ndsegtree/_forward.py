"""All that an `ndarray` does, done for a `Grid` by NumPy, on an array that shares its cells."""

from __future__ import annotations

import inspect
import operator
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from ._core import call_on_arrays

_ARITHMETIC = "add sub mul matmul truediv floordiv mod pow lshift rshift and or xor".split()
_SPECIAL_METHODS = """
    abs neg pos invert bool int float complex contains str format
    array array_namespace dlpack dlpack_device
""".split()

#: NumPy functions that a grid answers without bringing all its cells up to date.
_SHORT_CUTS: dict[Callable[..., Any], Callable[[Any], Any]] = {
    np.sum: operator.methodcaller("sum"),
    np.mean: operator.methodcaller("mean"),
    np.min: operator.methodcaller("min"),
    np.max: operator.methodcaller("max"),
    np.amin: operator.methodcaller("min"),
    np.amax: operator.methodcaller("max"),
    np.shape: operator.attrgetter("shape"),
    np.ndim: operator.attrgetter("ndim"),
    np.size: operator.attrgetter("size"),
}


class _Flags:
    """`Grid.flags`. A flag that is set must last, so it is set on an array that the grid keeps."""

    def __init__(self, grid: Any) -> None:
        vars(self)["_grid"] = grid

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._grid._array().flags, name)

    def __getitem__(self, name: str) -> Any:
        return self._grid._array().flags[name]

    def __setattr__(self, name: str, value: bool) -> None:
        setattr(self._grid._kept_array().flags, name, value)

    def __setitem__(self, name: str, value: bool) -> None:
        self._grid._kept_array().flags[name] = value

    def __repr__(self) -> str:
        return repr(self._grid._array().flags)


class _Protocols:
    """What cannot simply be passed on to a short-lived array."""

    __hash__ = None  # type: ignore[assignment]

    def __array_function__(
        self: Any,
        function: Callable[..., Any],
        types: Collection[type],
        args: tuple[Any, ...],
        options: dict[str, Any],
    ) -> Any:
        if len(args) == 1 and args[0] is self and not options and function in _SHORT_CUTS:
            return _SHORT_CUTS[function](self)
        if set(types) <= {type(self), np.ndarray}:
            # A grid in some other kind of container would send the public function back here.
            function = getattr(function, "_implementation", function)
        return call_on_arrays(function, args, options)

    @property
    def __array_interface__(self: Any) -> Any:
        interface = self._pinned().__array_interface__
        # With no strides, Pillow would take the grid itself for a buffer.
        return {**interface, "strides": self.strides}

    def __buffer__(self: Any, flags: int) -> memoryview:
        """Python 3.12 and later make a buffer of this."""
        return memoryview(self._array())

    def __bytes__(self: Any) -> bytes:
        return bytes(self._array())

    @property
    def ctypes(self: Any) -> Any:
        """As `ndarray.ctypes`. The address may be kept, so no update is put off from now on."""
        return self._pinned().ctypes

    @property
    def flags(self: Any) -> _Flags:
        """As `ndarray.flags`."""
        return _Flags(self)

    def setflags(self: Any, *args: Any, **options: Any) -> None:
        """As `ndarray.setflags`."""
        self._kept_array().setflags(*args, **options)

    def resize(self: Any, *args: Any, **options: Any) -> None:
        """As `ndarray.resize` of a view: the number of cells cannot change."""
        self._kept_array().resize(*args, **options)


def _method(name: str) -> Callable[..., Any]:
    function = getattr(np.ndarray, name)

    def method(self: Any, *args: Any, **options: Any) -> Any:
        if args or options:
            return call_on_arrays(function, (self, *args), options)
        return function(self._array())

    method.__name__ = name
    method.__doc__ = f"As `ndarray.{name}`."
    return method


def _attribute(name: str) -> property:
    def get(self: Any) -> Any:
        return getattr(self._array(), name)

    def put(self: Any, value: Any) -> None:
        writes_cells = name in ("flat", "real", "imag")
        setattr(self._array() if writes_cells else self._kept_array(), name, value)

    return property(get, put, doc=f"As `ndarray.{name}`.")


def _binary(compute: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    def method(self: Any, other: Any) -> Any:
        return compute(self._array(), other._array() if type(other) is type(self) else other)

    return method


def _reflected(compute: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    def method(self: Any, other: Any) -> Any:
        return compute(other, self._array())

    return method


def _in_place(compute: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    def method(self: Any, other: Any) -> Any:
        cells = self._array()
        result = compute(cells, other._array() if type(other) is type(self) else other)
        return self if result is cells else result

    return method


def _operators() -> dict[str, Any]:
    members = {"__divmod__": _binary(divmod), "__rdivmod__": _reflected(divmod)}
    for name in _ARITHMETIC:
        members[f"__{name}__"] = _binary(getattr(operator, f"__{name}__"))
        members[f"__r{name}__"] = _reflected(getattr(operator, f"__{name}__"))
    for name in set(_ARITHMETIC) - {"add", "sub"}:
        members[f"__i{name}__"] = _in_place(getattr(operator, f"__i{name}__"))
    return members


def add_members(target: type, source: type) -> None:
    """Gives a class the methods and properties that another defines."""
    for name, member in vars(source).items():
        if inspect.isfunction(member) or isinstance(member, property) or name == "__hash__":
            setattr(target, name, member)


def add_ndarray(target: type) -> None:
    """Gives a class each member of this NumPy's `ndarray` that it does not have already."""
    add_members(target, _Protocols)
    for name, member in _operators().items():
        setattr(target, name, member)
    public = [name for name in vars(np.ndarray) if not name.startswith("_")]
    for name in public + [f"__{name}__" for name in _SPECIAL_METHODS]:
        if name not in vars(target) and hasattr(np.ndarray, name):
            make = _method if callable(getattr(np.ndarray, name)) else _attribute
            setattr(target, name, make(name))
