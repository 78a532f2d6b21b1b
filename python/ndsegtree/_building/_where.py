"""The rows that `where` keeps."""

from __future__ import annotations

import operator
import re
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._axis import label_of
from ._rows import Rows
from ._table import Table

#: The zone, the order of day and month, and the format.
Dates: TypeAlias = tuple[str | None, str | None, str | None]

_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def _spellings(value: Any) -> set[str]:
    try:
        has_point = isinstance(value, str) and "." in value
        return {label_of(value), label_of(float(value) if has_point else value)}
    except ValueError:
        return {label_of(value)}


def _conditions(where: Any) -> list[tuple[Any, str, list[Any]]]:
    """Each has a column, an operator and values. Only `=` has several, which are alternatives."""
    if isinstance(where, Mapping):
        return [
            (
                name,
                "=",
                list(wanted) if np.iterable(wanted) and not isinstance(wanted, str) else [wanted],
            )
            for name, wanted in where.items()
        ]
    alternatives: dict[str, list[Any]] = {}
    others = []
    for text in [where] if isinstance(where, str) else where:
        found = isinstance(text, str) and (re.search("[<>!]?=", text) or re.search("[<>]", text))
        if not found:
            raise ValueError(f"where is such as 'score>=0.5' or {{'class': 'car'}}, not {text!r}")
        name, value = text[: found.start()].strip(), text[found.end() :].strip()
        if found[0] == "=":
            alternatives.setdefault(name, []).append(value)
        else:
            others.append((name, found[0], [value]))
    return [(name, "=", values) for name, values in alternatives.items()] + others


def _is_among(table: Table, name: Any, values: list[Any]) -> NDArray[np.bool_]:
    codes, labels = table.coded(name)
    allowed = set().union(*map(_spellings, values))
    # The last is for rows that have no label.
    return np.array([label in allowed for label in [*labels, ""]])[codes]


def _compared(table: Table, name: Any, limit: str, dates: Dates) -> tuple[NDArray[Any], float]:
    """A column and a limit, both as numbers."""
    items, is_utc = table.column(name)
    if items.dtype.kind == "M":
        texts = np.datetime_as_string(items, timezone="UTC" if is_utc else "naive").tolist()
    elif items.dtype.kind == "O" and len(items) > 0 and isinstance(items[0], str):
        texts = items.tolist()
    elif items.dtype.kind == "m":
        raise TypeError(f"where compares numbers and times, and column {name!r} holds durations")
    else:
        return items, int(limit) if re.fullmatch(r"[-+]?\d+", limit) else float(limit)
    return np.array(_core.instants(texts, *dates)), _core.instants([limit], *dates)[0]


def matching(table: Table, where: Any, dates: Dates) -> Rows:
    is_kept = None
    for written, symbol, values in _conditions(where):
        (name,) = table.find([written])
        if symbol in _ORDERS:
            try:
                passes = _ORDERS[symbol](*_compared(table, name, values[0], dates))
            except ValueError as error:
                raise ValueError(
                    f"where cannot compare {name}{symbol}{values[0]}: {error}"
                ) from None
        else:
            passes = _is_among(table, name, values) ^ (symbol == "!=")
        is_kept = passes if is_kept is None else is_kept & passes
    return Rows(table) if is_kept is None else Rows(table).keep(is_kept)
