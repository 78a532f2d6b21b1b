"""The package's own exceptions."""


class BoxError(IndexError, ValueError):
    """A box is reversed, leaves the grid, or has a step. The grid is unchanged."""

    __module__ = "ndsegtree"


class FormatError(ValueError):
    """A file is not a saved grid, is damaged, or was saved by a newer release."""

    __module__ = "ndsegtree"
