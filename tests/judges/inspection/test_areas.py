"""GNSS that fails in several aircraft together is the area's fault, and not theirs."""

from math import inf
from typing import NamedTuple

import pytest

from tests.judges.inspection.tampering import report
from xpdr.formats.frame_logs.heard import Frame
from xpdr.wire import cpr, squitters


class Flight(NamedTuple):
    """It flies north at 360 kt, and has no GNSS from `lost` to `back`."""

    lost: float = inf
    back: float = inf
    longitude: float = 4
    is_spoofed: bool = False
    """Whether its position is then 30 NM off, and claims to be good."""
    sil: int = 3

    def frames(self, address):
        for step in range(200):
            time = 1.5 * step
            is_lost = self.lost <= time < self.back
            latitude = 52 + time / 600 + 0.5 * (is_lost and self.is_spoofed)
            yz, xz = cpr.encode_steps(
                round(latitude / 360 * cpr.TURN), round(self.longitude / 360 * cpr.TURN), step % 2, False
            )
            has_fix = self.is_spoofed or not is_lost
            position = {"type": 11, "odd": step % 2, "cpr_latitude": yz, "cpr_longitude": xz}
            for me in (
                squitters.GROUND_VELOCITY[0].encode(north_velocity=360, east_velocity=0, nac_v=2),
                squitters.AIRBORNE_POSITION.encode(altitude=30_000, **(position if has_fix else {})),
                squitters.TARGET_STATE.encode(nac_p=9 * has_fix, sil=self.sil * has_fix),
            ):
                yield Frame(time, squitters.encode(5, address, me))


JAMMED = [Flight(150), Flight(152), Flight(160)]
# The flights, how many of the first are in a note about the area, and which ones are failed.
SKIES = {
    "together": ([*JAMMED, Flight()], 3, []),
    "together, and one has a fault of its own": ([Flight(150, sil=1), *JAMMED], 4, [0]),
    "two": ([*JAMMED[:2], Flight()], 2, []),
    "alone": ([Flight(150), Flight(), Flight()], 0, [0]),
    "one long before": ([*JAMMED, Flight(30)], 3, [3]),
    "one long after": ([*JAMMED, Flight(270)], 3, [3]),
    "one from the start": ([*JAMMED, Flight(0)], 3, [3]),
    "one far away": ([*JAMMED, Flight(150, longitude=14)], 3, [3]),
    "one after another, for good": ([Flight(30), Flight(130), Flight(230)], 0, [0, 1, 2]),
    "through a standing jammer": ([Flight(30, 170), Flight(90, 230), Flight(150)], 3, []),
    "all without it from the start": (3 * [Flight(0)], 3, []),
    "three of twenty from the start": (3 * [Flight(0)] + 17 * [Flight()], 3, []),
    "two of twenty from the start": (2 * [Flight(0)] + 18 * [Flight()], 0, [0, 1]),
    "one flies in while others are jammed": ([Flight(60, 240), Flight(65), Flight(180), Flight()], 3, []),
    "spoofed together": (3 * [Flight(100, 200, is_spoofed=True)], 3, []),
    "spoofed alone": ([Flight(100, 200, is_spoofed=True), Flight()], 0, [0]),
}


@pytest.mark.parametrize("name", SKIES)
def test_who_is_failed(name):
    flights, in_the_area, failed = SKIES[name]
    frames = [frame for n, flight in enumerate(flights) for frame in flight.frames(0x400000 + n)]
    result = report(sorted(frames, key=lambda frame: frame.time))
    addresses = [each.address for each in result.aircraft]
    assert sorted({each for area in result.areas for each in area.addresses}) == addresses[:in_the_area]
    assert [n for n, each in enumerate(result.aircraft) if each.verdict == "failed"] == failed
    excused = [
        each for each in result.aircraft if any("disturbed" in (one.cause or "") for one in each.findings)
    ]
    assert len(excused) == in_the_area
