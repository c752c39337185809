"""A time that is spread over several columns: `Hour,Minute,Second`, or `sec,usec`."""

import re
from collections.abc import Mapping, Sequence

from xpdr.errors import InputError, quoted
from xpdr.formats.stamps import UNITS
from xpdr.formats.times import time_unit_in
from xpdr.wire.exact import SECOND

PARTS = ("h", "min", "ms", "us", "ns")
"""The units that can have a column of their own, beside the seconds."""

_ONLY_A_UNIT = re.compile(r"(?:(?:tv|ts|time|stamp|frac|fraction|sub)[\W_]*)?([^\W\d_]+)\W*", re.IGNORECASE)
_WHOLE_SECONDS = re.compile(r"(?:^\d+|\d:\d\d:\d\d)(?=$|[^\d.,:/-]|-\d\d:?\d\d$)")


def parts_beside(headings: Sequence[str], place: int) -> dict[str, int]:
    """By unit: the hours and minutes right before the time at this place, and the fractions right after."""
    units = [time_unit_in(each[1]) if each else "" for each in map(_ONLY_A_UNIT.fullmatch, headings)]
    parts = {"h": place - 2, "min": place - 1} if units[:place][-2:] == ["h", "min"] else {}
    if time_unit_in(headings[place]) in ("", "s", "hh:mm:ss"):
        for at, unit in enumerate(units[place + 1 :], place + 1):
            if unit not in ("ms", "us", "ns"):
                break
            parts[unit] = at
    return parts


def whole_time(cells: Sequence[str], place: int, parts: Mapping[str, int]) -> str:
    """The row's time as one cell. What is no fraction of whole seconds repeats the time, and is not added."""
    time = cells[place]
    if not parts or not time:
        return time
    counts = {"h": 0, "min": 0}
    for unit, at in parts.items():
        if re.fullmatch(r"[0-9]{1,19}", cells[at]):
            counts[unit] = int(cells[at])
        elif unit in ("h", "min"):
            raise InputError(f"{quoted(cells[at])} is not a whole number of hours or minutes")
    hours, minutes = counts.pop("h"), counts.pop("min")
    if "h" in parts or "min" in parts:
        time = f"{hours}:{minutes:02}:" + re.sub(r"^\d\b", r"0\g<0>", time)
    fraction = sum(count * UNITS[unit] for unit, count in counts.items())
    return _WHOLE_SECONDS.sub(rf"\g<0>.{fraction:09}", time, count=1) if 0 < fraction < SECOND else time
