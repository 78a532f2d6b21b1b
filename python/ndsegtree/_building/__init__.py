"""`build`: a table of boxes into a grid."""

from ._build import build

__all__ = ["build"]
