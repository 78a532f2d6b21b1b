"""Update and aggregate any box of a grid in polylogarithmic time, with NumPy's syntax.

>>> import ndsegtree
>>> grid = ndsegtree.SegTree((1024, 1024), dtype="int64")
>>> grid[10:20, 5:50] += 3
>>> int(grid[:15, :10].sum())
75

`SegTree` has one operation for updates and queries alike. `SparseTree` is the same for grids too
large to allocate. `LazyTree` mixes adding, multiplying and assigning with sum, min and max.
"""

from ._core import __version__
from ._errors import BoxError, FormatError
from ._trees import LazyTree, SegTree, SparseTree, load
from ._view import View

__all__ = [
    "BoxError",
    "FormatError",
    "LazyTree",
    "SegTree",
    "SparseTree",
    "View",
    "__version__",
    "load",
]
