"""Saved grids, at a path or in an open file."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import IO, Any, TypeAlias

from ._core import Contents

File: TypeAlias = str | os.PathLike[str] | IO[bytes]

#: What opens each kind of contents. Each class of grid enters itself here, since the methods that
#: they share must be able to open any of them.
OPENERS: dict[str, Callable[[Any], Any]] = {}


def open_cells(contents: Contents) -> Any:
    """A grid that takes no heed of any lengths."""
    return OPENERS[contents.kind](contents)


def open_grid(contents: Contents) -> Any:
    return OPENERS["ragged"](open_cells(contents))


def read(file: File) -> Contents:
    if isinstance(file, str | os.PathLike):
        return Contents.load(file)
    return Contents.loads(file.read())


def write(contents: Contents, file: File) -> None:
    if isinstance(file, str | os.PathLike):
        contents.save(file)
    else:
        file.write(contents.dumps())
