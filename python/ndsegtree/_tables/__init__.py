"""`build` and `query`, which read tables of boxes from data frames and files."""

from ._build import build
from ._query import query

__all__ = ["build", "query"]
