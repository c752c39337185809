"""Procedure 9: subnetwork version number and global capability reporting (section 5.3.3.1)."""

from typing import NamedTuple

from xpdr.wire.fields import bits_of, mask
from xpdr_client.procedures.cases import Data
from xpdr_client.procedures.results import Described, Step, ones, zeros
from xpdr_client.procedures.tester import Tester, part_of

STEP = Step(9, "1", "Version number and capability reports")

BIT_IN_17 = {0x40: 9, 0x50: 16, 0x53: 19, 0x5F: 23, 0x60: 24}
BIT_IN_19 = {0x40: 49, 0x50: 33, 0x53: 30, 0x5F: 18, 0x60: 17}


class Filling(NamedTuple):
    """All the data used to fill one register."""

    bds: int
    data: list[Data]
    interval: float


@part_of(STEP)
async def capability_reporting(test: Tester, fillings: list[Filling]) -> None:
    report = await test.extract(0x10)
    version = Described(mask(*range(17, 24)), "subnetwork_version 3 or more")
    test.judge(report, "bits 17-23 are 3 or more", bits_of(report.mb, 17, 23) >= 3, version, report.mb)
    test.verify(report, "bit 25 is 1", ones(25))

    for filling in fillings:
        for data in filling.data:
            await test.inject(data._replace(origin=""), filling.interval)
    await test.reset()
    report = await test.extract(0x17)
    for filling in fillings:
        bit = BIT_IN_17[filling.bds]
        if filling.data:
            test.verify(report, f"with all data, bit {bit} is 1", ones(bit))
        else:
            test.verify(report, f"with nothing wired to register {filling.bds:X}, bit {bit} is 0", zeros(bit))

    report = await test.extract(0x1D)
    if test.unit.dataflash:
        test.verify(report, "with dataflash, bits 6 and 31 are 1", ones(6, 31))
    else:
        test.verify(report, "with no dataflash, bits 6 and 31 are 0", zeros(6, 31))

    report = await test.extract(0x19)
    for bit in (BIT_IN_19[filling.bds] for filling in fillings):
        test.verify(report, f"with all data, bit {bit} is 1", ones(bit))

    await test.stop()
    report = await test.extract(0x17)
    for bit in (BIT_IN_17[filling.bds] for filling in fillings):
        test.verify(report, f"with no data, bit {bit} is 0", zeros(bit))

    report = await test.extract(0x19)
    for bit in (BIT_IN_19[filling.bds] for filling in fillings):
        test.verify(report, f"with no data, bit {bit} is still 1", ones(bit))


PARTS = (capability_reporting,)
