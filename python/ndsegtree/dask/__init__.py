"""The same grids on Dask, for more cells or more boxes than one machine holds.

Dask does the scheduling, transport and recovery. This package supplies the work on each tile, and a
graph that routes each box to the tiles whose edges it crosses. Each task keeps to its own thread,
since a worker already runs one for each thread that it is given.
"""

try:
    import dask.array  # noqa: F401
except ImportError as error:
    raise ImportError('ndsegtree.dask needs Dask: pip install "ndsegtree[dask]"') from error

from ._query import query_many
from ._rasterize import rasterize

__all__ = ["query_many", "rasterize"]
