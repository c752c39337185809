"""Whatever was done to a transponder, its recording replays with no difference, or says why it cannot."""

from contextlib import suppress
from random import Random

import pytest
from click.testing import CliRunner

from tests.judges.replay.support import as_file, record, replay, replies_in
from xpdr.commands import main
from xpdr.errors import InputError
from xpdr.formats.recording import RecordingReader
from xpdr_client import RefusedError

LABELS = {"320": 180, "206": 500, "234": 1200, "102": 40000, "325": 90, "203": 40000}
REGISTERS = ["10", "17", "20", "40", "50", "60", "5F", "30"]


def exercise(unit, random, faults, steps, manual=True):
    """Every kind of input at random, among looks that leave no entry in the journal."""
    wiring = unit.wiring().bus()

    def word():
        label = random.choice(list(LABELS))
        return wiring.port(int(label, 8)).encode(random.uniform(0, LABELS[label]))

    def generate():
        label, bus = random.choice(list(LABELS)), random.choice(["primary", "secondary"])
        interval = random.choice([0.2, 1.1, 1 / 3, 4.5])
        stream.generate(label, random.uniform(0, LABELS[label]), interval=interval, bus=bus)

    def rarely(action):
        return lambda: random.random() < 0.25 and action()

    actions = [
        generate,
        generate,
        lambda: stream.send([word() ^ random.getrandbits(1) << 31 for _ in range(random.choice([3, 300]))]),
        lambda: stream.words([word(), "00000001"], parity=random.choice(["check", "ignore", "flag"])),
        lambda: stream.stop(random.choice([*LABELS, None]), bus=random.choice(["secondary", None])),
        lambda: manual and stream.advance(random.choice([0.1, 1.05, 1.350000001, 7, 19, 61])),
        lambda: manual and stream.advance(random.random()),
        lambda: stream.controls(source=random.choice(["primary", "secondary", "auto"])),
        lambda: stream.controls(squawk=random.choice(["7000", "7700"]), flight_id=random.choice(["", "AB1"])),
        lambda: stream.controls(ident=random.random() < 0.3, on_ground=random.random() < 0.2),
        lambda: stream.load(random.choice(REGISTERS), f"{random.getrandbits(56):014X}"),
        lambda: stream.unload(random.choice(REGISTERS)),
        rarely(lambda: stream.queue_comm_b(f"{random.getrandbits(56):014X}")),
        rarely(lambda: stream.queue_comm_b("5" * 14, iis=5)),
        rarely(lambda: stream.cancel_comm_b("5" * 14)),
        lambda: stream.interrogate(rr=16, pc=random.choice([0, 1, 4]), iis=random.choice([0, 5])),
        lambda: stream.interrogate(uf=11, pr=random.randrange(3)),
        lambda: stream.interrogate(random.randbytes(7)),
        lambda: stream.set_faults(random.sample(faults, random.randrange(4))),
        rarely(lambda: stream.set_link(lost=0.1, flipped=0.1, wrong_register=0.1, seed=random.randrange(9))),
        rarely(lambda: stream.set_link(late=0.3, late_by=0.001, lost=0.2)),
        rarely(lambda: stream.start_radar(random.choice([6, 9.7]), ["17", "40"])),
        lambda: stream.state(),
        lambda: stream.stop_radar(),
        rarely(lambda: stream.reset()),
    ]
    with unit.stream() as stream:
        for _ in range(steps):
            with suppress(RefusedError):
                random.choice(actions)()
            stream.interrogate(bds=random.choice(REGISTERS), uf=random.choice([4, 5]))


@pytest.fixture(scope="module")
def faults(client):
    return [fault.name for fault in client.faults()]


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"staleness": "age", "first_sample": 2.5, "address": "4840D6", "faults": ["frozen_baro"]},
        {"registers": ["40", "5F", "60"], "radar": {"period": 8}, "link": {"flipped": 0.2, "seed": 3}},
        {"clock": "real", "speed": 317.3, "radar": {"period": 6}},
        {"clock": "real"},
    ],
    ids=["plain", "age", "radar", "fast clock", "real clock"],
)
def test_a_random_run_replays_with_no_difference(make, faults, settings):
    unit = make(journal=100_000, **settings)
    exercise(unit, Random(str(settings)), faults, 250, manual="clock" not in settings)
    lines = record(unit)
    differences, coverage = replay(lines)
    assert [each for each in differences if not each.in_doubt] == []
    assert coverage.replies == len(replies_in(lines)) >= 250
    assert not coverage.has_holes


@pytest.mark.parametrize("seed", range(3))
def test_a_journal_that_dropped_its_start_replays_from_a_reset(make, faults, seed):
    unit = make(journal=100_000)
    exercise(unit, Random(seed), faults, 60)
    unit.controls(ident=False)
    unit.reset()
    reset = unit.journal(tail=5).entries
    exercise(unit, Random(-seed - 1), faults, 60)
    heading, made, *entries, end = record(unit)
    start = [entry.seq for entry in reset if entry.kind == "reset"][-1]

    lines = [heading, made, {"kind": "lost", "count": start - 1}, *entries[start - 1 :], end]
    differences, coverage = replay(lines)
    assert (differences, coverage.replies, coverage.has_holes) == ([], len(replies_in(lines)), False)
    assert f"dropped its first {start - 1} entries" in coverage.warnings()[0]


def test_a_reset_during_an_ident_is_no_place_to_start(make):
    unit = make(journal=2)
    unit.controls(ident=True)
    unit.advance(10)
    unit.reset()
    unit.advance(10)
    assert unit.interrogate(rr=0).fs == 0
    differences, coverage = replay(record(unit))
    assert (differences, coverage.replies, coverage.has_holes) == ([], 0, True)


@pytest.mark.parametrize("notice", [[], [{"kind": "lost", "count": 1}]], ids=["removed", "lost"])
def test_a_hole_is_reported_and_the_replay_starts_again_at_a_reset(unit, notice):
    unit.extract("60")
    unit.generate("206", 250)
    unit.extract("60")
    unit.reset()
    unit.extract("60")
    lines = record(unit)
    at = next(at for at, line in enumerate(lines) if line["kind"] == "generate")
    differences, coverage = replay(lines[:at] + notice + lines[at + 1 :])
    assert (differences, coverage.replies, coverage.has_holes) == ([], 2, True)
    assert [text.partition(":")[0] for text in coverage.warnings()] == [
        "1 entry is missing",
        "1 reply cannot be compared",
    ]


def test_a_changed_reply_of_the_radar_is_found(make):
    unit = make(radar={"period": 6})
    unit.advance(20)
    lines = record(unit)
    changed = replies_in(lines)[7]
    right, changed["reply"] = changed["reply"], None
    (difference,), _ = replay(lines)
    assert (difference.line, difference.reply) == (lines.index(changed) + 1, right)


def test_a_profile_travels_with_the_recording_and_replaces_none(client, make):
    toml = client.profile("arinc").toml
    client.put_profile("travels", toml.replace("range = 1024", "range = 2048"))
    unit = make(profile="travels")
    unit.generate("206", 250)
    assert unit.extract("60").indicated_airspeed == 250
    lines = record(unit)
    assert replay(lines)[0] == []
    client.put_profile("travels", toml)
    before = client.transponders("unit-")
    done = CliRunner().invoke(main, ["replay", "-", "--url", client.url], input=as_file(lines))
    assert (done.exit_code, done.stdout) == (0, "1 reply compared: no difference\n")
    assert (client.profile("travels").toml, client.transponders("unit-")) == (toml, before)


def test_late_replies_are_not_waited_for(make):
    unit = make(link={"late": 1, "late_by": 0})
    for _ in range(100):  # waiting for them all would outlast the test's time limit
        unit.extract("17")
    lines = record(unit)
    lines[1]["settings"]["link"]["late_by"] = 10
    assert replay(lines)[0] == []


def test_a_silence_too_long_for_one_advance_is_taken_in_several(make):
    unit = make(staleness="age")
    unit.generate("206", 250, interval=10**8)
    unit.advance(10**9)
    unit.advance(10**9)
    assert unit.extract("60").indicated_airspeed == 250
    assert replay(record(unit))[0] == []


def test_an_advisory_that_the_unit_cannot_give_is_a_difference_and_not_the_end(make):
    unit = make(acas="ra")
    unit.advise("up")
    unit.extract("30")
    unit.extract("20")
    lines = record(unit)
    lines[1]["settings"]["controls"] = {"mode": "on"}
    assert [each.recorded.bds for each in replay(lines)[0]] == ["30", "20"]


def test_a_file_cut_anywhere_gives_the_lines_before_the_cut(unit):
    unit.generate("206", 250)
    unit.extract("60")
    whole = as_file(record(unit))
    start = whole.index(b"\n")
    for size in [*range(start, start + 20), *range(len(whole) - 600, len(whole) - 1)]:
        reader = RecordingReader([whole[:size]])
        assert len(list(reader)) == whole[: size + 1].count(b"\n") - 1
        assert "cut off" in reader.cut_off
    reader = RecordingReader([whole])
    assert (list(reader)[-1][1].kind, reader.cut_off) == ("interrogate", None)


@pytest.mark.parametrize(
    ("line", "change", "cause"),
    [
        (0, {"version": 2}, "reads recordings of version 1; this one is 2"),
        (0, {"kind": "x"}, "not a file of `xpdr record`"),
        (1, {"settings": {"adress": "ABC123"}}, "line 2: settings.adress: unknown key"),
        (1, {"toml": "version = "}, "line 2: the profile is not valid TOML"),
        (1, {"kind": "end"}, "line 2: id: unknown key"),
        (2, {"kind": "\x1b[2J"}, r"line 3: kind: '\x1b[2J' is unknown"),
        (2, {"time_ns": -1}, "line 3: time_ns: -1 is before"),
        (2, {"time_ns": 10**30}, "beyond 1e12 s"),
        (2, {"frame": "zz"}, "line 3: frame: 'zz' is not a frame"),
        (2, {"mb": "80000000000000"}, "line 3: mb: '80000000000000' is not what"),
        (2, {"reply": "\x1b"}, r"line 3: '\x1b' is not a frame"),
    ],
)
def test_a_bad_line_is_named(unit, line, change, cause):
    unit.extract("60")
    lines = record(unit)
    lines[line] |= change
    with pytest.raises(InputError) as refusal:
        replay(lines)
    assert cause in str(refusal.value)
