"""What only a radar's plots can show."""

from xpdr.judges.inspection.checks import either
from xpdr.judges.inspection.state import AircraftState
from xpdr.judges.inspection.tally import Measurement

_ABOUT_THE_AIRCRAFT = {
    11: "squawk does not match",
    12: "abnormal altitude",
    15: "transponder anomaly",
    16: "duplicate or illegal address",
    18: "undecodable altitude",
    27: "MB does not fit the overlaid register",
    28: "register swap",
    32: "wrong reply format",
    33: "Mode A/C reply to an A/C-only all-call",
    34: "wrong SI report",
}
"""Codes of item 030. The others are about the radar or the path."""
_OUT_OF_COVERAGE = 4
"""Scans missed in a row."""


def warnings(state: AircraftState, codes: tuple[int, ...] = tuple(_ABOUT_THE_AIRCRAFT)) -> Measurement:
    given = [code for code in state.plot.get("warnings", ()) if code in codes]
    return ", ".join(f"code {code} ({_ABOUT_THE_AIRCRAFT[code]})" for code in given) or "none", "none"


def second_plot(state: AircraftState) -> Measurement:
    missed = state.scans_missed
    return None if missed is None else either(missed < 0, "two plots", "one plot")


def missed_scans(state: AircraftState) -> Measurement:
    missed = state.scans_missed
    return (missed, 0) if missed is not None and 0 <= missed < _OUT_OF_COVERAGE else None
