"""Which labels on which buses feed each parameter, and the check's own copy of the built-in profiles."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache
from typing import Literal, NamedTuple

from xpdr_client.procedures.spec.bits import FieldSpec
from xpdr_client.procedures.spec.words import EncodedWord, LabelSpec, PortSpec, bits_from

Side = Literal["primary", "secondary"]
SIDES: tuple[Side, ...] = ("primary", "secondary")
Tap = tuple[PortSpec, int]
"""One bit of a discrete word: the word's port, and the number of the bit."""
Carrier = tuple[PortSpec, ...]
"""What carries one value: one label, or a coarse label and its fine label."""


class FlagSources(NamedTuple):
    """Where a field of flags comes from. A flag is set if any of its taps is set."""

    provided: tuple[Tap, ...]
    """The taps that set the field's status bit. If there are none, valid words are enough to set it."""
    flags: tuple[tuple[Tap, ...], ...]

    @property
    def ports(self) -> list[PortSpec]:
        return list(dict.fromkeys(port for taps in (self.provided, *self.flags) for port, _ in taps))


class ControlWordSpec(NamedTuple):
    """A word of the control panel. The squawk is plain octal, in bits 18 to 29."""

    port: PortSpec
    altitude_off: int
    ident: int

    def encode(self, squawk: str, *bits: int) -> EncodedWord:
        """A word with this squawk, and these other bits set."""
        return self.port.encode_bits({*bits, *bits_from(18, int(squawk, 8))}, prefix=f"squawk {squawk}, ")


def flight_id_words(ports: Sequence[PortSpec], text: str) -> dict[PortSpec, EncodedWord]:
    """Each word has two ASCII characters, from bit 11 and from bit 19."""
    words = {}
    for place, port in enumerate(ports):
        pair = text.ljust(8)[2 * place : 2 * place + 2]
        bits = bits_from(11, ord(pair[0])) | bits_from(19, ord(pair[1]))
        words[port] = port.encode_bits(bits, prefix=f"{pair!r}, ")
    return words


@dataclass(frozen=True, eq=False)
class WiringSpec:
    values: Mapping[tuple[str, Side], list[PortSpec]]
    """The labels of each parameter that the replies carry, best first."""
    flags: Mapping[tuple[str, Side], FlagSources]
    control_words: Sequence[ControlWordSpec] = ()
    flight_id: Sequence[PortSpec] = ()
    navigation: Mapping[tuple[str, Side], list[Carrier]] = field(default_factory=dict)
    """The labels of each parameter that only ADS-B uses, best first."""

    def carriers(self, name: str, side: Side = "primary") -> list[Carrier]:
        """The labels of any parameter that is a number, best first."""
        return self.navigation.get((name, side)) or [(port,) for port in self.values.get((name, side), ())]

    def ports(self, field: FieldSpec, side: Side = "primary") -> list[PortSpec]:
        """The labels that feed a register's field, best first."""
        if sources := self.flags.get((field.name, side)):
            return sources.ports
        names = field.parameters or (field.name,)
        return [port for name in names for port in self.values.get((name, side), [])]


_FOOT, _NAUTICAL_MILE = Fraction("0.3048"), Fraction(1852)
_IN_SI_UNITS = {
    "ft": _FOOT,
    "m": Fraction(1),
    "NM": _NAUTICAL_MILE,
    "ft/min": _FOOT / 60,
    "kt": _NAUTICAL_MILE / 3600,
    "km/h": Fraction(1000, 3600),
    "m/s": Fraction(1),
    "mb": Fraction(100),
    "hPa": Fraction(100),
    "inHg": Fraction("3386.39"),
}


@cache
def unit_factor(unit: str, to: str) -> Fraction:
    """How many of the second unit make one of the first."""
    return Fraction(1) if unit == to else _IN_SI_UNITS[unit] / _IN_SI_UNITS[to]


def _bnr(number: int, unit: str, bits: int, range: str, signed: bool = False) -> LabelSpec:
    return LabelSpec(number, "bnr", unit, bits, Fraction(range) / 2**bits, signed, wraps=unit == "deg")


def _bcd(number: int, unit: str, digits: int, step: str) -> LabelSpec:
    return LabelSpec(number, "bcd", unit, digits, Fraction(step), wraps=unit == "deg")


# ARINC 429 part 1, attachment 2.
_LABELS = {
    str(label): label
    for label in (
        # The label, its unit, its significant bits and its range.
        _bnr(0o102, "ft", 16, "65536"),
        _bnr(0o103, "deg", 15, "180", signed=True),
        _bnr(0o112, "kt", 15, "4096"),
        _bnr(0o203, "ft", 17, "131072", signed=True),
        _bnr(0o205, "Mach", 16, "4.096"),
        _bnr(0o206, "kt", 14, "1024"),
        _bnr(0o210, "kt", 15, "2048"),
        _bnr(0o212, "ft/min", 11, "32768", signed=True),
        _bnr(0o312, "kt", 15, "4096"),
        _bnr(0o313, "deg", 15, "180", signed=True),
        _bnr(0o320, "deg", 15, "180", signed=True),
        _bnr(0o325, "deg", 14, "180", signed=True),
        _bnr(0o335, "deg/s", 11, "32", signed=True),
        _bnr(0o365, "ft/min", 15, "32768", signed=True),
        *(_bnr(number, "deg", 20, "180", signed=True) for number in (0o110, 0o111, 0o310, 0o311)),
        *(_bnr(number, "deg", 11, f"180/{2**20}") for number in (0o120, 0o121)),
        *(_bnr(number, "kt", 18, "4096", signed=True) for number in (0o166, 0o174)),
        *(_bnr(number, "kt", 15, "4096", signed=True) for number in (0o366, 0o367)),
        _bnr(0o101, "deg", 12, "180", signed=True),
        replace(_bnr(0o130, "NM", 17, "16"), failure_bit=11),
        _bnr(0o136, "ft", 18, "32768"),
        _bnr(0o164, "ft", 16, "8192", signed=True),
        _bnr(0o165, "ft/min", 18, "32768", signed=True),
        _bnr(0o247, "NM", 18, "16"),
        _bnr(0o314, "deg", 15, "180", signed=True),
        _bnr(0o370, "ft", 20, "131072", signed=True),
        # The label, its unit, its digits and its step.
        _bcd(0o012, "kt", 4, "1"),
        _bcd(0o013, "deg", 4, "0.1"),
        _bcd(0o014, "deg", 4, "0.1"),
        _bcd(0o025, "ft", 5, "1"),
        _bcd(0o230, "kt", 3, "1"),
        _bcd(0o234, "mb", 5, "0.1"),
        _bcd(0o235, "inHg", 5, "0.001"),
        LabelSpec(0o272, "discrete"),
        LabelSpec(0o273, "discrete"),
        LabelSpec(0o274, "discrete"),
    )
}

# `102` is on the bus `primary` or `secondary`, and `fms.102` on `primary-fms` or `secondary-fms`.
# fmt: off
_VALUES = {
    #                      arinc           gama             a320
    "mcp_altitude":       ("102 025",      "102",           "autopilot.102"),
    "fms_altitude":       ("fms.102",      "fms.102",       "fms.102"),
    "baro_setting":       ("234 235",      "234 235",       "air-data.234 air-data.235"),
    "roll":               ("325",          "325",           "inertial.325"),
    "true_track":         ("313 013 103",  "313 gnss.103",  "inertial.313 gnss.103"),
    "ground_speed":       ("312 112 012",  "312 gnss.112",  "inertial.312 gnss.112"),
    "track_rate":         ("335",          "",              "inertial.335"),
    "true_airspeed":      ("210 230",      "210",           "air-data.210"),
    "magnetic_heading":   ("320 014",      "320",           "inertial.320"),
    "indicated_airspeed": ("206",          "206",           "air-data.206"),
    "mach":               ("205",          "205",           "air-data.205"),
    "baro_rate":          ("212",          "212",           "air-data.212"),
    "inertial_rate":      ("365",          "365",           "inertial.365"),
    "altitude":           ("203",          "203",           "air-data.203"),
}
# Only the profile airliner has these. `110+120` is a coarse label and its fine label.
_NAVIGATION = {
    "latitude":            "gnss.110+gnss.120 gnss.110 310",
    "longitude":           "gnss.111+gnss.121 gnss.111 311",
    "gnss_height":         "gnss.370",
    "north_velocity":      "gnss.166 366",
    "east_velocity":       "gnss.174 367",
    "gnss_rate":           "gnss.165",
    "integrity_limit":     "gnss.130",
    "horizontal_accuracy": "gnss.247",
    "vertical_accuracy":   "gnss.136",
    "true_heading":        "314",
    "selected_heading":    "101",
    "radio_height":        "164",
}
# fmt: on
# The taps that say "provided", then those of each flag. The a320's are from ICAO Doc 9871, D.2.4.4.
_ARINC_FLAGS = {
    "mode_bits": ("272:11", "272:12", "272:13", "272:14"),
    "target_source": ("273:11", "273:13", "273:12"),
}
_AIRLINER_FLAGS = {**_ARINC_FLAGS, "autopilot_bits": ("272:15", "272:16", "272:17")}
_A320_FLAGS = {"mode_bits": ("", "fms.274:11 fms.274:12", "fms.274:19", "autopilot.273:23")}


@cache
def _port(name: str, side: Side) -> PortSpec:
    system, _, label = name.rpartition(".")
    return PortSpec(f"{side}-{system}" if system else side, _LABELS[label])


def _taps(names: str, side: Side) -> tuple[Tap, ...]:
    pairs = (name.split(":") for name in names.split())
    return tuple((_port(port, side), int(bit)) for port, bit in pairs)


def _wiring(profile: str, flags: Mapping[str, tuple[str, ...]]) -> WiringSpec:
    column = ("arinc", "gama", "a320").index(profile)
    return WiringSpec(
        {
            (parameter, side): [_port(name, side) for name in row[column].split()]
            for parameter, row in _VALUES.items()
            for side in SIDES
        },
        {
            (field, side): FlagSources(_taps(provided, side), tuple(_taps(each, side) for each in others))
            for field, (provided, *others) in flags.items()
            for side in SIDES
        },
    )


PAPER_WIRING = _wiring("arinc", _ARINC_FLAGS)
# The profile airliner has the paper's wiring, with GNSS as the last choice for these two.
_GNSS_LAST = {"true_track": ["gnss.103"], "ground_speed": ["gnss.112"]}
_AIRLINER = replace(
    _wiring("arinc", _AIRLINER_FLAGS),
    values={
        (parameter, side): [*ports, *(_port(name, side) for name in _GNSS_LAST.get(parameter, ()))]
        for (parameter, side), ports in PAPER_WIRING.values.items()
    },
    # ARINC 429 part 1, tables 6-46 and 6-31, and part 2.
    control_words=(
        ControlWordSpec(PortSpec("control", LabelSpec(0o031, "discrete")), altitude_off=11, ident=13),
        ControlWordSpec(PortSpec("control", LabelSpec(0o016, "discrete")), altitude_off=11, ident=12),
    ),
    flight_id=[PortSpec("flight-id", LabelSpec(number, "bnr")) for number in range(0o233, 0o237)],
    navigation={
        (parameter, side): [tuple(_port(name, side) for name in each.split("+")) for each in row.split()]
        for parameter, row in _NAVIGATION.items()
        for side in SIDES
    },
)
SHIPPED = {
    "arinc": PAPER_WIRING,
    "gama": _wiring("gama", {}),
    "a320": _wiring("a320", _A320_FLAGS),
    "airliner": _AIRLINER,
}
