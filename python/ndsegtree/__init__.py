"""NumPy arrays for programs that pile up boxes, and read windows back.

>>> import ndsegtree
>>> grid = ndsegtree.zeros((1024, 1024), dtype="int64")
>>> grid[10:20, 5:50] += 3
>>> int(grid[:15, :10].sum())
75

`zeros` makes a `Grid`, which does whatever an `ndarray` does. Three trees guarantee the cost of
each call. `SegTree` has one operation for updates and queries alike. `SparseTree` is the same for
grids too large to allocate. `LazyTree` mixes adding, multiplying and assigning with sum, min and
max. For one batch and no more, `rasterize` makes an array of boxes, and `query_many` reads boxes of
an array. `rasterize_shapes` and `query_shapes` do the same for polygons, lines and points. `build`
makes a grid of a table, with real coordinates, times and labels, and `query` answers a table of
boxes or shapes. `find_free`, `find_best` and `sliding` look at every window of one size.
"""

from ._axis import Axis
from ._batches import query_many, rasterize
from ._core import __version__
from ._creation import (
    array,
    empty,
    empty_like,
    full,
    full_like,
    load,
    ones,
    ones_like,
    zeros,
    zeros_like,
)
from ._errors import BoxError, FormatError
from ._grid import Grid
from ._masked import MaskedGrid
from ._shapes import query_shapes, rasterize_shapes
from ._tables import build, query
from ._trees import LazyTree, SegTree, SparseTree
from ._view import View
from ._windows import find_best, find_free, sliding

__all__ = [
    "Axis",
    "BoxError",
    "FormatError",
    "Grid",
    "LazyTree",
    "MaskedGrid",
    "SegTree",
    "SparseTree",
    "View",
    "__version__",
    "array",
    "build",
    "empty",
    "empty_like",
    "find_best",
    "find_free",
    "full",
    "full_like",
    "load",
    "ones",
    "ones_like",
    "query",
    "query_many",
    "query_shapes",
    "rasterize",
    "rasterize_shapes",
    "sliding",
    "zeros",
    "zeros_like",
]
