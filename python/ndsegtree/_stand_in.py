"""Where a `Grid` passes for an `ndarray`.

Some code asks `isinstance(x, np.ndarray)` and, if not, goes on to a wrong result without a word:
it leaves an output unwritten, or reads a mask as positions. `isinstance` also accepts the class
that an object's `__class__` names. A grid cannot name `ndarray` to everyone, because other code
would then hand it unconverted to compiled functions, which refuse it. So it does that only for
the callers below, which are known to need it and to use a grid as they would an array.
"""

from __future__ import annotations

from types import FrameType

#: Packages and modules in which every function may take a grid for an array.
_PACKAGES = ("scipy.ndimage.", "numpy._core._methods", "numpy.core._methods")

#: Single functions that may, by module.
_FUNCTIONS = {
    "pandas.core.algorithms": {"_ensure_arraylike", "factorize"},
    "pandas.core.common": {"is_bool_indexer"},
    "pandas.core.construction": {"array"},
    "pandas.core.frame": {"__setitem__", "_align_for_op", "set_index"},
    "pandas.core.groupby.grouper": {"__init__", "get_grouper"},
    "pandas.core.indexers.utils": {"length_of_indexer"},
    "pandas.core.indexes.base": {"__new__", "_maybe_copy_array_input"},
    "pandas.core.series": {"__init__"},
    "skimage.segmentation._watershed": {"_validate_inputs"},
    "skimage.util.shape": {"view_as_windows"},
}


def wants_ndarray(caller: FrameType, grid: object) -> bool:
    """Whether the code that is asking for a grid's class should be told `ndarray`."""
    module, function = str(caller.f_globals.get("__name__")), caller.f_code.co_name
    if module.startswith("scipy.ndimage.") and function == "label":
        # Only a true array can take the labels, and anything else would be read as a dtype.
        if caller.f_locals.get("output") is grid:
            raise TypeError("label cannot write to a Grid: pass output=np.asarray(grid)")
    return module.startswith(_PACKAGES) or function in _FUNCTIONS.get(module, ())
