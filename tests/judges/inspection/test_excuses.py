"""`--ignore` and `--baseline`."""

import gzip
import json

import pytest

import xpdr
from tests.judges.inspection.reports import aircraft, finding, report_of
from tests.judges.inspection.scenes import PROFILE, Scene, findings, inspect
from tests.support import ROOT
from xpdr.judges.inspection import wording
from xpdr.judges.inspection.against import run
from xpdr.judges.inspection.against.reference import compared_parts
from xpdr.judges.inspection.excuses import RULE_NAMES, Excuses
from xpdr.schemas.settings import Settings
from xpdr.sim.aircraft import Aircraft

STORED = ROOT / "tests/judges/inspection/samples/inspection-v1.json"

TRACK = {"rule": "track_against_adsb", "registers": ["50", "09"], "fields": ["true_track", "track"]}
HEADING = {"rule": "heading_against_track", "registers": ["60", "50"], "fields": ["magnetic_heading"]}
FROZEN = {"rule": "frozen_register", "registers": ["50"], "fields": []}


def frozen(*symptoms, **keys):
    return finding(**FROZEN | keys, symptoms=[finding(**each) for each in symptoms])


def excused(today, *, ignore=(), yesterday=(), **keys):
    report = report_of(aircraft(*today, **keys))
    Excuses(ignore, [report_of(aircraft(*yesterday))]).apply(report)
    return report


@pytest.fixture(scope="module")
def faulty(tmp_path_factory):
    return Scene().record(tmp_path_factory.mktemp("faulty"), "flight_id_shifted")[0][0]


def test_an_ignored_fault_is_listed_and_its_aircraft_has_still_failed(faulty):
    assert inspect(faulty, "--ignore", "roll_sign,malformed_flight_id:ABC123").exit_code == 1
    result = inspect(faulty, "--ignore", "malformed_flight_id:4840d6", "--json", "-")
    assert result.exit_code == 0 and result.report["passed"]
    assert result.report["aircraft"][0]["verdict"] == "failed"
    assert findings(result)["malformed_flight_id"]["excused"] == "ignored"


def test_a_baseline_is_a_path_or_a_report_and_is_never_replaced(faulty, tmp_path):
    yesterday = tmp_path / "yesterday.json"
    assert inspect(faulty, "--json", yesterday).exit_code == 1
    stored = yesterday.read_text()
    result = inspect(faulty, "--baseline", yesterday)
    assert result.exit_code == 0 and "malformed_flight_id (in the baseline)" in result.stdout
    assert result.stdout.endswith(
        "ONLY EXCUSED FAULTS: 0 aircraft passed, 1 failed (1 excused), 0 not judged\n"
    )

    refusal = inspect(faulty, "--baseline", yesterday, "--json", yesterday, "--force")
    assert refusal.exit_code == 2 and "the baseline itself" in refusal.stderr
    assert yesterday.read_text() == stored

    # PowerShell's redirection writes UTF-16.
    (tmp_path / "packed.json.gz").write_bytes(gzip.compress(stored.encode("utf-16")))
    for baseline in (tmp_path / "packed.json.gz", xpdr.InspectionReport.model_validate_json(stored)):
        assert xpdr.inspect(faulty, baseline=baseline).passed


def test_a_stored_report_of_version_1_is_a_baseline(monkeypatch):
    monkeypatch.setattr(run, "FAULTS", {})
    frames, bus = ROOT / "examples/inspect/climb-frames.csv", ROOT / "examples/bridge/climb.csv"
    (fault,) = xpdr.inspect(frames, against=bus, baseline=STORED).aircraft[0].faults
    assert fault.excused == "baseline"


@pytest.mark.parametrize(
    ("today", "yesterday", "passes"),
    [
        pytest.param(frozen(), [frozen(first=9e8, count=1, detail="Other words.")], True, id="other times"),
        pytest.param(frozen(), [frozen(registers=["60"])], False, id="another register"),
        pytest.param(finding(fields=["roll", "mach"]), [finding(fields=["roll"])], False, id="a new field"),
        pytest.param(frozen(), [frozen(severity="note")], False, id="it was a note"),
        pytest.param(frozen(TRACK), [frozen(), finding(**TRACK)], True, id="its symptom stood alone"),
        pytest.param(frozen(TRACK), [frozen(), finding(**TRACK, severity="note")], True, id="as a note"),
        pytest.param(finding(**TRACK), [frozen(TRACK)], True, id="it was a symptom"),
        pytest.param(frozen(TRACK), [finding(**TRACK)], False, id="only its symptom is known"),
        pytest.param(frozen(TRACK, HEADING), [frozen(TRACK)], False, id="a new symptom"),
        pytest.param(frozen(TRACK, cause="A"), [frozen(cause="A")], True, id="a new symptom of one cause"),
        pytest.param(frozen(TRACK, cause="A"), [frozen(cause="B")], False, id="another cause"),
        pytest.param(
            frozen(registers=["50", "60"]), [frozen(), frozen(registers=["60"])], True, id="two have merged"
        ),
    ],
)
def test_what_a_baseline_excuses(today, yesterday, passes):
    assert excused([today], yesterday=yesterday).passed is passes


def test_the_known_symptoms_of_a_new_finding_are_marked():
    (fault,) = excused([frozen(TRACK, HEADING)], yesterday=[frozen(TRACK)]).aircraft[0].faults
    assert [each.excused for each in fault.with_symptoms] == [None, "baseline", None]


def test_another_aircraft_s_finding_excuses_nothing():
    assert not excused([frozen()], yesterday=[frozen()], address="ABC123").passed


def test_ignoring_a_finding_covers_its_symptoms_but_not_the_other_way_round():
    assert excused([frozen(TRACK)], ignore=["frozen_register"]).passed
    assert not excused([frozen(TRACK)], ignore=["track_against_adsb"]).passed


def test_a_doubt_is_never_excused():
    report = report_of(aircraft(frozen()), doubts=["It is cut off."])
    Excuses(["frozen_register"], []).apply(report)
    assert not report.passed


def test_a_fault_has_gone_only_if_its_rule_was_judged_and_nothing_of_it_shows():
    def gone(today, judged):
        return list(wording.gone_faults(excused(today, yesterday=[frozen(TRACK)], judged=judged)))

    assert gone([], ["frozen_register"]) == [
        "4840D6 KLM1023 had frozen_register in the baseline, and passes that rule now."
    ]
    assert gone([], ["roll_sign"]) == gone([finding(**TRACK)], ["frozen_register"]) == []


def test_every_rule_of_the_bus_can_be_ignored():
    unit = Aircraft(Settings(adsb=True, registers=["40", "50", "53", "60"]), PROFILE)
    fields = [field for part in compared_parts(unit).values() for field in part.fields]
    assert fields and {f"{field.name}_against_bus" for field in fields} <= RULE_NAMES


@pytest.mark.parametrize(
    ("ignore", "cause"),
    [("frozen_regster", "use frozen_register"), ("", "is not a rule"), ("roll_sign:48", "6 hex digits")],
)
def test_a_wrong_rule_is_refused_before_any_work(ignore, cause):
    result = inspect("absent.beast", "--ignore", ignore)
    assert result.exit_code == 2 and "--ignore" in result.stderr and cause in result.stderr


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (None, "No such file"),
        ("", "not a JSON report"),
        ("time,frame\n", "not a JSON report"),
        ('{"time": 1}\n{"time": 2}\n', "not a JSON report"),
        (STORED.read_text()[:500], "cut off"),
        ('{"version": 1, "written_by": "xpdr audit", "aircraft": []}', "not the report of an inspection"),
        (json.dumps(json.loads(STORED.read_text()) | {"version": 2}), "version"),
        (json.dumps(json.loads(STORED.read_text()) | {"aircraft": [{"address": 5}]}), "aircraft[0]"),
    ],
    ids=lambda value: (value or "none")[:20],
)
def test_a_wrong_baseline_is_refused_before_any_work(text, cause, tmp_path):
    if text is not None:
        (tmp_path / "old.json").write_text(text)
    result = inspect("absent.beast", "--baseline", tmp_path / "old.json")
    assert result.exit_code == 2 and "--baseline" in result.stderr and cause in result.stderr
