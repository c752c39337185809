import json

import pytest
from websockets.frames import Frame, Opcode
from websockets.sync.client import connect

from xpdr_client import UnreachableError


def test_words_and_operations_are_one_ordered_stream(service_url, unit):
    with connect(f"ws{service_url[4:]}/v1/transponders/{unit.id}/ws", proxy=None) as websocket:
        assert "Sec-WebSocket-Extensions" not in websocket.response.headers
        for id in range(200):
            websocket.send(bytes.fromhex("D0000078" if id % 2 else "D00000E8"))
            websocket.send(json.dumps({"op": "interrogate", "id": id, "bds": "60"}))
        answers = [json.loads(websocket.recv()) for _ in range(200)]
    assert [(answer["id"], answer["result"]["mb"][0]) for answer in answers] == list(enumerate("AE" * 100))


@pytest.mark.parametrize(
    ("wire", "words", "counts"),
    [
        ({}, [0xE80000D0, 0xF80000D0, 0x00000001], (1, 1, 1)),
        ({"label_order": "reversed"}, [0xE800000B], (1, 0, 0)),
        ({"parity": "ignore"}, [0x780000D0, 0x680000D0], (2, 0, 0)),
        ({"parity": "flag"}, [0x680000D0, 0xF80000D0], (1, 1, 0)),
    ],
)
def test_an_adapters_conventions(unit, wire, words, counts):
    with unit.stream(**wire) as stream:
        stream.send(words)
        stream.send(b"")
        assert (tuple(dict(stream.sync()).values()), stream.extract("60").magnetic_heading) == (counts, 90)
        stream.reset()
        assert tuple(dict(stream.words(words)).values()) == counts
        assert stream.extract("60").magnetic_heading == 90
        assert stream.sync().accepted == 2 * counts[0]
    with unit.stream() as other:
        assert other.sync().accepted == 0


def test_the_connections_bus_is_the_default_of_its_operations(unit):
    with unit.stream("secondary") as stream:
        stream.send([0xE80000D0])
        stream.words([{"label": "325", "value": 1}])
        stream.generate("206", 250)
        stream.generate("205", 0.8, bus="primary")
        heard = {(each.bus, each.label) for each in stream.state().inputs if each.word}
        assert heard == {("secondary", "320"), ("secondary", "325"), ("secondary", "206"), ("primary", "205")}
        stream.stop()
        assert stream.streams() == []


@pytest.mark.parametrize("fate", ["replaced", "deleted"])
def test_it_closes_with_its_transponder_and_reaches_no_successor(client, unit, fate):
    with unit.stream() as stream:
        stream.sync()
        if fate == "deleted":
            unit.delete()
        successor = client.create(unit.id, clock="manual")
        with pytest.raises(UnreachableError, match=f"transponder {unit.id} was {fate}"):
            stream.send([0xE80000D0])
            stream.sync()
    assert successor.journal().entries == []


def test_what_a_client_sent_before_it_left_still_counts(service_url, unit):
    with (
        unit.events() as events,
        connect(f"ws{service_url[4:]}/v1/transponders/{unit.id}/ws", proxy=None) as websocket,
    ):
        advance = Frame(Opcode.TEXT, b'{"op": "advance", "seconds": 1}')
        last = Frame(Opcode.BINARY, bytes.fromhex("D00000E8")), Frame(Opcode.CLOSE, b"")
        websocket.socket.sendall(b"".join(frame.serialize(mask=True) for frame in (*[advance] * 50, *last)))
        assert next(event for event in events if event.kind == "words").time == 50


def test_of_a_long_message_the_journal_keeps_what_took_effect(unit):
    with unit.stream(parity="flag") as stream:
        stream.send([0x680000D0, 0x65550086, 0x000000FF] * 500 + [0x780000D0, 0xE80000D0])
        entry = stream.journal().entries[0]
    assert (entry.count, entry.words) == (1502, ["65550086", "780000D0"])
