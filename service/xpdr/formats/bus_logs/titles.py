"""What a column's title says that it holds."""

import re
from collections.abc import Sequence

from xpdr.formats.bus_logs.columns import NUMBER_ROLES, RADIXES, SKIP, TIME_ROLES, LogColumn
from xpdr.formats.times import time_unit_in

_ROLES = {
    "time": "time|t|timestamp|time stamp|start|start time|elapsed|elapsed time|date time|datetime|utc",
    "delta": "delta|delta time|time delta|delta t|dt",
    "date": "date",
    "offset": "utc offset|utc ofst|time zone|timezone",
    "channel": "channel|chan|ch|port|rx|receiver|stream",
    "bus": "bus",
    "word": "word|raw word|raw|raw data|hex word|data word",
    "label": "label|lbl|lab",
    "sdi": "sdi",
    "data": "data|payload|data field",
    "value": "value",
    "ssm": "ssm|sign status|sign status matrix",
    "parity": "parity|par|p",
    "error": "error|errors|err|state|parity error|error code|error flag|error flags|error status|error type",
}
_ROLE_OF = {title: role for role, titles in _ROLES.items() for title in titles.split("|")}
_RADIX_OF = {radix: radix for radix in RADIXES} | {
    "hexadecimal": "hex", "octal": "oct", "binary": "bin", "decimal": "dec", "int": "dec", "integer": "dec",
}  # fmt: skip
_FILLERS = re.compile("arinc|a|bits?|id|no|num|number|in|abs|absolute|rel|relative")


def column_of(title: str) -> LogColumn:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).lower()
    radix = next((_RADIX_OF[word] for word in _words(text) if word in _RADIX_OF), "")
    unit = time_unit_in(title)
    name = " ".join(
        word
        for word in _words(re.sub(r"[(\[].*?[)\]]", " ", text))
        if not (word in _RADIX_OF or time_unit_in(word) or _FILLERS.fullmatch(word))
    )
    if name:
        role = _ROLE_OF.get(name, SKIP)
    elif radix:
        role = "value"
    else:  # only a unit, such as Seconds
        role = "time" if unit in ("s", "ms", "us", "ns") else SKIP
    return LogColumn(role, unit if role in TIME_ROLES else radix if role in (*NUMBER_ROLES, "value") else "")


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", text)


def columns_of(titles: Sequence[str]) -> list[LogColumn]:
    """Of two columns with one role, the first counts. The role `value` is for the cells to settle."""
    columns: list[LogColumn] = []
    for column in map(column_of, titles):
        is_repeated = column.role != "value" and column.role in dict(columns)
        columns.append(LogColumn(SKIP) if is_repeated else column)
    if _is_micsig({title.lower() for title in titles}):
        return [column._replace(role="delta") if column.role == "time" else column for column in columns]
    return columns


def _is_micsig(titles: set[str]) -> bool:
    """The one table whose Time counts from the row before. One of its titles may be spelt otherwise."""
    return "trigger" in titles and len(titles & {"ch", "time", "label", "sdi", "data", "ssm", "error"}) >= 6
