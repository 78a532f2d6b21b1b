"""Parquet and Feather files, which pyarrow reads a column at a time."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

#: pyarrow's name for each format, by the bytes that its files start with.
_FORMATS = {b"PAR1": "parquet", b"ARRO": "feather"}


def _format_of(path: str | os.PathLike[str]) -> str | None:
    if os.path.isdir(path):
        return "parquet" if Path(path).suffix == ".parquet" else None
    # Reading the start of a pipe would use it up.
    if not os.path.isfile(path) or not os.access(path, os.R_OK):
        return None
    with open(path, "rb") as file:
        return _FORMATS.get(file.read(4))


class ArrowFiles:
    """Some files as a table, of which only the columns that are asked for are read."""

    def __init__(self, dataset: Any) -> None:
        self._dataset = dataset
        self.schema = dataset.schema
        self.column_names = dataset.schema.names

    def __getitem__(self, name: str) -> Any:
        return self._dataset.to_table(columns=[name]).column(0)


def open_arrow_files(paths: Sequence[str | os.PathLike[str]]) -> ArrowFiles | None:
    """`None` unless the first path is of a format that pyarrow reads."""
    kind = _format_of(paths[0]) if paths else None
    if kind is None:
        return None
    try:
        from pyarrow import dataset
    except ImportError as error:
        raise ImportError(f"a {kind.title()} file needs pyarrow: pip install pyarrow") from error
    parts = [dataset.dataset(os.fspath(path), format=kind, partitioning="hive") for path in paths]
    return ArrowFiles(dataset.dataset(parts))


def crs_in_schema(table: Any, column: str) -> str | None:
    """The coordinate system that GeoParquet's metadata gives a column of an Arrow table."""
    metadata = getattr(getattr(table, "schema", None), "metadata", None) or {}
    described = json.loads(metadata.get(b"geo", "{}")).get("columns", {}).get(column)
    crs = None if described is None else described.get("crs", "OGC:CRS84")
    if not isinstance(crs, dict):
        return crs
    if "id" in crs:
        return f"{crs['id']['authority']}:{crs['id']['code']}"
    # The start of its well-known text tells all that a system with no code is compared by.
    word = {"ProjectedCRS": "PROJCRS", "GeographicCRS": "GEOGCRS"}.get(crs.get("type", ""))
    return word and f'{word}["{crs.get("name")}"]'
