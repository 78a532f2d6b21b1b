"""All that an `ndarray` does, done for a `Grid` by NumPy, on an array that shares its cells."""

from __future__ import annotations

import inspect
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from ._core import call_on_arrays

#: The operators that are not compiled.
_ARITHMETIC = "matmul floordiv mod pow lshift rshift".split()
_SPECIAL_METHODS = """
    pos bool int float complex str format array array_namespace dlpack dlpack_device
""".split()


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
        members[f"__i{name}__"] = _in_place(getattr(operator, f"__i{name}__"))
    return members


def _ndarray_members() -> dict[str, Any]:
    """A member that passes the call on, for each public member of this NumPy's `ndarray`."""
    public = [name for name in vars(np.ndarray) if not name.startswith("_")]
    special = [f"__{name}__" for name in _SPECIAL_METHODS]
    names = [name for name in public + special if hasattr(np.ndarray, name)]
    return {
        name: _method(name) if callable(getattr(np.ndarray, name)) else _attribute(name)
        for name in names
    }


def completes(compiled: type) -> Callable[[type], type]:
    """A decorator that gives a compiled class the members of a Python class and of its bases, and
    then each member of `ndarray` that it still lacks."""

    def complete(written: type) -> type:
        members = {
            name: member
            for name, member in _ndarray_members().items()
            if name not in vars(compiled)
        }
        members |= _operators()
        for base in reversed(written.__mro__[:-1]):
            for name, member in vars(base).items():
                if inspect.isfunction(member) or isinstance(member, property) or name == "__hash__":
                    members[name] = member
        for name, member in members.items():
            setattr(compiled, name, member)
        return compiled

    return complete
