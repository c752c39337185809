import signal
import threading
import time

import pytest

from tests import aircraft
from tests.aircraft import heading
from xpdr_client import Client, LocalService, RefusedError

YEAR = 365 * 86400


def test_decimal_seconds_add_up_exactly(unit):
    assert [unit.advance(0.1) for _ in range(3)][-1] == 0.3


def test_steady_years_keep_every_phase(make):
    unit = make(registers=["40", "50", "60", "5F"])
    aircraft.generate(unit, aircraft.CRUISE)
    unit.generate("320", 90, interval=0.7)
    unit.generate("313", 90, interval=2)
    unit.generate("013", 90, interval=100, status="no_computed_data")
    unit.advance(10 * YEAR + 1)
    assert heading(unit).age == (10 * YEAR + 1) * 10 % 7 / 10
    assert unit.state().next_sample == 10 * YEAR + 60


def test_an_advance_of_too_many_steps_is_refused_beforehand(make):
    radar, flicker = make(radar={}), make(registers=["40", "5F"])
    flicker.generate("102", 1000, interval=5)
    for unit in (radar, flicker):
        with pytest.raises(RefusedError, match=r"seconds: .* the limit is 1,000,000; advance by at most"):
            unit.advance(YEAR)
        assert unit.get().time == 0


def test_others_are_served_during_a_long_advance_which_a_deletion_ends(make, unit):
    busy = make(radar={"period": 0.1})
    ended = []

    def advance():
        with pytest.raises(RefusedError, match="was deleted") as refusal:
            busy.advance(16_000)
        ended.append(refusal)

    with busy.events() as events:
        thread = threading.Thread(target=advance)
        thread.start()
        assert (next(events).kind, next(events).kind) == ("hello", "interrogate")
    assert unit.interrogate(uf=4).reply
    busy.delete()
    thread.join()
    assert ended


def test_a_real_clock_cannot_be_advanced(make):
    with pytest.raises(RefusedError, match='"clock": "manual"') as refusal:
        make(clock="real").advance(1)
    assert refusal.value.status == 409


def test_a_fast_real_clock_wakes_for_a_listener(make):
    unit = make(clock="real", speed=1000, first_sample=0)
    with unit.events() as events:
        unit.generate("320", 90)
        broadcast = next(event for event in events if event.kind == "broadcast")
    assert broadcast.time % 60 == 0


def test_a_source_that_kept_sending_is_not_blamed_for_a_stall():
    with LocalService("--log-level", "error") as service, Client(service.url) as client:
        unit = client.create()
        with unit.stream() as stream:
            stream.send([0xE80000D0, 0x65550086])
            stream.sync()
            service.process.send_signal(signal.SIGSTOP)
            for _ in range(8):
                time.sleep(0.2)
                stream.send([0xE80000D0])
            threading.Timer(0.01, service.process.send_signal, [signal.SIGCONT]).start()
            assert heading(stream).reason == "ok"
        assert ["206", "320"] in [entry.labels for entry in unit.journal().entries if entry.kind == "stall"]
        while (reason := unit.register("60").fields["indicated_airspeed"].reason) == "ok":
            time.sleep(0.05)
        assert reason == "stale"


def test_ttl_removes_a_transponder_that_is_only_watched(client):
    unit = client.create(ttl=1)
    with unit.stream() as stream:
        time.sleep(1.2)
        assert stream.get().id == unit.id
    with pytest.raises(RefusedError, match="is unknown"):
        for _ in range(600):
            unit.state()
            time.sleep(0.05)


def test_ttl_waits_for_an_operation_under_way(client):
    with client.create(ttl=1, link={"late": 1, "late_by": 1.3}) as unit:
        assert unit.interrogate(uf=4).reply
        assert unit.get().id == unit.id


def test_a_real_clock_that_cannot_be_kept_up_with_slips(capfd):
    with LocalService() as service, Client(service.url) as client:
        heavy = {"speed": 10_000, "radar": {"period": 5, "registers": ["17"] * 32}}
        unit, *_ = (client.create(**heavy) for _ in range(4))
        while "cannot keep its speed" not in capfd.readouterr().err:
            assert unit.interrogate(uf=4).reply


def test_play_is_advances_and_words_in_turn(unit):
    steps = [(0, "primary", [0xE80000D0]), (1_400_000_000, "primary", [0xE80000D0]), (5, "secondary", [])]
    with pytest.raises(RefusedError, match="bus: 'third' is unknown"):
        unit.play([*steps, (0, "third", [])])
    assert unit.play(steps) == 1.400000005
    assert (heading(unit).reason, heading(unit).age) == ("too_slow", 5e-9)
