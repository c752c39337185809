"""Table 3.3-4: each requirement, and the verifications that bear on it."""

from collections.abc import Sequence
from typing import NamedTuple

from xpdr.wire.fields import mask
from xpdr_client.procedures.results import ALL_BITS, Check

_MODE_FIELD = mask(*range(48, 57))
_FORMAT_STEPS = ("10.2.1", "10.2.2", "10.2.3", "10.3")


class Requirement(NamedTuple):
    paragraph: str
    headline: str
    steps: tuple[str, ...]
    registers: Sequence[int]
    bits: int = ALL_BITS

    def is_tested_by(self, check: Check) -> bool:
        return (
            check.bds in self.registers
            and bool(check.expected.mask & self.bits)
            and str(check.step) in self.steps
        )


REQUIREMENTS = (
    Requirement("3.3.2.1.1", "Register 10, subnetwork version", ("9.1",), [0x10], mask(*range(17, 24))),
    Requirement("3.3.2.1.2", "Register 10, specific services", ("9.1", "10.1"), [0x10], mask(25)),
    Requirement("3.3.2.1.3", "Register 10, bit 36", ("10.1", "10.4"), [0x10], mask(36)),
    Requirement("3.3.2.2", "Register 17", ("9.1", "10.1", "10.4", "10.5"), [0x17]),
    Requirement("3.3.2.3", "Registers 18 to 1C", ("9.1", "10.1", "10.4"), range(0x18, 0x1D)),
    Requirement("3.3.2.4", "Register 1D", ("9.1",), [0x1D]),
    Requirement("3.3.2.5", "Register 40, data format", _FORMAT_STEPS, [0x40], ALL_BITS - _MODE_FIELD),
    Requirement("3.3.2.5", "Register 40, mode bits 48-56", ("11.1", "11.2", "11.3"), [0x40], _MODE_FIELD),
    Requirement("3.3.2.6", "Register 50, data format", _FORMAT_STEPS, [0x50]),
    Requirement("3.3.2.7", "Register 60, data format", _FORMAT_STEPS, [0x60]),
)


class Coverage(NamedTuple):
    requirement: Requirement
    checks: int
    failed: int


def coverage(checks: Sequence[Check]) -> list[Coverage]:
    tested = ([check for check in checks if each.is_tested_by(check)] for each in REQUIREMENTS)
    return [
        Coverage(requirement, len(own), sum(not check.passed for check in own))
        for requirement, own in zip(REQUIREMENTS, tested, strict=True)
    ]
