"""Procedure 9: subnetwork version number and global capability reporting (section 5.3.3.1)."""

from typing import NamedTuple

from xpdr.schemas.procedures import PROCEDURES
from xpdr_client.procedures.declaration import PAPER_REGISTERS, Unit
from xpdr_client.procedures.ehs.capability import (
    SERVICES_BIT,
    extract_report,
    verify_report,
    verify_services_bit_with_no_data,
)
from xpdr_client.procedures.ehs.cases import RATES, best_case, discrete_encoder
from xpdr_client.procedures.equipment import AircraftData
from xpdr_client.procedures.readings import INSTALLED
from xpdr_client.procedures.results import Step
from xpdr_client.procedures.spec.bits import Criterion, mask, ones, zeros
from xpdr_client.procedures.spec.registers import BIT_IN_17, BIT_IN_19, DATA_REGISTERS, REGISTER_10
from xpdr_client.procedures.suite import CheckJob, part_of
from xpdr_client.procedures.tester import LATEST_TIME_OUT, Tester

STEP = Step(PROCEDURES[9], "1", "Version number and capability reports")


class RegisterData(NamedTuple):
    """All the data used to fill one register."""

    bds: int
    data: list[AircraftData]
    interval: float


@part_of(STEP)
async def capability_reporting(test: Tester, registers: list[RegisterData]) -> None:
    report = await test.extract(0x10)
    version = REGISTER_10["subnetwork_version"]
    expected = Criterion("subnetwork_version 3 or more", version.mask)
    test.judge(report, "bits 17-23 are 3 or more", version.code(report.bits) >= 3, expected)
    await verify_services_bit_with_no_data(test, report)
    waits_for_data = not report.bits & mask(SERVICES_BIT)

    for register in registers:
        for data in register.data:
            await test.inject(data.as_background, register.interval)
    await test.reset()
    fed = [register.bds for register in registers if register.data]
    if waits_for_data and fed:
        await verify_report(test, 0x10, "with all data, bit 25 is 1", ones(SERVICES_BIT))
    report = await extract_report(test, 0x17, ones(*(BIT_IN_17[bds] for bds in fed)))
    for register in registers:
        bit = BIT_IN_17[register.bds]
        if register.data:
            test.verify(report, f"with all data, bit {bit} is 1", ones(bit))
        else:
            claim = f"with nothing wired to register {register.bds:X}, bit {bit} is 0"
            test.verify(report, claim, zeros(bit))

    report = await test.extract(0x1D)
    if test.unit.dataflash:
        test.verify(report, "with dataflash, bits 6 and 31 are 1", ones(6, 31))
    else:
        test.verify(report, "with no dataflash, bits 6 and 31 are 0", zeros(6, 31))

    # A unit that lists a register only once it has data cannot list one that nothing is wired to.
    listed = [each.bds for each in registers] if test.readings.of("capability_reports") == INSTALLED else fed
    installed = [BIT_IN_19[bds] for bds in listed]
    report = await extract_report(test, 0x19, ones(*installed))
    for bit in installed:
        test.verify(report, f"with all data, bit {bit} is 1", ones(bit))

    await test.stop(settling=LATEST_TIME_OUT)
    supported = [BIT_IN_17[register.bds] for register in registers]
    report = await extract_report(test, 0x17, zeros(*supported))
    for bit in supported:
        test.verify(report, f"with no data, bit {bit} is 0", zeros(bit))

    report = await test.extract(0x19)
    for bit in installed:
        test.verify(report, f"with no data, bit {bit} is still 1", ones(bit))


def job_for(unit: Unit) -> CheckJob:
    registers = []
    for bds in filter(unit.has, (int(bds, 16) for bds in PAPER_REGISTERS)):
        fields = DATA_REGISTERS[bds].fields
        cases = (best_case(unit, bds, field) for field in fields)
        encoders = (discrete_encoder(unit.wiring, field) for field in fields)
        data = [case.valid_data for case in cases if case]
        data += [encoder.each_code()[-1] for encoder in encoders if encoder]
        registers.append(RegisterData(bds, data, RATES[bds].standard))
    return CheckJob([capability_reporting], seconds=9, arguments=[registers])
