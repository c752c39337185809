"""The capability reports, 10 and 17 to 1D (paper, sections 3.3.2.1 to 3.3.2.4)."""

from collections.abc import Iterable

from xpdr.unit.rules import Build, Reader
from xpdr.wire.fields import mask
from xpdr.wire.registers import (
    ALWAYS_INSTALLED,
    COMMON_USAGE_BITS,
    DATA_LINK_CAPABILITY,
    DATA_REGISTERS,
    IDENTIFICATION,
    MSP_CAPABILITY,
    RESOLUTION_ADVISORY,
    installed_bit,
)

_FLIGHT_ID = IDENTIFICATION["flight_id"]


def holds_data(bds: int, mb: int) -> bool:
    if bds in DATA_REGISTERS:
        return bool(mb & DATA_REGISTERS[bds].status_mask)
    return bool(mb & _FLIGHT_ID.mask if bds == IDENTIFICATION.bds else mb)


def data_link_capability(build: Build, *, has_flight_id: bool, has_squitters: bool, toggled: bool) -> int:
    codes = {
        "bds": DATA_LINK_CAPABILITY.bds,
        "overlay_capability": build.overlay and build.subnetwork_version >= 5,
        "subnetwork_version": build.subnetwork_version,
        "specific_services": 1,
        "identification_capability": has_flight_id,
        "squitter_capability": has_squitters,
        "si_capability": 1,
        "gicb_toggle": toggled,
    }
    return sum(field.place(codes.get(field.name, 0)) for field in DATA_LINK_CAPABILITY.fields)


def common_usage(serviced: Iterable[int], read: Reader) -> int:
    listed = (bds for bds in serviced if bds in COMMON_USAGE_BITS)
    return mask(*{COMMON_USAGE_BITS[bds] for bds in listed if holds_data(bds, read(bds))})


def installed_registers(build: Build) -> tuple[int, ...]:
    with_acas = () if build.acas == "none" else (RESOLUTION_ADVISORY.bds,)
    return ALWAYS_INSTALLED + build.installed + with_acas


def installed(build: Build, report: int) -> int:
    places = map(installed_bit, installed_registers(build))
    return mask(*(bit for holder, bit in places if holder == report))


def msp_capability(build: Build) -> int:
    return sum(field.place(build.dataflash) for field in MSP_CAPABILITY.fields)
