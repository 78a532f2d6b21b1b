"""Saved grids, at a path or in an open file."""

from __future__ import annotations

import os
from typing import IO, TypeAlias

from ._core import Contents

File: TypeAlias = str | os.PathLike[str] | IO[bytes]


def read(file: File) -> Contents:
    if isinstance(file, str | os.PathLike):
        return Contents.load(file)
    return Contents.loads(bytes(file.read()))


def write(contents: Contents, file: File) -> None:
    if isinstance(file, str | os.PathLike):
        contents.save(file)
    else:
        file.write(contents.dumps())
