"""Single cells.

Python runs `grid[i, j] += v` as a read, an addition and an assignment. The read must give a plain
number, as in NumPy, and the assignment must become an update by `v`: the difference of two floats
is not `v`, and another thread may have got in between. So the number that is read remembers its
cell, and the result of `+=` on it remembers `v`.
"""

from __future__ import annotations

import functools
import operator
import weakref
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ._core import Window, writes

OPERATORS = {
    "add": "add",
    "sub": "subtract",
    "mul": "multiply",
    "or": "or",
    "and": "and",
    "xor": "xor",
}


class Origin(NamedTuple):
    """Where and when a number was read, and what has been done to it since."""

    place: object
    value: Any
    writes: int
    how: str | None = None
    operand: Any = None


def _place(cell: Window) -> object:
    return weakref.ref(cell._shared), cell._ends


def _in_place(name: str) -> Callable[[Any, Any], Any]:
    compute = getattr(operator, f"__{name}__")

    def method(self: Any, operand: Any) -> Any:
        result, origin = compute(self._plain(), operand), self._origin
        if origin.how is None:
            return _marked(result, origin._replace(how=OPERATORS[name], operand=operand))
        return result

    return method


@functools.cache
def _marked_type(base: type) -> type:
    def plain(self: Any) -> Any:
        return base(self) if base in (int, float) else np.asarray(self)[()]

    members: dict[str, Any] = {f"__i{name}__": _in_place(name) for name in OPERATORS}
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
    marked = _marked_type(base)(value)
    marked._origin = origin
    return marked


def read(cell: Window, value: Any) -> Any:
    """A cell's value as a number that remembers the cell."""
    return _marked(value, Origin(_place(cell), value, writes()))


def pending(cell: Window, value: Any, current: Callable[[], Any]) -> Origin | None:
    """What `value` has had done to it, if it came from this cell and is still up to date."""
    origin = getattr(value, "_origin", None)
    if not isinstance(origin, Origin) or origin.place != _place(cell):
        return None
    return origin if origin.writes == writes() or origin.value == current() else None
