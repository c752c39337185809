"""Our own healthy aircraft: none has a fault, and their registers are inferred as the truth set has them."""

from random import Random

import pytest

from benchmarks.bench_inspect import score
from tests.judges.inspection.scenes import inspect, run_command
from tests.judges.inspection.tampering import report
from tests.support import ROOT, read_csv, real
from xpdr.formats.frame_logs.heard import Frame
from xpdr.formats.frame_logs.opening import FrameLog


@pytest.mark.parametrize("aircraft", [30, pytest.param(200, marks=pytest.mark.long)])
def test_a_healthy_sky_has_no_fault_even_with_frames_lost_and_damaged(tmp_path, aircraft):
    sky = tmp_path / "sky.beast"
    run_command("simulate", "--traffic", aircraft, "--radar", "52,4", "--duration", 18, "--out", sky)
    random, heard = Random(1), []
    for time, data, *_ in FrameLog(str(sky)).read():
        flip = (random.random() < 0.01) << random.randrange(8 * len(data))
        if random.random() >= 0.1:
            heard.append(Frame(time, (int.from_bytes(data) ^ flip).to_bytes(len(data))))
    result = report(heard)
    assert result.passed and len(result.aircraft) == aircraft
    assert min(len(each.judged) for each in result.aircraft) > 15


def test_every_register_of_the_built_in_flight_is_inferred(tmp_path):
    run_command("fly", "--aircraft", 3, "--out", tmp_path / "truth.csv")
    assert set(score(read_csv(tmp_path / "truth.csv"))["xpdr"]) == {"right"}


@pytest.mark.long
def test_it_infers_more_registers_of_a_parabolic_flight_than_the_decoders_and_none_wrongly(tmp_path):
    run_command("fly", real("flight-traffic.csv"), "--out", tmp_path / "truth.csv")
    scores = score(read_csv(tmp_path / "truth.csv"))
    ours = scores.pop("xpdr")
    assert not ours["wrong"] and all(ours["right"] > theirs["right"] for theirs in scores.values())


def test_an_aircraft_that_loses_its_whole_bus_flies_on_and_is_found(tmp_path):
    scenario = ROOT / "tests/judges/inspection/samples/no-radar.toml"
    run_command("simulate", "-q", scenario, "--out", tmp_path / "sky.beast")
    [aircraft] = inspect(tmp_path / "sky.beast", "--json", "-").report["aircraft"]
    failures = {each["rule"]: each["longest_failure"] for each in aircraft["findings"]}
    assert failures == pytest.approx({"low_nic": 88, "no_adsb_altitude": 88}, abs=1)
