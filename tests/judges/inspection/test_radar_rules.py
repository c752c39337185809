"""What only plots can show, and what in a plot is no evidence against the aircraft."""

import pytest

from tests.judges.inspection.tampering import characters, report
from xpdr.formats.frame_logs.asterix import PlotReader
from xpdr.formats.frame_logs.heard import Remarks
from xpdr.sim.flight.atmosphere import mach_at
from xpdr.wire.asterix import CAT034, CAT048

RADAR = {"sac": 1, "sic": 2}
# As a real airliner sent them at FL340.
MB = {0x17: 0xFA810100000000, 0x40: 0xC2680030A40000, 0x50: 0xFFDF5B357FFCDD, 0x60: 0xF7BA132FFFFFFE}


def plot(time, address=0x400F99, mbs=None, **values):
    registers = [mb << 8 | bds for bds, mb in (MB | (mbs or {})).items()]
    usual = {"time": time, "typ": 5, "address": address, "altitude": 34_000, "squawk": 0o2312, "fs": 0}
    record = RADAR | usual | {"registers": registers} | values
    return CAT048.block({name: value for name, value in record.items() if value is not None})


def findings(blocks):
    north = CAT034.block(RADAR | {"message": 1, "time": 0, "period": 4})
    result = report(PlotReader(Remarks()).read((None, block) for block in [north, *blocks]))
    return {each.rule: each.severity for aircraft in result.aircraft for each in aircraft.findings}


def scans(change=lambda scan: {}):
    return [plot(4 * scan, **change(scan)) for scan in range(30)]


def after(first, **values):
    return scans(lambda scan: values if scan >= first else {})


def with_a_second_plot(**values):
    return [each for n in range(30) for each in (plot(4 * n), plot(4 * n + 1, **values))]


def climbing(scan, read_every):
    """At 6,000 ft/min and 250 kt. Register 60 is read in some scans, and repeated in the others."""
    mach = round(mach_at(250, 10_000 + 400 * (scan - scan % read_every)) / 0.004)
    mb = 1 << 43 | 250 << 33 | 1 << 32 | mach << 22
    return {"altitude": 10_000 + 400 * scan, "registers": [mb << 8 | 0x60]}


def low(address, millibars, miles=10):
    setting = MB[0x40] & ~(0xFFF << 17) | (millibars - 800) * 10 << 17
    return {"address": address, "altitude": 3000, "range": miles, "registers": [setting << 8 | 0x40]}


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
    "the setting of another airport": (
        [
            plot(4 * n, **low(0x400000 + k, *((1020, 10) if k else (1002, 150))))
            for n in range(9)
            for k in range(4)
        ],
        {},
    ),
    "the setting of an hour later": (
        [
            plot(4 * n + 3600 * (k == 3), **low(0x400000 + k, 1002 if k == 3 else 1020))
            for k in range(4)
            for n in range(9)
        ],
        {},
    ),
    "no altitude in roll-calls": (after(10, altitude=None), {"no_altitude": "fault"}),
    "all-calls with a primary echo": (after(10, typ=6, altitude=None), {}),
    "all-calls with a remembered ident": (after(5, typ=4, fs=5), {}),
    "no surveillance reply": (after(10, altitude=None, warnings=[25]), {}),
    "an undecodable altitude": (after(10, altitude=None, warnings=[18]), {"radar_warning": "note"}),
    **{
        f"false plots with code {code}": (with_a_second_plot(altitude=9000, squawk=1, warnings=[code]), {})
        for code in (1, 2, 3, 4, 10)
    },
    "a reflection that the radar calls a duplicate": (
        [plot(2 * n, warnings=[16] if n % 2 else [1, 16]) for n in range(40)],
        {"radar_warning": "note"},
    ),
    "a register that was not answered": (scans(lambda _: {"mbs": {0x50: 0}, "warnings": [26]}), {}),
    "a register that was dropped": (
        scans(lambda _: {"mbs": {0x50: 0}, "warnings": [28]}),
        {"radar_warning": "note"},
    ),
    "a remembered squawk in an emergency": (after(3, fs=2, squawk_old=1), {}),
    "a new squawk that was read late": (after(10, squawk=0o1234), {}),
    "a remembered 17, and 50 has stopped": (after(3, mbs={0x50: 0}), {}),
    "a remembered 17, and 50 has started": (
        scans(lambda n: {"mbs": {0x17: 0xFA800100000000, 0x50: MB[0x50] * (n > 4)}}),
        {},
    ),
    "a 17 that never listed 50": (after(0, mbs={0x17: 0xFA800100000000}), {"unlisted_register": "fault"}),
    "a remembered 60 in a climb": (scans(lambda n: climbing(n + 5, read_every=6)), {}),
    "a 60 that is never new": (scans(lambda n: climbing(n, read_every=99)), {"frozen_register": "fault"}),
    "a flight ID that was not read": (after(0, flight_id=0, com=1, identification_capability=1), {}),
    "no flight ID to read": (after(0, flight_id=0, com=1), {"no_flight_id": "fault"}),
    "a half-typed flight ID at the gate": (after(0, flight_id=characters("K M"), fs=1, registers=None), {}),
    "a fixed transponder": (
        after(0, flight_id=characters(""), altitude=None, registers=None, ground_speed=0),
        {},
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_plots_show(case):
    blocks, expected = CASES[case]
    assert findings(blocks) == expected
