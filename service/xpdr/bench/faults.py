"""Ways to break the transponder on purpose. Each row wraps or swaps one rule, so they combine."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from operator import floordiv
from typing import Any

from xpdr.errors import InputError, one_of, quoted
from xpdr.gfm.manager import NEVER
from xpdr.gfm.rules import Freshness, twos_complement, wrap
from xpdr.transponder.rules import Reader, Rules
from xpdr.wire.exact import SECOND
from xpdr.wire.fields import Field, mask
from xpdr.wire.registers import (
    COMMON_USAGE_BITS,
    DATA_LINK_CAPABILITY,
    OPTIONAL,
    SELECTED_VERTICAL_INTENTION,
    installed_bit,
)

Memory = dict[str, int]
Apply = Callable[[Rules, Memory], Rules]


@dataclass(frozen=True)
class Fault:
    name: str
    description: str
    apply: Apply
    caught_by: tuple[str, ...]
    """The steps of `xpdr check` that fail on it. A test holds this against a real run."""
    remembers: int | None = None
    """A register that it must see at every change, whether or not anyone reads it."""


def _swap(**rule: Any) -> Apply:
    return lambda rules, _: replace(rules, **rule)


def _filter(register: int, change: Callable[[int, Reader, Memory], int]) -> Apply:
    def apply(rules: Rules, memory: Memory) -> Rules:
        def present(bds: int, mb: int, read: Reader) -> int:
            mb = rules.present(bds, mb, read)
            return change(mb, read, memory) if bds == register else mb

        return replace(rules, present=present)

    return apply


def _clear(register: int, bits: int) -> Apply:
    return _filter(register, lambda mb, *_: mb & ~bits)


def _exchange(one: int, other: int) -> Apply:
    both = mask(one, other)
    return _filter(0x40, lambda mb, *_: mb ^ both if (mb & both).bit_count() == 1 else mb)


def _sign_and_magnitude(field: Field, steps: int) -> int:
    if steps >= 0 or not field.signed:
        return twos_complement(field, steps)
    return 1 << field.width - 1 | min(-steps, field.span[1])


def _a_tenth_slower(rules: Rules, _: Memory) -> Rules:
    def freshness(interval: int) -> Freshness:
        right, tenth = rules.freshness(interval), SECOND // 10
        return right._replace(max_age=right.max_age + tenth, max_gap=right.max_gap + tenth)

    return replace(rules, freshness=freshness)


_BITS_OF_17_AND_19 = [(mask(COMMON_USAGE_BITS[bds]), mask(installed_bit(bds)[1])) for bds in OPTIONAL]


def _dynamic_19(mb: int, read: Reader, _: Memory) -> int:
    live = read(0x17)
    return mb & sum(installed for active, installed in _BITS_OF_17_AND_19 if live & active)


_MCP, _FMS, _BARO = (
    SELECTED_VERTICAL_INTENTION[name] for name in ("mcp_altitude", "fms_altitude", "baro_setting")
)


def _frozen_baro(mb: int, _: Reader, memory: Memory) -> int:
    if not _BARO.valid(mb):
        return mb
    return mb & ~_BARO.mask | _BARO.place(memory.setdefault("first", _BARO.code(mb)))


def _field_bleed(mb: int, *_: object) -> int:
    return mb & ~_MCP.mask | _MCP.place(_FMS.code(mb)) if _FMS.valid(mb) else mb


# fmt: off
FAULTS = {fault.name: fault for fault in (
    Fault("truncate", "truncates where it should round",
          _swap(round=floordiv), ("10.2.1", "10.2.2", "10.2.3", "10.5", "10.6")),
    Fault("sign_magnitude", "codes negative values as sign and magnitude",
          _swap(pack=_sign_and_magnitude), ("10.2.1", "10.2.2", "10.5", "10.6")),
    Fault("no_clamp", "lets a value beyond the field wrap",
          _swap(limit=wrap), ("10.2.1",)),
    Fault("ignore_ssm", "takes any SSM as valid",
          _swap(accepts=lambda status: True), ("10.3", "10.6", "11.4")),
    Fault("never_stale", "keeps the last word valid for ever",
          _swap(freshness=lambda interval: Freshness(NEVER)), ("9.1", "10.3", "10.4", "10.6", "10.7")),
    Fault("stale_keeps_data", "clears the status bit but not the data",
          _swap(expire=lambda code: code), ("10.4", "10.6")),
    Fault("slow_rate_accepted", "accepts the paper's LowUpdateRateValue",
          _a_tenth_slower, ("10.3",)),
    Fault("static_17", "has register 17 always set",
          _filter(0x17, lambda mb, *_: mb | mask(9, 16, 24)), ("9.1", "10.1", "10.4")),
    Fault("dynamic_19", "has register 19 follow the data",
          _filter(0x19, _dynamic_19), ("9.1", "10.1", "10.4", "10.7")),
    Fault("no_toggle", "never toggles bit 36 of register 10",
          _swap(toggle=lambda bit: bit), ("10.4",)),
    Fault("no_broadcast", "toggles bit 36 of register 10 unannounced",
          _swap(announces=lambda bds: bds != 0x10), ("10.4",)),
    Fault("version_zero", "has bits 17-23 of register 10 clear",
          _clear(0x10, DATA_LINK_CAPABILITY["subnetwork_version"].mask), ("9.1",)),
    Fault("no_specific_services", "has bit 25 of register 10 clear",
          _clear(0x10, mask(25)), ("9.1", "10.1")),
    Fault("dataflash_mismatch", "sets bit 6 of register 1D without bit 31",
          _filter(0x1D, lambda mb, *_: mb & ~mask(31) | mask(6)), ("9.1",)),
    Fault("baro_unchecked", "accepts a baro setting out of range",
          _swap(in_range=lambda field, steps: True), ("10.2.2",)),
    Fault("frozen_baro", "keeps the first baro setting that it saw, as airliners have done in service",
          _filter(0x40, _frozen_baro), ("10.2.1", "10.2.2", "10.2.3", "10.5", "10.6", "10.7"),
          remembers=0x40),
    Fault("field_bleed", "copies the FMS altitude into the MCP field",
          _filter(0x40, _field_bleed), ("10.2.2", "10.7", "11.3")),
    Fault("secondary_ignored", "stays on the primary source",
          _swap(select=lambda source: "primary"), ("10.5", "10.6", "11.4")),
    Fault("mode_bits_swapped", "swaps bits 49 and 51 of register 40",
          _exchange(49, 51), ("11.2",)),
    Fault("source_bits_swapped", "swaps bits 55 and 56 of register 40",
          _exchange(55, 56), ("11.3",)),
    Fault("frozen_5f", "never steps the counters of register 5F past 1",
          _swap(count=lambda counter: counter or 1), ("10.7",)),
)}
# fmt: on


def choose(names: Iterable[str]) -> list[Fault]:
    """In the table's order, so that a combination means the same however it is listed."""
    wanted = list(names)
    for name in wanted:
        if name not in FAULTS:
            raise InputError(f"faults: {quoted(name)} is unknown; use {one_of(FAULTS)}")
    return [fault for name, fault in FAULTS.items() if name in wanted]
