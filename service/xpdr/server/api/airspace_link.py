"""The radio link of a whole airspace: one interrogation that many hear, and all that is sent."""

import asyncio

from xpdr.errors import InputError, about
from xpdr.schemas import limits
from xpdr.schemas.airspaces import BeamDirection, InterrogateAll
from xpdr.schemas.requests import Interrogate, Listen
from xpdr.server.api import interrogation
from xpdr.server.api.dispatch import operation
from xpdr.server.api.listening import let_time_pass
from xpdr.server.api.messages import Serialized, serialize_in_turns
from xpdr.server.hosted_airspace import HostedAirspace
from xpdr.sim.aircraft import Aircraft
from xpdr.sim.receiver import Receiver, Sent
from xpdr.sim.true_state import true_position
from xpdr.wire import uplink
from xpdr.wire.exact import SECOND, to_seconds
from xpdr.wire.geodesy import NAUTICAL_MILE, Position, Sight, Site, turn_between
from xpdr.wire.mode_ac import ModeACInterrogation
from xpdr.wire.notation import frame_text
from xpdr.wire.uplink import ALL_CALL_ADDRESS

_AIRCRAFT_IN_A_TURN = 40
_FRAMES_A_SECOND = 8
"""Of an aircraft with ADS-B, or of a radar's sectors."""
_NOWHERE = '"range":null,"azimuth":null'


@operation("interrogate_airspace")
async def interrogate(sky: HostedAirspace, request: InterrogateAll) -> Serialized:
    """A `replies.Replies`."""
    if request.beam and not request.site:
        raise InputError("beam: it needs a site to point from")
    site = request.site and Site(Position(request.site.latitude, request.site.longitude, request.site.height))
    frame, address = _uplink(request)
    replies, delay = [], 0.0
    async with sky.held():
        airspace, now = sky.airspace, sky.airspace.now
        hearers = sky.aircraft if address == ALL_CALL_ADDRESS else sky.with_address(address)
        for asked, id in enumerate(sorted(hearers), 1):
            if asked % _AIRCRAFT_IN_A_TURN == 0:
                await asyncio.sleep(0)
            if id not in sky.aircraft:
                continue
            place = _NOWHERE
            if site:
                if (sight := _sight(site, request.beam, airspace.benches[id], now)) is None:
                    continue
                place = f'"range":{sight.range / NAUTICAL_MILE!r},"azimuth":{sight.azimuth!r}'
            outcome = airspace.bench(id).interrogate(frame)
            airspace.replan(id)
            if outcome.reply:
                decoded = interrogation.answer(frame, outcome, now, request.explain)
                replies.append(f'{{"id":"{id}",{place},{decoded[1:]}')
                delay = max(delay, outcome.delay)
    if delay:
        await sky.pause(delay)
    return Serialized(f'{{"time":{to_seconds(now)!r},"replies":[{",".join(replies)}]}}')


@operation("listen_airspace")
async def listen(sky: HostedAirspace, request: Listen) -> Serialized:
    """A `replies.AirspaceListened`."""
    airspace, end = sky.airspace, sky.airspace.now + request.seconds
    rate = _FRAMES_A_SECOND * (len(sky.aircraft) + len(sky.expected) + len(airspace.radars))
    if rate * request.seconds > limits.LISTEN_FRAMES * SECOND:
        raise InputError(
            f"seconds: that would be over {limits.LISTEN_FRAMES:,} frames; "
            f"listen for at most {limits.LISTEN_FRAMES // rate:,} s at a time"
        )
    frames: list[Sent] = []
    blocks: list[dict[str, object]] = []

    def take_block(time: int, radar: str, block: bytes) -> None:
        if time <= end:
            blocks.append({"time": time / SECOND, "radar": radar, "block": frame_text(block)})

    airspace.add_receiver(receiver := Receiver(frames.extend, airspace.now, end))
    airspace.block_listeners.append(take_block)
    try:
        sky.replan()
        await let_time_pass(sky, end, lambda: None)
    finally:
        airspace.remove_receiver(receiver)
        airspace.block_listeners.remove(take_block)
    rows = ({"time": time / SECOND, "id": id, "frame": frame_text(frame)} for time, id, frame, _ in frames)
    return await serialize_in_turns({"time": to_seconds(end), "frames": rows, "asterix": iter(blocks)})


def _uplink(request: InterrogateAll) -> tuple[bytes | ModeACInterrogation, int]:
    """The interrogation, and the address that it is for. Any other would find its parity wrong."""
    keys = {key: getattr(request, key) for key in request.model_fields_set - {"site", "beam"}}
    frame = interrogation.frame_for(Interrogate.model_construct(**keys), ALL_CALL_ADDRESS)
    if isinstance(frame, ModeACInterrogation):
        return frame, ALL_CALL_ADDRESS
    with about("frame"):
        asked = uplink.decode(frame)
    if asked.uf != 11 and request.address is None and request.frame is None:
        raise InputError("address: say whom it is for; or give uf 11, which is for all")
    return frame, asked.address


def _sight(site: Site, beam: BeamDirection | None, bench: Aircraft, now: int) -> Sight | None:
    """None if the aircraft does not hear."""
    if (position := true_position(bench, now)) is None:
        return None
    sight = site.sight(position)
    in_beam = beam is None or abs(turn_between(beam.azimuth, sight.azimuth)) <= beam.width / 2
    return sight if in_beam and sight.range <= site.reach(position.height) else None
