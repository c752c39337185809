"""ARINC 429 words, and which register field each label fills."""

from dataclasses import dataclass
from fractions import Fraction as F
from functools import cache
from math import floor
from typing import NamedTuple


def nearest(steps):
    return floor(steps + F(1, 2))


def clamp(number, least, most):
    return max(least, min(number, most))


def signed(code, bits):
    return (code + 2 ** (bits - 1)) % 2**bits - 2 ** (bits - 1)


def with_parity(word):
    word &= 0x7FFFFFFF
    return word if word.bit_count() % 2 else word | 1 << 31


class Bnr(NamedTuple):
    bits: int
    step: F
    least: str = "zero"
    """Where its range starts: `zero`, `negative`, or `wraps` for an angle."""

    statuses = ("failure_warning", "no_computed_data", "functional_test", "normal")

    def pack(self, value, status):
        count = nearest(value / self.step)
        if self.least != "wraps":
            count = clamp(count, 0 if self.least == "zero" else -(2**self.bits), 2**self.bits - 1)
        return self.statuses.index(status), count % 2 ** (self.bits + 1) << 18 - self.bits

    def unpack(self, ssm, data):
        return signed(data >> 18 - self.bits, self.bits + 1) * self.step


class Bcd(NamedTuple):
    digits: int
    step: F
    wraps: bool = False

    statuses = ("normal", "no_computed_data", "functional_test", "normal")

    def pack(self, value, status):
        count = nearest(value / self.step)
        if self.wraps:
            count %= int(360 / self.step)
        digits = f"{min(abs(count), 8 * 10 ** (self.digits - 1) - 1):0{self.digits}}"
        ssm = 3 if count < 0 and status == "normal" else self.statuses.index(status)
        return ssm, int(digits.ljust(5, "0"), 16)

    def unpack(self, ssm, data):
        digits = f"{data:05X}"[: self.digits]
        return int(digits) * self.step * (-1 if ssm == 3 else 1) if digits.isdecimal() else None


class Discrete:
    statuses = ("normal", "no_computed_data", "functional_test", "failure_warning")

    def pack(self, value, status):
        return self.statuses.index(status), int(value)

    def unpack(self, ssm, data):
        return data


LABELS = {
    "102": Bnr(16, F(1)),
    "325": Bnr(14, F(180, 2**14), "wraps"),
    "313": Bnr(15, F(180, 2**15), "wraps"),
    "103": Bnr(15, F(180, 2**15), "wraps"),
    "320": Bnr(15, F(180, 2**15), "wraps"),
    "312": Bnr(15, F(1, 8)),
    "112": Bnr(15, F(1, 8)),
    "335": Bnr(11, F(1, 64), "negative"),
    "210": Bnr(15, F(1, 16)),
    "206": Bnr(14, F(1, 16)),
    "205": Bnr(16, F(1, 16000)),
    "212": Bnr(11, F(16), "negative"),
    "365": Bnr(15, F(1), "negative"),
    "203": Bnr(17, F(1), "negative"),
    "025": Bcd(5, F(1)),
    "234": Bcd(5, F(1, 10)),
    "235": Bcd(5, F(1, 1000)),
    "013": Bcd(4, F(1, 10), wraps=True),
    "014": Bcd(4, F(1, 10), wraps=True),
    "012": Bcd(4, F(1)),
    "230": Bcd(3, F(1)),
    "272": Discrete(),
    "273": Discrete(),
}


def raw_word(label, ssm, data, sdi=0):
    return with_parity(ssm << 29 | data << 10 | sdi << 8 | int(label, 8))


def encode(label, value, status="normal"):
    return raw_word(label, *LABELS[label].pack(F(str(value)), status))


def label_of(word):
    return f"{word & 0xFF:03o}"


@cache
def decode(word):
    """Its status and its value. The value is None if a digit is not decimal."""
    layout, ssm = LABELS[label_of(word)], word >> 29 & 3
    return layout.statuses[ssm], layout.unpack(ssm, word >> 10 & 0x7FFFF)


@dataclass(frozen=True, eq=False)
class Field:
    """The status bit comes just before the first bit."""

    name: str
    bds: int | None
    first: int
    last: int
    step: F
    kind: str
    labels: tuple[str, ...]

    def __repr__(self):
        return f"{self.name} of {self.bds:02X}" if self.bds else self.name

    @property
    def width(self):
        return self.last - self.first + 1

    def ports(self, source):
        return [(source + ("-fms" if self.name == "fms_altitude" else ""), label) for label in self.labels]

    def place(self, code):
        """The MB of a register in which only this field is valid."""
        return (1 << self.width | code) << 56 - self.last


FIELDS = (
    Field("mcp_altitude", 0x40, 2, 13, F(16), "unsigned", ("102", "025")),
    Field("fms_altitude", 0x40, 15, 26, F(16), "unsigned", ("102",)),
    Field("baro_setting", 0x40, 28, 39, F(1, 10), "baro", ("234", "235")),
    Field("mode_bits", 0x40, 49, 51, F(1), "modes", ("272",)),
    Field("target_source", 0x40, 55, 56, F(1), "source", ("273",)),
    Field("roll", 0x50, 2, 11, F(45, 256), "signed", ("325",)),
    Field("true_track", 0x50, 13, 23, F(90, 512), "angle", ("313", "013", "103")),
    Field("ground_speed", 0x50, 25, 34, F(2), "unsigned", ("312", "112", "012")),
    Field("track_rate", 0x50, 36, 45, F(8, 256), "signed", ("335",)),
    Field("true_airspeed", 0x50, 47, 56, F(2), "unsigned", ("210", "230")),
    Field("magnetic_heading", 0x60, 2, 12, F(90, 512), "angle", ("320", "014")),
    Field("indicated_airspeed", 0x60, 14, 23, F(1), "unsigned", ("206",)),
    Field("mach", 0x60, 25, 34, F(4, 1000), "unsigned", ("205",)),
    Field("baro_rate", 0x60, 36, 45, F(32), "signed", ("212",)),
    Field("inertial_rate", 0x60, 47, 56, F(32), "signed", ("365",)),
    Field("magnetic_heading", 0x53, 2, 12, F(90, 512), "angle", ("320", "014")),
    Field("indicated_airspeed", 0x53, 14, 23, F(1), "unsigned", ("206",)),
    Field("mach", 0x53, 25, 33, F(8, 1000), "unsigned", ("205",)),
    Field("true_airspeed", 0x53, 35, 46, F(1, 2), "unsigned", ("210", "230")),
    Field("altitude_rate", 0x53, 48, 56, F(64), "signed", ("212", "365")),
)
ALTITUDE = Field("altitude", None, 20, 32, F(1), "altitude", ("203",))
