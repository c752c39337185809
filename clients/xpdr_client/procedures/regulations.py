"""The published rules that our own steps are traced to. Each rule is a requirement in the reports."""

from collections.abc import Iterable
from enum import Enum

from xpdr_client.procedures.suite import Requirement, StepPart

_ELS_DATA = "CS ACNS.D.ELS.015"
_PERIODIC_TEST = "14 CFR 43 appendix F"
_ADSB_DATA = "CS ACNS.D.ADSB.020"
_FAA_ADSB = "14 CFR 91.227"


class Regulation(Enum):
    def __init__(self, paragraph: str, headline: str) -> None:
        self.paragraph, self.headline = paragraph, headline

    def __str__(self) -> str:
        return f"{self.paragraph}: {self.headline}"


class ElsRule(Regulation):
    ADDRESS = _ELS_DATA, "Aircraft address"
    SQUAWK = _ELS_DATA, "Mode A code"
    SPI = _ELS_DATA, "Special position indication"
    EMERGENCY = _ELS_DATA, "Emergency status"
    GROUND = _ELS_DATA, "Ground state"
    ALTITUDE = _ELS_DATA, "Pressure altitude"
    IDENTIFICATION = _ELS_DATA, "Aircraft identification"
    CAPABILITY = _ELS_DATA, "Capability reports"
    ADVISORY = _ELS_DATA, "ACAS resolution advisory"
    OWN_ADDRESS = f"{_PERIODIC_TEST} (f)", "Its own address only"
    FORMATS = f"{_PERIODIC_TEST} (g)", "The formats agree"
    ALL_CALL = f"{_PERIODIC_TEST} (h)", "All-calls"
    AC_ONLY_ALL_CALL = f"{_PERIODIC_TEST} (i)", "The A/C-only all-call"
    SQUITTER = f"{_PERIODIC_TEST} (j)", "The squitter"


class AdsbRule(Regulation):
    IDENTIFICATION = f"{_ADSB_DATA} (a)(1), (10)", "Identification and category"
    SQUAWK = f"{_ADSB_DATA} (a)(2)", "Mode A code"
    ADDRESS = f"{_ADSB_DATA} (a)(3)", "Aircraft address"
    POSITION = f"{_ADSB_DATA} (a)(4a)", "Airborne position"
    INTEGRITY = f"{_ADSB_DATA} (a)(4b), (12b)", "NIC"
    ACCURACY = f"{_ADSB_DATA} (a)(4c)", "NACp"
    ASSURANCE = f"{_ADSB_DATA} (a)(4d-e), (8), (9b)", "SIL, SDA, version and NACv"
    ALTITUDE = f"{_ADSB_DATA} (a)(5)", "Pressure altitude"
    SPI = f"{_ADSB_DATA} (a)(6)", "Special position indication"
    EMERGENCY = f"{_ADSB_DATA} (a)(7)", "Emergency status"
    VELOCITY = f"{_ADSB_DATA} (a)(9a)", "Velocity"
    VERTICAL_RATE = f"{_ADSB_DATA} (a)(11)", "Vertical rate"
    SURFACE = f"{_ADSB_DATA} (a)(12a), (13), (14)", "Surface position and movement"
    SIZE = f"{_ADSB_DATA} (a)(15), (16)", "Size and antenna offset"
    HEIGHT = f"{_ADSB_DATA} (a)(17)", "Geometric altitude and GVA"
    TARGETS = f"{_ADSB_DATA} (b)(1), (2)", "Selected altitude, baro setting"
    ADVISORY = f"{_ADSB_DATA} (b)(3)", "Resolution advisory"
    SAME_SOURCE = "CS ACNS.D.ADSB.025 (b)", "The same sources as the replies"
    PERFORMANCE = f"{_FAA_ADSB} (c)", "Performance"
    ELEMENTS = f"{_FAA_ADSB} (d)", "ACAS and ADS-B In"
    LATENCY = f"{_FAA_ADSB} (e)", "Latency and update rate"
    PROTOCOL = "ICAO Doc 9871 appendix C", "Formats, rates and time-outs"


def requirements_of(rules: Iterable[Regulation], parts: Iterable[StepPart]) -> list[Requirement]:
    """Each rule, with the steps that are traced to it."""
    steps = sorted({part.step for part in parts})
    return [
        Requirement(rule.paragraph, rule.headline, tuple(str(s) for s in steps if str(rule) in s.basis))
        for rule in rules
    ]
