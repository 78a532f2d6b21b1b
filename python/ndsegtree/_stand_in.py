"""How a `Grid` passes for an `ndarray`.

Some code asks `isinstance(x, np.ndarray)` and, if not, goes on to a wrong result without a word:
it leaves an output unwritten, or reads a mask as positions. `isinstance` also accepts the class
that an object's `__class__` names, so a grid names `ndarray`. Python code then uses it as it would
an array, and compiled code that needs a true one refuses it.

Each function here takes the frame of the Python code that is using a grid.
"""

from __future__ import annotations

import dis
from types import FrameType

#: Functions that hand an `ndarray` to compiled code as it is, and convert anything else. An entry
#: may only turn an error into a result, so that no result is wrong when this list is out of date.
_CONVERTERS = {
    ("pandas.core.construction", "sanitize_array"),
}

_STORE_SUBSCR = dis.opmap["STORE_SUBSCR"]


def _name_of(caller: FrameType) -> tuple[str, str]:
    return str(caller.f_globals.get("__name__")), caller.f_code.co_name


def converts_others(caller: FrameType) -> bool:
    """Whether this code does better with a grid that does not pass for an `ndarray`."""
    return _name_of(caller) in _CONVERTERS


def knows_grids(caller: FrameType) -> bool:
    """Whether this code may be asking if something is a `Grid`, and not if it is an `ndarray`."""
    return "Grid" in caller.f_code.co_names


def check_row_copy(caller: FrameType) -> None:
    """Refuses `grid[i] = grid[j]` from compiled code.

    NumPy's `shuffle` swaps the rows of anything but a true array in that way. Rows are views, so it
    would lose some.
    """
    if caller.f_code.co_code[caller.f_lasti] != _STORE_SUBSCR:
        raise TypeError(
            "a compiled function such as shuffle cannot move a Grid's rows: pass np.asarray(grid)"
        )


def check_ownership(caller: FrameType) -> None:
    """Refuses `np.require` of an array that owns its cells.

    No array of a grid's cells does, so NumPy would return a copy where it returns an array itself.
    """
    if caller.f_code.co_name == "require" and _name_of(caller)[0].startswith("numpy"):
        if "O" in (caller.f_locals.get("requirements") or ()):
            raise TypeError(
                "no ndarray can own a Grid's cells: leave out that requirement to share them, "
                "or pass np.array(grid) for a copy"
            )
