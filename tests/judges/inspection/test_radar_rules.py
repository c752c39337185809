"""What only plots can show."""

import pytest

from tests.judges.inspection.tampering import report
from xpdr.formats.frame_logs.asterix import PlotReader
from xpdr.formats.frame_logs.heard import Remarks
from xpdr.wire.asterix import CAT034, CAT048

RADAR = {"sac": 1, "sic": 2}
# As a real airliner sent them at FL340.
MB = {0x17: 0xFA810100000000, 0x40: 0xC2680030A40000, 0x50: 0xFFDF5B357FFCDD, 0x60: 0xF7BA132FFFFFFE}


def plot(time, address=0x400F99, mbs=None, **values):
    registers = [mb << 8 | bds for bds, mb in (MB | (mbs or {})).items()]
    usual = {"time": time, "typ": 5, "address": address, "altitude": 34_000, "squawk": 0o2312, "fs": 0}
    return CAT048.block(RADAR | usual | {"registers": registers} | values)


def findings(blocks):
    north = CAT034.block(RADAR | {"message": 1, "time": 0, "period": 4})
    result = report(PlotReader(Remarks()).read((None, block) for block in [north, *blocks]))
    return {each.rule: each.severity for aircraft in result.aircraft for each in aircraft.findings}


def scans(change=lambda scan: {}):
    return [plot(4 * scan, **change(scan)) for scan in range(30)]


def low(address, millibars):
    setting = MB[0x40] & ~(0xFFF << 17) | (millibars - 800) * 10 << 17
    return {"address": address, "altitude": 3000, "registers": [setting << 8 | 0x40]}


CASES = {
    "healthy": (scans(), {}),
    "a reflection's code": (scans(lambda _: {"warnings": [1]}), {}),
    "one warning": (scans(lambda n: {"warnings": [16 if n == 3 else 1]}), {"radar_warning": "note"}),
    "a duplicate": (scans(lambda _: {"warnings": [16]}), {"duplicate_address_by_radar": "fault"}),
    "a wrong format": (scans(lambda _: {"warnings": [32]}), {"wrong_reply": "fault"}),
    "now and then a swap": (
        scans(lambda n: {"mbs": {0x50: MB[0x60]} if n % 5 == 4 else {}}),
        {"register_swap": "note"},
    ),
    "always swapped": (scans(lambda _: {"mbs": {0x60: MB[0x50]}}), {"wrong_register": "fault"}),
    "listed but empty": (scans(lambda _: {"mbs": {0x50: 0}}), {"empty_register": "fault"}),
    "a garbled altitude": (scans(lambda n: {"altitude": 900 * n, "altitude_garbled": 1}), {}),
    "one miss": (scans()[:9] + scans()[10:], {}),
    "out of coverage": (scans()[:5] + scans()[12:15] + scans()[25:], {}),
    "every third missed": (
        [each for n, each in enumerate(scans()) if n % 3],
        {"intermittent_detection": "note"},
    ),
    "twice in a scan": ([plot(n // 2 * 4 + n % 2) for n in range(20)], {"double_detection": "note"}),
    "a setting of its own": (
        [plot(4 * n, **low(0x400000 + k, 1020 if k else 1002)) for n in range(9) for k in range(4)],
        {"unusual_baro_setting": "note"},
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_plots_show(case):
    blocks, expected = CASES[case]
    assert findings(blocks) == expected
