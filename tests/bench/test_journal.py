import time

import pytest

from xpdr_client import UnreachableError


def test_the_journal_holds_what_went_in_and_came_out(unit):
    unit.words(["E800000B", "6800000B"], label_order="reversed")
    unit.advance(1.5)
    unit.generate("206", 341.25)
    reply = unit.interrogate(bds="60").reply
    unit.controls(squawk="7000")
    unit.register("60")
    unit.state()
    unit.stop()
    entries = unit.journal().entries
    kinds = ["words", "broadcast", "generate", "interrogate", "controls", "stop"]
    assert [(entry.seq, entry.kind) for entry in entries] == list(enumerate(kinds, 1))
    assert entries[0].words == ["E80000D0", "680000D0"]
    assert (entries[2].time_ns, entries[2].word, entries[2].interval) == (1_500_000_000, "65550086", 0.2)
    assert (entries[3].frame, entries[3].reply) == ("20B700001E0DF0", reply)
    assert entries[4].controls.squawk == "7000"


def test_of_a_long_message_it_keeps_what_took_effect(unit):
    with unit.stream(parity="flag") as stream:
        stream.send([0x680000D0, 0x65550086, 0x000000FF] * 500 + [0x780000D0, 0xE80000D0])
        entry = stream.journal().entries[0]
    assert (entry.count, entry.words) == (1502, ["65550086", "780000D0"])


def test_it_is_bounded_and_paged(make):
    unit = make(journal=10)
    for _ in range(25):
        unit.interrogate(uf=4)
    first = unit.journal(limit=6)
    second = unit.journal(after=first.next, limit=6)
    assert (first.dropped, second.next) == (15, None)
    assert [entry.seq for entry in first.entries + second.entries] == list(range(16, 26))
    assert [entry.seq for entry in unit.journal(tail=2).entries] == [24, 25]


def test_a_listener_gets_the_journal_then_live_events_then_the_end(make):
    unit = make(journal=2)
    for _ in range(3):
        unit.interrogate(uf=4)
    with unit.events(after=0) as events:
        hello = next(events)
        unit.controls(ident=True)
        unit.delete()
        assert (hello.seq, hello.settings.journal, next(events).count) == (3, 2, 1)
        assert [next(events).seq for _ in range(3)] == [2, 3, 4]
        with pytest.raises(UnreachableError, match="was deleted"):
            next(events)


def test_a_slow_listener_is_told_what_it_lost_and_delays_nobody(make):
    unit = make(radar={"period": 1})
    with unit.events() as events:
        assert next(events).kind == "hello"
        unit.advance(20_000)
        seen = lost = 0
        while seen + lost < 120_000:
            event = next(events)
            if event.kind == "lost":
                lost += event.count
            else:
                seen += 1
                assert event.seq == seen + lost
    assert lost > 0


def test_a_listener_that_is_behind_at_the_end_is_told_so(make):
    unit = make(radar={"period": 1})
    with unit.events() as events:
        next(events)
        unit.advance(20_000)
        unit.delete()
        time.sleep(1.2)  # the service waits a second for it to catch up
        accounted = 0
        with pytest.raises(UnreachableError, match="was deleted"):
            for event in events:
                accounted += event.count if event.kind == "lost" else 1
    assert accounted == 120_000
