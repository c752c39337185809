"""The ways that one cell can spell a time. `times.TimeReader` puts a column of them on one scale.

`read_stamp` first rewrites the compact spellings, such as `20240606T093458` and `9h34m58s`, with colons. A
cell with a colon is then a clock, and whatever stands beside the clock is its day. Any other cell is a
number, or a date alone.
"""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from fractions import Fraction
from functools import cache, lru_cache
from typing import NamedTuple

from xpdr.errors import InputError
from xpdr.formats.tables.cells import read_number
from xpdr.wire.exact import SECOND, nearest

MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
UNITS = {"s": SECOND, "ms": 10**6, "us": 10**3, "ns": 1, "min": MINUTE, "h": HOUR, "days": DAY}
"""The units that a number can count, in nanoseconds."""

NUMBER, DATE, DAY_OF_YEAR = "a number", "a date", "a day and a time"
TIME_OF_DAY, MINUTES = "a time of day", "minutes and seconds"

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_UNIX_UNITS = ((10**17, "ns"), (10**14, "us"), (10**11, "ms"))
"""A number of this size or more cannot be seconds, and is Unix time in this unit."""
_WINDOWS_TICKS = (range(126 * 10**15, 140 * 10**15), range(631 * 10**15, 645 * 10**15))
"""This century in steps of 100 ns, as FILETIME and .NET count it. As Unix ns it would be 1974 or 1990."""
STEP = re.compile(r"((?:0\.\d{0,8})?[1-9]\d{0,8}(?:\.\d{1,9})?) ?([mnu]?s)")
"""A counter's unit, such as `100ns`."""
HEX = "hex-"
"""Before a unit, it says that the counts are in hex."""
_ZONES = {
    "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2, "eet": 2, "eest": 3, "jst": 9,
    "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7,
}  # fmt: skip
_ZONE_NAME = re.compile(rf" ?\b(?:{'|'.join(_ZONES)})\b")
_NAME_AFTER_OFFSET = re.compile(r"(\dz|[-+]\d\d:?\d\d)(?: ?[\[(].*| [a-z]{3,4})$")
_SUFFIXES: dict[str, int | Fraction] = {**UNITS, "µs": 10**3, "μs": 10**3, "ps": Fraction(1, 1000)}
_PLAIN = re.compile(r"(\d{1,19})(?:\.(\d{0,30}))?", re.ASCII)
_FEW_DIGITS = re.compile(r"\d(?:[.,]\d{1,6})?e\+(?:09|1\d)")
"""How a spreadsheet shortens a Unix time."""
_WITH_UNIT = re.compile(r"(.*?\d) ?([mnpuµμ]?s|min|h)")
_COMPACT = re.compile(r"((?:19|20)\d{6})[t_ -]?(\d\d)(\d\d)(\d\d)((?:[.,]\d+)?(?:z|[-+][\d:]+)?)", re.ASCII)
_LETTERED = re.compile(
    r"(?:(\d{1,3})d[: ]*)?(\d\d?)h[: ]*(\d\d?)m[: ]*(\d\d?)(?:[.,](\d+))?s"
    r"(?:[: ]*(\d{1,3})ms(?:[: ]*(\d{1,3})[uµμ]s(?:[: ]*(\d{1,3})ns)?)?)?"
)
_CLOCK = re.compile(
    r"t?(?<!\d)(?P<hours>\d{1,3}):(?P<minutes>[0-5]\d)"
    r"(?::(?P<seconds>[0-5]\d|60)(?P<decimals>(?:[.,: ]\d{3}){2,3}|:\d{3}|:\d{6}|[.,]\d{1,30})?)?(?![\d:.,])"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?:z|utc|gmt)?\s*(?:(?P<sign>[-+])(?P<zone>\d\d?:\d\d|\d{4}|\d\d?))?",
    re.ASCII,
)
_DAY_AND_COLON = re.compile(r"((?:\d{4}[-:/ ])?\d{1,3}):(\d\d?:\d\d:\d\d(?!\d).*)", re.ASCII)
_MINUTES = re.compile(r"(\d{1,4}):([0-5]\d)(?:[.,](\d{1,30}))?", re.ASCII)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WEEKDAY_OR_SUFFIX = re.compile(r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th)\b")


class Stamp(NamedTuple):
    kind: str
    readings: tuple[int | None, ...]
    """Nanoseconds. A date counts from 1970, and has three readings: day first, month first and year first."""
    unit: str = ""
    """The unit that a number was read in, unless the cell states its own."""
    rounded: bool = False
    """Whether it is written in a way that may have lost the seconds, as `09:34` and `1.71767E+09` are."""

    @property
    def time(self) -> int:
        """The first reading that is possible."""
        return next(reading for reading in self.readings if reading is not None)


@lru_cache(maxsize=64)  # many aircraft share each time
def read_stamp(cell: str, unit: str = "", mark: str | None = None) -> Stamp | None:
    """None if it is not a time. `unit` is as for `TimeReader`, and `mark` is the decimal mark."""
    if "%" in unit:
        return _by_pattern(cell, unit)
    text = cell.lower().strip("[]() ")
    if unit.startswith("hex") or text.startswith("0x"):
        return _hex_count(text, unit.removeprefix(HEX))
    if unit == "hhmmss" and (plain := _PLAIN.fullmatch(text.replace(",", "."))):
        digits = plain[1].zfill(6)
        text = f"{digits[:-4]}:{digits[-4:-2]}:{digits[-2:]}.{plain[2] or 0}"
    if ":" in unit and ":" not in text and not is_date(text):
        return None
    if compact := _COMPACT.fullmatch(text):
        text = "{} {}:{}:{}{}".format(*compact.groups())
    elif mark != "," and (plain := _PLAIN.fullmatch(text)):
        decimals = plain[2] or ""
        return _count(int(plain[1] + decimals), 10 ** len(decimals), unit)
    elif lettered := _LETTERED.fullmatch(text):
        day, hours, minutes, seconds, decimals, *thousandths = lettered.groups("")
        decimals = decimals or "".join(part.zfill(3) for part in thousandths)
        text = f"{day} {hours}:{minutes:0>2}:{seconds:0>2}.{decimals}".lstrip()
    if ":" in text:
        return _with_colons(text, unit)
    return _number(text, unit, mark) or _dated(text, 0, rounded=True)  # a date alone is its midnight


def is_date(cell: str) -> bool:
    """Whether it is a date alone, with no time of day."""
    return not cell.isdecimal() and any(day is not None for day in _days(cell.lower()))


def _by_pattern(cell: str, pattern: str) -> Stamp | None:
    try:
        found = datetime.strptime(cell, pattern)
    except (ValueError, re.error):
        return None
    time = (found.replace(tzinfo=found.tzinfo or UTC) - _EPOCH) // timedelta(microseconds=1) * 1000
    return Stamp(DATE, (time,) * 3) if re.search("%[dj]", pattern) else Stamp(TIME_OF_DAY, (time % DAY,))


def _count(numerator: int, denominator: int, unit: str, rounded: bool = False) -> Stamp:
    if unit == "s" or not _size(unit):
        unit = next((name for least, name in _UNIX_UNITS if numerator >= least * denominator), "s")
        if unit == "ns" and any(numerator // denominator in ticks for ticks in _WINDOWS_TICKS):
            unit = "100ns"
    size = _size(unit)
    return Stamp(
        NUMBER, (nearest(numerator * size.numerator, denominator * size.denominator),), unit, rounded
    )


@cache
def _size(unit: str) -> int | Fraction:
    """Nanoseconds in one of the unit. 0 if it is not a unit that a number can count."""
    step = STEP.fullmatch(unit)
    return Fraction(step[1]) * UNITS[step[2]] if step else UNITS.get(unit, 0)


def _hex_count(text: str, unit: str) -> Stamp | None:
    """A counter in hex is hardly ever of seconds, so it needs a unit."""
    digits = re.fullmatch(r"(?:0x)?([0-9a-f]{1,16})h?", text)
    return _count(int(digits[1], 16), 1, unit) if digits and _size(unit) else None


def _number(text: str, unit: str, mark: str | None) -> Stamp | None:
    united = _WITH_UNIT.fullmatch(text)
    try:
        number = read_number(united[1] if united else text, mark, largest=10**19)
    except InputError:
        return None
    if united:
        return Stamp(NUMBER, (nearest(*(number * _SUFFIXES[united[2]]).as_integer_ratio()),))
    return _count(number.numerator, number.denominator, unit, rounded=bool(_FEW_DIGITS.fullmatch(text)))


def _with_colons(text: str, unit: str) -> Stamp | None:
    if text[0] in "+-":
        stamp = None if text[1] in "+-" else _with_colons(text[1:], unit)
        if not stamp or stamp.kind == DATE:
            return None
        return stamp._replace(readings=(-stamp.time if text[0] == "-" else stamp.time,))
    short = _MINUTES.fullmatch(text)
    if short and (short[3] or unit == "mm:ss"):
        return Stamp(MINUTES, (int(short[1]) * MINUTE + int(short[2]) * SECOND + _nanoseconds(short[3]),))
    if short and unit != "hh:mm":
        return None  # 16:26 alone could be hours and minutes, or minutes and seconds
    if parted := _DAY_AND_COLON.fullmatch(text):
        text = " ".join(parted.groups())
    if not text[-1].isdecimal():
        text = _NAME_AFTER_OFFSET.sub(r"\1", text)
    text = _ZONE_NAME.sub(lambda name: f"{_ZONES[name[0].strip()]:+03}", text)
    if not (clock := _CLOCK.search(text)):
        return None
    day = f"{text[: clock.start()]} {text[clock.end() :]}".strip()
    if int(clock["hours"]) > (12 if clock["half"] else 24 if day else 999):
        return None
    time, rounded = _since_midnight(clock), not clock["seconds"]
    return _dated(day, time, rounded) if day else Stamp(TIME_OF_DAY, (time,), rounded=rounded)


def _since_midnight(clock: re.Match[str]) -> int:
    hours, minutes, seconds, decimals, half, sign, zone = clock.groups("")
    time = (int(hours) % 12 + 12 * (half == "p") if half else int(hours)) * HOUR
    time += int(minutes) * MINUTE + int(seconds or 0) * SECOND + _nanoseconds(decimals)
    if zone:
        zone_hours, zone_minutes = divmod(int(zone.replace(":", "")) * (100 if len(zone) <= 2 else 1), 100)
        time -= (zone_hours * HOUR + zone_minutes * MINUTE) * (-1 if sign == "-" else 1)
    return time


def _nanoseconds(decimals: str | None) -> int:
    return int(re.sub(r"\D", "", decimals)[:9].ljust(9, "0")) if decimals else 0


def _dated(day: str, time: int, rounded: bool) -> Stamp | None:
    if counted := re.fullmatch(r"(?:day ?)?\(?(\d{1,4})\)?(?: ?d| days?)?[-/,.]?", day, re.ASCII):
        return Stamp(DAY_OF_YEAR, (int(counted[1]) * DAY + time,), rounded=rounded)
    readings = tuple(None if each is None else each * DAY + time for each in _days(day))
    return Stamp(DATE, readings, rounded=rounded) if readings != (None,) * 3 else None


@lru_cache(maxsize=16)
def _days(text: str) -> tuple[int | None, ...]:
    """Days since 1970 if the date is day first, month first and year first."""
    if re.fullmatch(r"(?:19|20)\d{6}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    match re.findall(r"\d{1,4}|[^\W\d]+", _WEEKDAY_OR_SUFFIX.sub("", text)):
        case [a, b, c]:
            return _day(c, b, a), _day(c, a, b), _day(a, b, c)
        case [year, day] if re.fullmatch(r"\d{4}[-:/ ](?:00[1-9]|0[1-9]\d|[12]\d\d|3[0-6]\d)[-/]?", text):
            first = _day(year, "1", "1")
            return (None if first is None else first + int(day) - 1,) * 3
    return (None,) * 3


def _day(year: str, month: str, day: str) -> int | None:
    with suppress(ValueError):
        number = int(month) if month.isdecimal() else _MONTHS.index(month[:3]) + 1
        return (date(int(year) + (2000 if len(year) <= 2 else 0), number, int(day)) - _EPOCH.date()).days
    return None
