"""The operations that give a transponder its input: words, the generator, values and flights."""

import asyncio

from xpdr.errors import ConflictError, InputError, TooManyError, quoted
from xpdr.schemas import limits, replies, requests
from xpdr.schemas.wiring.profile import Bus, LabelPort, side_of
from xpdr.server.api.dispatch import operation
from xpdr.server.hosted import HostedTransponder
from xpdr.sim import entries, values, views
from xpdr.sim.aircraft import Aircraft
from xpdr.sim.flight.built_in import BuiltInFlight
from xpdr.sim.flight.cues import DEFAULT_HOLD, Cue, cues, laps
from xpdr.sim.flight.motion import moving_cues
from xpdr.sim.generator import INTERVAL
from xpdr.sim.imperfect_bus import Flaws
from xpdr.validation import validate
from xpdr.wire import arinc429
from xpdr.wire.exact import SECOND
from xpdr.wire.notation import label_text, parse_word

_WORDS_IN_A_SLICE = 100


@operation("send_words")
async def send_words(unit: HostedTransponder, request: requests.SendWords) -> replies.WordCounts:
    bus = unit.bench.profile.bus(request.bus)
    words = []
    for place, given in enumerate(request.words):
        words.append(_word(given, place, bus, request))
        if place % _WORDS_IN_A_SLICE == _WORDS_IN_A_SLICE - 1:
            await asyncio.sleep(0)
    if not unit.catch_up(streaming=True):
        await unit.ready()
    accepted, bad_parity, unknown_label = unit.bench.send_words(bus, arinc429.pack(words))
    return replies.WordCounts(accepted=accepted, bad_parity=bad_parity, unknown_label=unknown_label)


def _word(given: object, place: int, bus: Bus, wire: requests.Wire) -> int:
    asked = validate(requests.LabelValue, given, f"words[{place}]") if isinstance(given, dict) else None
    try:
        if asked:
            return bus.port(asked.label).encode(asked.value, asked.status)
        return arinc429.normalise(parse_word(given), wire.label_order, wire.parity)
    except InputError as error:
        raise InputError(f"words[{place}]{'.' if asked else ': '}{error}") from None


@operation("generate", "generate_label")
async def generate(unit: HostedTransponder, request: requests.Generate) -> replies.GeneratorStream:
    port = _port(unit.bench, request.bus, request.label)
    word = request.word
    if word is None:
        if request.value is None:
            raise InputError("value: give a value, or a whole word")
        word = port.encode(request.value, request.status or "normal")
    elif request.value is not None or request.status is not None:
        raise InputError("word: it already holds a value and a status; give one or the other")
    elif word & 0xFF != request.label:
        held = label_text(word & 0xFF)
        raise InputError(f"word: {quoted(f'{word:08X}')} has label {held} in its low byte, not {port.label}")
    flaws = None
    if request.jitter or request.lost or request.bad_parity:
        flaws = Flaws(request.jitter or 0, request.lost or 0.0, request.bad_parity or 0.0, request.seed or 0)
    return entries.stream_of(unit.bench.generate(port, word, request.interval or INTERVAL, flaws))


@operation("list_streams")
async def list_streams(unit: HostedTransponder, _: requests.Nothing) -> list[replies.GeneratorStream]:
    return list(map(entries.stream_of, unit.bench.generator.sending.values()))


@operation("stop_generator", "stop_stream")
async def stop_generator(unit: HostedTransponder, request: requests.Stop) -> None:
    if request.label is not None:
        _port(unit.bench, request.bus, request.label)
    elif request.bus:
        unit.bench.profile.bus(request.bus)
    unit.bench.stop(request.bus, request.label)


def _port(bench: Aircraft, bus: str | None, label: int) -> LabelPort:
    """Refuses a bus or a label that the profile lacks."""
    profile = bench.profile
    return profile.bus(bus).port(label) if bus else profile.port(label, side_of(bench.transponder.gfm.source))


@operation("set_values")
async def set_values(unit: HostedTransponder, request: requests.Values) -> dict[str, replies.ParameterState]:
    values.set_values(unit.bench, request.given())
    return views.values(unit.bench)


@operation("get_values")
async def get_values(unit: HostedTransponder, _: requests.Nothing) -> dict[str, replies.ParameterState]:
    return views.values(unit.bench)


@operation("start_flight")
async def start_flight(unit: HostedTransponder, request: requests.StartFlight) -> replies.FlightStatus:
    if request.cues is None:
        flight = BuiltInFlight()
        cues_of = moving_cues if "latitude" in unit.bench.profile.wired else cues
        endless = cues_of(laps(flight, flight.duration), DEFAULT_HOLD * SECOND)
        unit.bench.start_flight((cue._replace(controls={}) for cue in endless), flight.duration)
    else:
        unit.bench.start_flight(list(map(cue_of, request.cues)))
    return views.flight(unit.bench)


@operation("extend_flight")
async def extend_flight(unit: HostedTransponder, request: requests.ExtendFlight) -> replies.FlightStatus:
    flight = unit.bench.flight
    if flight is None or flight.period:
        raise ConflictError("cues: no flight of cues is under way; start one with PUT and its first cues")
    if len(flight.batches) >= limits.CUE_REQUESTS:
        raise TooManyError(
            f"cues: those of {limits.CUE_REQUESTS} requests are waiting; let the clock catch up"
        )
    unit.bench.extend_flight(flight, list(map(cue_of, request.cues)))
    return views.flight(unit.bench)


def cue_of(given: requests.FlightCue) -> Cue:
    controls = given.controls.model_dump(exclude_none=True) if given.controls else {}
    rates = given.rates.model_dump(exclude_none=True) if given.rates else {}
    return Cue(given.time, given.values.given() if given.values else {}, controls, rates)


@operation("get_flight")
async def get_flight(unit: HostedTransponder, _: requests.Nothing) -> replies.FlightStatus:
    return views.flight(unit.bench)


@operation("stop_flight")
async def stop_flight(unit: HostedTransponder, _: requests.Nothing) -> None:
    unit.bench.stop_flight()
