"""The compiled core's messages name the command's options. Here they become keywords."""

from __future__ import annotations

import re

_FLAGS = set("bare clip log open_ends open_starts ragged skip_bad_rows split spread zeros".split())
#: For each option that messages show with a value, what that value looks like.
_VALUES = {
    "base": r"[01]",
    "labels": r"\d(,\d)*",
    "value": r"\d",
    "zone": r"UTC|[+-]\d\d:\d\d",
    "where": r"\S+=\S+",
    "repeated_times": r"first|last",
    "box": r"\S*[:+~,][^\s;]*",
    "time": r"\S+=\w+(@[^\s]*\w)?",
    "cover": r"touch|centre|start|overlap",
    "ends": r"inclusive",
    "date_order": r"dmy|mdy",
    "decimal": r"point|comma",
    "dtype": r"f64",
    "storage": r"dense|sparse|lazy",
    "update": r"add",
    "op": r"sum|mean|product|min|max|and|or|xor|gcd",
    "format": r"coco|yolo|mot|bed",
    "size_unit": r"day|hour|minute|second",
    "every": r"\S+=[^\s:]+",
    "fold": r"\S+=[^\s:]+",
    **dict.fromkeys(["header", "comments", "quotes", "row_names", "totals"], r"yes|no"),
}
_LITERALS = {"f64": "'float64'", "yes": "True", "no": "False"}


def _keyword(option: re.Match[str]) -> str:
    if option[1] is None:
        return option[0]
    name, value = option[1].replace("-", "_"), option[2] or ""
    known = re.match(rf" ({_VALUES[name]})(?!\w)", value) if name in _VALUES else None
    if known:
        word = known[1]
        literal = word if word.isdigit() else _LITERALS.get(word, repr(word))
        return f"{name}={literal}{value[known.end() :]}"
    return {"from": "from_"}.get(name, name) + ("=True" if name in _FLAGS else "") + value


def with_keywords(message: str) -> str:
    """A message of the command's, with `cover='overlap'` in place of `--cover overlap`.

    A message has a user's own text in double quotes, and that stays as it is.
    """
    quoted, option = r'"(?:[^"\\]|\\.)*"', r'(?<![^ ])--([a-z][a-z-]+)( (?!--)[^\s"]+(?!\S))?'
    return re.sub(f"{quoted}|{option}", _keyword, message)
