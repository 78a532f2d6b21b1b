"""Single cells.

Python runs `grid[i, j] += v` as a read, an addition and an assignment. The read must give a plain
number, as in NumPy, and the assignment must become an update by `v`: the difference of two floats
is not `v`, and another thread may have got in between. So the number that is read remembers its
cell, and the result of `+=` on it remembers `v`.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from ._core import Origin

OPERATORS = {
    "add": "add",
    "sub": "subtract",
    "mul": "multiply",
    "or": "or",
    "and": "and",
    "xor": "xor",
}


def _in_place(name: str) -> Callable[[Any, Any], Any]:
    compute = getattr(operator, f"__{name}__")

    def method(self: Any, operand: Any) -> Any:
        result = compute(self._plain(), operand)
        origin = self._origin.then(OPERATORS[name], operand)
        return result if origin is None else _marked(result, origin)

    return method


_slow_add = _in_place("add")


def _add(self: Any, operand: Any) -> Any:
    result = self._origin.quick_add(operand)
    return _slow_add(self, operand) if result is None else result


@functools.cache
def marked_type(base: type) -> type:
    """A type of number that can remember its cell. NumPy's bool has no such subclass."""
    if base is np.bool_:
        return base

    def plain(self: Any) -> Any:
        return base(self) if base in (int, float) else np.asarray(self)[()]

    members: dict[str, Any] = {f"__i{name}__": _in_place(name) for name in OPERATORS}
    members["__iadd__"] = _add
    if base is not int:
        members["__slots__"] = ("_origin",)
    members["_plain"] = plain
    members["__repr__"] = lambda self: repr(plain(self))
    members["__copy__"] = plain
    members["__deepcopy__"] = lambda self, memo: plain(self)
    members["__reduce_ex__"] = lambda self, protocol: (base, (plain(self),))
    return type(base.__name__, (base,), members)


def _marked(value: Any, origin: Origin) -> Any:
    if type(value) not in (int, float) and not isinstance(value, np.number):
        return value
    base: type = type(value)
    marked = marked_type(base)(value)
    marked._origin = origin
    return marked
