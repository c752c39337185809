"""Made-up reports, for tests of what is done with a report."""

from xpdr.judges.inspection.report import AircraftReport, Finding, InspectionReport

SPAN = {"first": 1717664400, "last": 1717664460, "epoch": "unix", "recording": "roof.csv"}


def finding(**keys):
    usual = {"rule": "roll_sign", "severity": "fault", "registers": ["50"], "fields": ["roll"], "count": 5}
    usual |= {"detail": "It is wrong.", "examples": [], "source": "a test", "limit": "any", "unit": ""}
    usual |= {"samples": 10, "share_failed": 0.5, "longest_failure": 20, "most_in_a_row": 5}
    return Finding(**SPAN | usual | keys)


def aircraft(*findings, **keys):
    has_fault = any(each.severity == "fault" for each in findings)
    usual = {"address": "4840D6", "flight_id": "KLM1023", "verdict": "failed" if has_fault else "passed"}
    usual |= {"frames": 100, "replies": {"registers": {}, "empty": 0, "unknown": 0, "doubted": 0}, "adsb": []}
    judged = ["no_altitude", *(part.rule for each in findings for part in each.with_symptoms)]
    return AircraftReport(
        **SPAN | usual | {"judged": judged, "too_little_data": []} | keys, findings=findings
    )


def report_of(*fleet, **keys):
    verdicts = {each.verdict for each in fleet}
    usual = {"passed": "passed" in verdicts and "failed" not in verdicts and not keys.get("doubts")}
    usual |= dict.fromkeys(("frames", "repeats", "damaged", "other_formats"), 0)
    return InspectionReport(**usual | {"notes": [], "sources": [], "against": None} | keys, aircraft=fleet)
