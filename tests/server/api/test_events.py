"""The event stream."""

import time

import pytest

from xpdr_client import UnreachableError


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


@pytest.mark.long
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


@pytest.mark.long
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
