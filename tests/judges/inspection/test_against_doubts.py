"""Against a bus log whose clock, words or settings are not right: no false fault, and no pass unjudged."""

import re
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from random import Random

import pytest

from tests.judges.inspection.scenes import Scene, climbing_turn, findings, inspect
from tests.support import ROOT
from xpdr.judges.inspection.against import run

SAMPLES = Path(__file__).parent / "samples"
UNIX = 1_700_000_000


def _steady(_):
    return climbing_turn(20) | {"roll": 0, "track_rate": 0, "baro_rate": 0, "inertial_rate": 0}


def _weave(t):
    return _steady(t) | {"magnetic_heading": 165 + t % 12}


def _another_flight(t):
    """It climbs at the same rate, so that some offset fits its altitude."""
    other = {"true_track": 40 + t, "magnetic_heading": 43 + t, "roll": 15, "mach": 0.4 + t / 900}
    return climbing_turn(t + 5) | other


TURN, STEADY = Scene(), Scene(20, values=_steady)
HEADING = Scene(30, values=lambda t: {"altitude": 9000, "magnetic_heading": 90 + t})
SCENES = {
    "turn": TURN,
    "steady": STEADY,
    "heading": HEADING,
    "other": Scene(values=_another_flight),
    "late track": Scene(
        values=lambda t: climbing_turn(t) | {"true_track": climbing_turn(t - 4)["true_track"]}
    ),
    "weave": Scene(48, values=_weave, registers=(0x40, 0x60)),
    "weave, other level": Scene(48, values=_weave, registers=(0x40, 0x60), changes={"mcp_altitude": 7000}),
    "secondary": Scene(20, source="secondary"),
    "new baro": Scene(20, values=_steady, changes={"baro_setting": 990}),
    "slow rise": Scene(60, values=lambda t: {"altitude": 9000, "mach": 0.5 + t / 2500}, registers=(0x60,)),
}


@dataclass(frozen=True)
class Recorded:
    """The rows of a scene's two files, each as its time and the rest."""

    frames: list
    bus: list

    def retimed(self, *, frames=lambda t: t, bus=lambda t: t):
        """A row for which the function gives None is lost."""
        return Recorded(_retimed(self.frames, frames), _retimed(self.bus, bus))

    def inspect(self, folder, *options, buses=None):
        for name, heading in (("frames", "time,frame"), ("bus", "time,channel,word")):
            rows = (f"{UNIX + time:.3f},{rest}\n" for time, rest in getattr(self, name))
            (folder / f"{name}.csv").write_text(heading + "\n" + "".join(rows))
        buses = {rest.split(",")[0]: rest.split(",")[0] for _, rest in self.bus} | (buses or {})
        maps = [f"--map={channel}={bus}" for channel, bus in buses.items() if bus]
        against = ["--against", folder / "bus.csv", "--profile", "airliner", *maps]
        return inspect(folder / "frames.csv", "--json", "-", *against, *options)


def _retimed(rows, clock):
    return [(new, rest) for time, rest in rows if (new := clock(time)) is not None]


@pytest.fixture(scope="module")
def record(tmp_path_factory):
    """Flies each scene once for all the tests."""

    @cache
    def record(scene, *faults):
        folder = tmp_path_factory.mktemp("scene")
        SCENES[scene].record(folder, *faults)
        files = ((folder / name).read_text().splitlines()[1:] for name in ("frames.csv", "bus.csv"))
        return Recorded(
            *([(float(row.split(",")[0]), row.split(",", 1)[1]) for row in rows] for rows in files)
        )

    return record


@pytest.fixture(autouse=True)
def few_suspects(monkeypatch):
    names = ["truncate", "swapped_rates", "frozen_baro", "secondary_ignored"]
    monkeypatch.setattr(run, "FAULTS", dict.fromkeys(names))


def _why(result):
    """The refusal, or the doubts."""
    assert result.exit_code == 2
    return " ".join(result.report["doubts"]) if result.report else result.stderr


def _is_accused(result):
    return bool(result.report) and any(rule.endswith("_against_bus") for rule in findings(result))


# The offset


@pytest.mark.parametrize(
    ("scene", "shift"), [("turn", 2), ("turn", -7200.4), ("heading", -4), ("new baro", 6)]
)
def test_the_offset_is_found(record, tmp_path, scene, shift):
    result = record(scene).retimed(bus=lambda t: t - shift).inspect(tmp_path)
    assert result.exit_code == 0 and result.report["against"]["offset"] == pytest.approx(shift, abs=0.6)


def test_a_faulty_unit_is_convicted_at_the_right_offset_in_a_log_of_part_of_the_flight(record, tmp_path):
    result = (
        record("turn", "swapped_rates").retimed(bus=lambda t: t - 9 if t > 15 else None).inspect(tmp_path)
    )
    against = result.report["against"]
    assert set(findings(result)) == {"baro_rate_against_bus", "inertial_rate_against_bus"}
    assert (result.exit_code, against["behaves_like"]) == (1, ["swapped_rates"])
    assert against["offset"] == pytest.approx(9, abs=0.5) and "offset was found" in against["notes"][-1]


def test_a_wrong_offset_is_refused_with_the_right_one(record, tmp_path):
    """A reply may be as old as its register's interval, so the first is not wrong."""
    assert record("turn").inspect(tmp_path, "--offset", -0.9).exit_code == 0
    for offset in (-3, 500):
        named = re.search(
            r"seems wrong.* at (\S+) s", _why(record("turn").inspect(tmp_path, "--offset", offset))
        )
        assert float(named[1]) == pytest.approx(0, abs=0.5)


def test_a_steady_flight_is_judged_at_any_offset_unless_one_must_be_found(record, tmp_path):
    right, faulty = (
        record("steady", *faults).retimed(bus=lambda t: t + 900) for faults in ((), ["truncate"])
    )
    assert "Too few values change" in right.inspect(tmp_path).report["against"]["notes"][-1]
    assert faulty.inspect(tmp_path).report["against"]["behaves_like"] == ["truncate"]
    assert "too steady" in _why(right.inspect(tmp_path, "--offset", "auto"))


def test_an_offset_that_moves_the_differences_out_of_the_log_is_no_excuse(record, tmp_path):
    result = record("new baro", "frozen_baro").inspect(tmp_path)
    assert (result.exit_code, result.report["against"]["offset"]) == (1, 0)


def test_one_late_field_is_a_fault_and_no_offset(record, tmp_path):
    result = replace(record("late track"), bus=record("turn").bus).inspect(tmp_path)
    assert list(findings(result)) == ["true_track_against_bus"] and result.report["against"]["offset"] == 0


def test_a_step_that_the_search_cannot_follow_is_no_fault(record, tmp_path):
    """The frames' clock is set back, so that the rows of the last 16 s are mixed."""
    result = record("heading").retimed(frames=lambda t: t - 8 * (t > 22)).inspect(tmp_path)
    assert not _is_accused(result)


def test_a_difference_at_one_of_several_offsets_is_no_fault(record, tmp_path):
    mixed = replace(record("weave, other level"), bus=record("weave").retimed(bus=lambda t: t + 500).bus)
    assert "repeats itself" in _why(mixed.inspect(tmp_path))


def test_a_fault_that_looks_just_like_an_offset_is_neither_passed_nor_convicted(record, tmp_path):
    """Mach rises by a step in 10 s, so truncation makes each step come 5 s late."""
    assert "behaves like `truncate`" in _why(record("slow rise", "truncate").inspect(tmp_path))


def test_a_clock_that_drifts_or_steps_is_followed(record, tmp_path):
    """A drift of a tenth gives in 36 s what 500 ppm gives in two hours."""
    for clock, last in ((lambda t: 1.1 * t, -3.6), (lambda t: t + 6 * (t > 18), -6)):
        result = record("turn").retimed(bus=clock).inspect(tmp_path)
        named = re.search(r"and (\S+) s at last", result.report["against"]["notes"][-1])
        assert result.exit_code == 0 and float(named[1]) == pytest.approx(last, abs=1.2)


def test_a_step_that_only_one_field_shows_may_be_that_field_s_fault(record, tmp_path):
    result = record("heading").retimed(frames=lambda t: t + 8 * (t > 15)).inspect(tmp_path)
    assert "only one field changes" in _why(result)


@pytest.mark.parametrize(
    "seed", [*range(8), *(pytest.param(n, marks=pytest.mark.long) for n in range(8, 12))]
)
def test_a_right_unit_is_never_accused(record, tmp_path, seed):
    chance = Random(seed)
    shift = chance.choice([-1, 1]) * 10 ** chance.uniform(-0.5, 4)
    rate, step = 1 + chance.uniform(-5e-4, 5e-4), chance.choice([0, chance.uniform(1, 20)])
    step_time = chance.uniform(5, 25)

    def recorder(clock, loss):
        digits = chance.choice([0, 3, 3])
        return lambda t: round(clock(t), digits) if chance.random() >= loss else None

    recorded = record(chance.choice(["turn", "turn", "heading", "new baro"])).retimed(
        frames=recorder(lambda t: t, loss=chance.uniform(0, 0.5)),
        bus=recorder(lambda t: rate * t + shift + step * (t > step_time), loss=chance.uniform(0, 0.1)),
    )
    result = recorded.inspect(tmp_path)
    assert not _is_accused(result) and (step or result.exit_code == 0), _why(result)


def test_whole_seconds_in_the_frames_or_in_the_log_give_no_fault(tmp_path):
    """The log has five words of each label in a second."""
    frames, bus = SAMPLES / "whole-seconds.csv", SAMPLES / "whole-seconds-bus.csv"
    (tmp_path / "bus.csv").write_text(re.sub(r"\.\d+,", ",", bus.read_text()))
    for log in (bus, tmp_path / "bus.csv"):
        result = inspect(frames, "--against", log, "--json", "-")
        assert (
            result.exit_code == 0 and "magnetic_heading_against_bus" in result.report["aircraft"][0]["judged"]
        )


def test_only_the_busiest_clock_is_compared(record, tmp_path):
    """The second recording has the same replies 100 s later, on a clock of its own."""
    _, against = TURN.record(tmp_path)
    later = _retimed(record("turn").frames, lambda t: t + 100 if t < 15 else None)
    (tmp_path / "later.csv").write_text("time,frame\n" + "".join(f"{t},{frame}\n" for t, frame in later))
    result = inspect(tmp_path / "later.csv", tmp_path / "frames.csv", "--json", "-", *against)
    summary = result.report["against"]
    assert (result.exit_code, summary["offset"]) == (0, 0)
    assert "several clocks" in summary["notes"][-1]


# The log and its settings


@pytest.mark.parametrize("options", [(), ("--offset", 0)])
def test_the_log_of_another_flight_is_refused(record, tmp_path, options):
    mixed = replace(record("turn"), bus=record("other").bus)
    assert "another flight" in _why(mixed.inspect(tmp_path, *options))


def test_the_time_in_which_the_recorder_was_off_is_not_compared(record, tmp_path):
    result = record("turn").retimed(bus=lambda t: None if 10 < t < 22 else t).inspect(tmp_path)
    assert result.exit_code == 0 and result.report["against"]["outside"] > 80


@pytest.mark.parametrize("options", [(), ("--label-order", "natural")])
def test_a_log_in_the_wire_s_label_order_is_refused(options):
    frames = ROOT / "examples" / "inspect" / "climb-frames.csv"
    result = inspect(frames, "--against", SAMPLES / "bus-wire-order.csv", *options)
    assert result.exit_code == 2 and "--label-order reversed" in result.stderr


@pytest.mark.parametrize(
    ("options", "buses", "reason"),
    [
        (["--parity", "flag"], {}, "--parity check"),
        (["--source", "secondary"], {}, "--source primary"),
        ([], {"primary": "primary-fms", "primary-fms": "primary"}, "correct --map"),
        ([], {"primary-fms": "primary"}, "both bring 102"),
        ([], {"primary": None}, "feeds only fms_altitude"),
        (["--labels", "203"], {}, "feeds only altitude"),
    ],
)
def test_a_wrong_setting_is_named(record, tmp_path, options, buses, reason):
    assert reason in _why(record("steady").inspect(tmp_path, *options, buses=buses))


def test_the_wrong_source_is_refused_and_a_unit_that_ignores_its_source_is_convicted(record, tmp_path):
    assert "--source secondary" in _why(record("secondary").inspect(tmp_path))
    faulty = record("secondary", "secondary_ignored").retimed(bus=lambda t: t + 50)
    against = faulty.inspect(tmp_path, "--source", "secondary").report["against"]
    assert against["behaves_like"] == ["secondary_ignored"] and against["offset"] == pytest.approx(-50, abs=2)


def test_a_log_of_a_sliver_of_the_flight_gives_no_pass(record, tmp_path):
    sliver, instant = (
        record("turn").retimed(bus=lambda t, end=end: t if t < end else None) for end in (7, 3)
    )
    assert "covers only" in _why(sliver.inspect(tmp_path))
    assert "no field could be judged" in _why(instant.inspect(tmp_path))


def test_a_log_that_is_mostly_unreadable_or_cut_off_gives_no_pass(record, tmp_path):
    steady = record("steady")
    spoilt = [(t, rest if t < 8 else rest[:-3] + "xyz") for t, rest in steady.bus]
    assert "are unreadable" in _why(replace(steady, bus=spoilt).inspect(tmp_path))
    frames, against = STEADY.record(tmp_path)
    (tmp_path / "bus.csv").write_text((tmp_path / "bus.csv").read_text()[:-3])
    assert "is cut off" in _why(inspect(*frames, *against))
