"""The API's operations on a whole airspace. They follow the rules of `operations`."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from itertools import islice
from typing import Any

from xpdr.errors import InputError, about
from xpdr.schemas import limits
from xpdr.schemas.airspace_replies import AirspaceStatus, FailurePage, ScheduleListing
from xpdr.schemas.airspaces import BeamDirection, InterrogateAll, ListAircraft, ListenToAirspace, Populate
from xpdr.schemas.requests import Interrogate, ListFailures, Nothing
from xpdr.sim import interrogation
from xpdr.sim.aircraft import Aircraft
from xpdr.sim.airspace import SimulatedAirspace
from xpdr.sim.flight.scenario import HeardFrame, is_of_station
from xpdr.sim.flight.truth import ReceivedFrame
from xpdr.sim.link import AnyInterrogation
from xpdr.sim.operations import ClockOperations, Keys, Work, after_delay, long_list
from xpdr.sim.population import populate
from xpdr.sim.radar.tracking import Track
from xpdr.sim.reception import Subscription
from xpdr.sim.true_states import true_state
from xpdr.wire import cpr, squitters, uplink
from xpdr.wire.codes import decode_flight_id
from xpdr.wire.exact import SECOND, clamp, to_seconds
from xpdr.wire.geodesy import NAUTICAL_MILE, Position, Sight, Site, turn_between
from xpdr.wire.mode_ac import ModeACInterrogation
from xpdr.wire.notation import address_text, frame_text, mb_text, register_text
from xpdr.wire.uplink import ALL_CALL_ADDRESS

_FRAMES_A_SECOND = 8
"""About so many come from an aircraft with ADS-B, or as a radar's sector messages."""
_PLOT_VALUES = ("range", "azimuth", "altitude", "ground_speed", "course", "fs")


class AirspaceOperations(ClockOperations):
    def __init__(self, airspace: SimulatedAirspace) -> None:
        self.airspace = airspace

    def __str__(self) -> str:
        return f"airspace {self.airspace.name}"

    @property
    def gone(self) -> str | None:
        return self.airspace.gone

    advance_airspace = ClockOperations.advance

    def get_airspace(self, _: Nothing | None = None) -> AirspaceStatus:
        airspace = self.airspace
        return AirspaceStatus(
            name=airspace.name,
            time=to_seconds(airspace.now),
            settings=airspace.settings,
            aircraft=len(airspace.aircraft),
            expected=len(airspace.expected),
            slipped=airspace.slipped,
            dropped_cues=airspace.dropped_cues,
            warnings=list(airspace.warnings.values()),
        )

    def populate(self, request: Populate) -> Work[AirspaceStatus]:
        yield from populate(self.airspace, request, request.flights)
        yield from self.airspace.catch_up()
        return self.get_airspace()

    def get_airspace_schedule(self, _: Nothing | None = None) -> ScheduleListing:
        return self._listing(None)

    def list_failures(self, request: ListFailures) -> FailurePage:
        schedule = self.airspace.schedule
        forgotten = schedule.failures - len(schedule.failed)
        after = clamp(request.after, forgotten, schedule.failures)
        page = islice(schedule.failed, after - forgotten, after - forgotten + limits.PAGE)
        events = [task.describe() for task in page]
        return FailurePage(events=events, last=after + len(events), total=schedule.failures)

    def interrogate_airspace(self, request: InterrogateAll) -> Work[Keys]:
        """Gives a `Replies`."""
        if request.beam and not request.site:
            raise InputError("beam: it needs a site to point from")
        airspace, now, place = self.airspace, self.airspace.now, request.site
        site = place and Site(Position(place.latitude, place.longitude, place.height))
        frame, address = _uplink(request)
        hearers = airspace.aircraft if address == ALL_CALL_ADDRESS else airspace.with_address(address)
        answers, delay = [], 0.0
        for aircraft in self.still_present(sorted(hearers)):
            sight = _sight(site, request.beam, aircraft, now) if site else None
            if sight or not site:
                aircraft.run_until(now)
                outcome = aircraft.interrogate(frame)
                if outcome.reply:
                    sender = {
                        "id": aircraft.id,
                        "range": sight.range / NAUTICAL_MILE if sight else None,
                        "azimuth": sight.azimuth if sight else None,
                    }
                    answer = interrogation.answer(
                        frame,
                        outcome,
                        now,
                        request.explain,
                        aircraft.own_layouts,
                        aircraft.settings.adsb_version,
                    )
                    answers.append(sender | answer)
                    delay = max(delay, outcome.delay)
            yield None
        return (yield from after_delay(delay, {"time": to_seconds(now), "replies": long_list(answers)}))

    def listen_airspace(self, request: ListenToAirspace) -> Work[Keys]:
        """Gives an `AirspaceListened`."""
        airspace, span, only = self.airspace, request.seconds, request.receiver
        end, lists = airspace.now + span, 1 + len(set(request.receivers))
        senders = len(airspace.aircraft) + len(airspace.expected) + len(airspace.radars)
        rate = _FRAMES_A_SECOND * senders * lists
        if rate * span > limits.LISTEN_FRAMES * SECOND:
            raise InputError(
                f"seconds: that would be over {limits.LISTEN_FRAMES:,} frames; "
                f"listen for at most {limits.LISTEN_FRAMES // rate:,} s at a time"
            )
        with ExitStack() as stack:
            with about("receiver"):
                own = self._hearing(only, end, stack) if only else None
            with about("receivers"):
                heard = {name: self._hearing(name, end, stack) for name in dict.fromkeys(request.receivers)}
            frames = own or map(_sent_frame, long_list(stack.enter_context(self._collecting(span))))
            blocks = self._collecting_blocks(only, end, stack)
            yield from self._listen_for(span)
        return {"time": to_seconds(end), "frames": frames, "asterix": long_list(blocks), "heard": heard}

    def _hearing(self, name: str, end: int, stack: ExitStack) -> Iterator[Keys]:
        """Once the stack is closed, it gives the frames that arrived at that receiver up to `end`."""
        airspace, frames = self.airspace, list[HeardFrame]()
        subscription = Subscription(airspace.receiver(name), frames.extend, airspace.now, end)
        assert airspace.reception
        airspace.reception.subscribe(subscription)
        stack.callback(airspace.reception.unsubscribe, subscription)
        return map(_heard_frame, long_list(frames))

    def _collecting_blocks(self, station: str | None, end: int, stack: ExitStack) -> list[Keys]:
        """Until the stack is closed, the list fills with that station's blocks, or with all."""
        listeners, start, blocks = self.airspace.block_listeners, self.airspace.now, list[Keys]()

        def take_block(time: int, name: str, block: bytes) -> None:
            if start < time <= end and (station is None or is_of_station(station, name, block)):
                blocks.append({"time": to_seconds(time), "radar": name, "block": frame_text(block)})

        listeners.append(take_block)
        stack.callback(listeners.remove, take_block)
        return blocks

    def list_aircraft(self, request: ListAircraft) -> Work[Keys]:
        """Gives an `AircraftPage`."""
        ids, next_page = page_of(self.airspace.aircraft, request)
        total, now = len(self.airspace.aircraft), self.airspace.now
        states = yield from _collected(true_state(aircraft, now) for aircraft in self.still_present(ids))
        return {"time": to_seconds(now), "aircraft": states, "total": total, "next": next_page}

    def get_surveillance(self, _: Nothing | None = None) -> Work[Keys]:
        """Gives a `Surveillance`."""
        airspace, now, radars = self.airspace, self.airspace.now, []
        for radar in airspace.radars:
            plots = yield from _collected(map(_plot, radar.tracks.values()))
            azimuth = radar.coverage.beam.azimuth(now)
            radars.append({"name": radar.settings.name, "azimuth": azimuth, "plots": plots})
        adsb = yield from _collected(
            _adsb_position(each, now) for each in self.still_present(list(airspace.aircraft))
        )
        return {"time": to_seconds(now), "radars": radars, "adsb": adsb}

    def still_present(self, ids: Iterable[str]) -> Iterator[Aircraft]:
        """Between two slices of work an aircraft's `ttl` may run out, so each is looked up in its turn."""
        return filter(None, map(self.airspace.aircraft.get, ids))


def page_of(names: Iterable[str], request: ListAircraft) -> tuple[list[str], str | None]:
    """The names on the page, and the `after` of the next page if there is one."""
    ordered = sorted(names)
    start = bisect_right(ordered, request.after)
    page = ordered[start : start + request.limit]
    return page, page[-1] if start + request.limit < len(ordered) else None


def _collected(rows: Iterable[Keys | None]) -> Work[Iterator[Keys]]:
    """Makes the rows now, one in each slice."""
    made = []
    for row in rows:
        if row:
            made.append(row)
        yield None
    return long_list(made)


def _sent_frame(sent: ReceivedFrame) -> Keys:
    return {"time": to_seconds(sent.time), "id": sent.id, "frame": frame_text(sent.frame)}


def _heard_frame(heard: HeardFrame) -> Keys:
    time, id, frame, stamp, signal, _ = heard
    return {
        "time": to_seconds(time),
        "id": id,
        "frame": frame_text(frame),
        "nanoseconds": time,
        "stamp": stamp,
        "signal": signal,
    }


def _uplink(request: InterrogateAll) -> tuple[AnyInterrogation, int]:
    """The interrogation, and the address that it is for. Any other aircraft would find its parity wrong."""
    keys = {key: getattr(request, key) for key in request.model_fields_set - {"site", "beam"}}
    frame = interrogation.frame_for(Interrogate.model_construct(**keys), ALL_CALL_ADDRESS)
    if isinstance(frame, ModeACInterrogation):
        return frame, ALL_CALL_ADDRESS
    with about("frame"):
        asked = uplink.decode(frame)
    if asked.uf != 11 and request.address is None and request.frame is None:
        raise InputError("address: say whom it is for; or give uf 11, which is for all")
    return frame, asked.address


def _sight(site: Site, beam: BeamDirection | None, aircraft: Aircraft, now: int) -> Sight | None:
    """None if the aircraft is out of the beam, or below the horizon."""
    if (position := aircraft.position(now)) is None:
        return None
    sight = site.sight(position)
    in_beam = beam is None or abs(turn_between(beam.azimuth, sight.azimuth)) <= beam.width / 2
    return sight if in_beam and sight.range <= site.reach(position.height) else None


def _plot(track: Track) -> Keys:
    plot: dict[str, Any] = track.plot
    latitude, longitude = track.estimate.position
    return {
        "track": track.number,
        "time": to_seconds(track.estimate.time),
        "address": address_text(plot["address"]) if "address" in plot else None,
        "latitude": latitude,
        "longitude": longitude,
        "squawk": f"{plot['squawk']:04o}" if "squawk" in plot else None,
        "flight_id": decode_flight_id(plot["flight_id"]) if "flight_id" in plot else None,
        "registers": {register_text(each & 0xFF): mb_text(each >> 8) for each in plot.get("registers", ())},
        "advisory": "advisory" in plot,
        "warnings": plot.get("warnings", []),
        **{name: plot.get(name) for name in _PLOT_VALUES},
    }


def _adsb_position(aircraft: Aircraft, now: int) -> Keys | None:
    """The position in its squitters. It is decoded near the true one, as a receiver does near the last."""
    unit = aircraft.transponder
    if not (unit.adsb and unit.is_transmitting):
        return None
    aircraft.run_until(now)
    code = squitters.cpr_of(unit.registers.read(0x06 if unit.adsb.state.unit.on_surface else 0x05, now))
    true = aircraft.position(now)
    found = cpr.decode_near(code, (true.latitude, true.longitude)) if code and true else None
    return {"id": aircraft.id, "latitude": found[0], "longitude": found[1]} if found else None
