"""The units that files state, in their usual spellings, and what each is worth in ours."""

import re
from fractions import Fraction
from math import pi

_METRE = 1 / Fraction("0.3048")
_METRE_PER_SECOND = Fraction(3600, 1852)
_RADIAN = Fraction(180 / pi)

FACTORS: dict[str, dict[str, Fraction]] = {
    "ft": {"m": _METRE, "km": 1000 * _METRE, "FL": Fraction(100)},
    "NM": {"m": Fraction(1, 1852), "km": Fraction(1000, 1852), "ft": 1 / _METRE / 1852},
    "kt": {
        "m/s": _METRE_PER_SECOND,
        "km/h": 1 / Fraction("1.852"),
        "mph": Fraction("1609.344") / 1852,
        "ft/s": _METRE_PER_SECOND / _METRE,
    },
    "ft/min": {"m/s": 60 * _METRE, "ft/s": Fraction(60), "m/min": _METRE},
    "mb": {
        "inHg": Fraction("33.8639"),
        "hPa": Fraction(1),
        "Pa": Fraction(1, 100),
        "kPa": Fraction(10),
        "mmHg": Fraction("1.333224"),
    },
    "deg": {"rad": _RADIAN},
    "deg/s": {"rad/s": _RADIAN, "deg/min": Fraction(1, 60)},
}
"""For each of our units: the others that convert to it, and how many of ours each is."""

_SPELLINGS = {
    "ft": "feet|foot|'",
    "m": "metre|metres|meter|meters|mt|mtr",
    "km": "kilometres|kilometers",
    "FL": "flightlevel|hft|100ft",
    "NM": "nmi|nauticalmiles",
    "kt": "kts|kn|knot|knots|kias|kcas|ktas",
    "m/s": "mps|ms|ms-1|ms^-1|ms⁻¹",
    "km/h": "kmh|kph|kmph",
    "mph": "mi/h|miles/h",
    "ft/s": "fps|fts",
    "ft/min": "fpm|ftmin|ft/m|ft/mn",
    "m/min": "mpm",
    "mb": "mbar|millibar|millibars",
    "inHg": 'inch|in|inches|inchhg|incheshg|"hg',
    "Pa": "pascal|pascals",
    "deg": "°|º|degs|degree|degrees|grad|dd",
    "rad": "radian|radians",
    "deg/s": "dps|degs",
    "rad/s": "rads|radps",
    "s": "sec|second",
    "min": "minute",
    "h": "hr|hour",
}
_DATUM = re.compile(r"\b(?:baro|pressure|std|a?msl|wgs-?(?:84)?)\b")


def factor(unit: str, ours: str) -> Fraction:
    return Fraction(1) if unit == ours else FACTORS[ours][unit]


def units_for(ours: str) -> list[str]:
    return [ours, *FACTORS.get(ours, ())]


def unit_named(text: str, ours: str) -> str | None:
    """The unit that the text spells, if it converts to ours. A datum, as in `ft msl`, is ignored."""
    spelt = re.sub(r"[\s_.]", "", re.sub(r"[\s_]per[\s_]", "/", _DATUM.sub("", text.casefold())))
    return next((unit for unit in units_for(ours) if _spells(spelt, unit)), None) if spelt else ""


def _spells(text: str, unit: str) -> bool:
    if text == unit.casefold() or text in _SPELLINGS.get(unit, "").split("|"):
        return bool(text)
    parts = text.split("/"), unit.split("/")
    return len(parts[0]) == len(parts[1]) == 2 and all(map(_spells, *parts))
