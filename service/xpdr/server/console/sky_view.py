"""All that the scope shows of an airspace, of one instant."""

from xpdr.schemas.airspace_replies import ScheduledEvent
from xpdr.server.console.meanings import advisory_summary
from xpdr.server.console.watches import instance_of
from xpdr.server.hosted import HostedAirspace
from xpdr.sim.aircraft import Aircraft
from xpdr.sim.airspace import SimulatedAirspace
from xpdr.sim.operations import Keys, Work, long_list
from xpdr.sim.true_states import true_summary
from xpdr.wire.exact import SECOND
from xpdr.wire.geodesy import FOOT, NAUTICAL_MILE
from xpdr.wire.notation import parse_mb, parse_register
from xpdr.wire.registers import RESOLUTION_ADVISORY

_REACH_FEET = 10_000
"""A receiver's reach is drawn for an aircraft at this height."""
_SILENCE = 3 * SECOND
"""A label that is not generated counts as stopped once it has had no word for so long."""


def airspace_view(sky: HostedAirspace) -> Work[Keys]:
    operations, airspace = sky.operations, sky.airspace
    surveillance = yield from operations.get_surveillance()
    aircraft = []
    for each in operations.still_present(sorted(airspace.aircraft)):
        each.run_until(airspace.now)
        summary = true_summary(each, airspace.now)
        aircraft.append(summary | _condition(each) | _surroundings(airspace, each, summary["altitude"]))
        yield None
    schedule = operations.get_airspace_schedule()
    receivers = airspace.reception.receivers.values() if airspace.reception else ()
    return {
        "instance": instance_of(sky),
        "airspace": operations.get_airspace(),
        "schedule": {"events": list(map(_event, schedule.events)), "past": list(map(_event, schedule.past))},
        "aircraft": long_list(aircraft),
        "radars": surveillance["radars"],
        "adsb": surveillance["adsb"],
        "reaches": [each.reach(_REACH_FEET * FOOT) / NAUTICAL_MILE for each in receivers],
        "reach_feet": _REACH_FEET,
        "interference": [
            area.keys for area in airspace.interference if area.start <= airspace.now < area.end
        ],
    }


def _event(event: ScheduledEvent) -> Keys:
    keys = event.model_dump()
    if event.op in ("load", "unload") and parse_register(keys["bds"]) == RESOLUTION_ADVISORY.bds:
        keys["summary"] = advisory_summary(parse_mb(keys["mb"]) if event.op == "load" else None)
    return keys


def _condition(aircraft: Aircraft) -> Keys:
    """What it is fitted with, and what is wrong with it. A sound aircraft has few of these keys."""
    unit, settings, link = aircraft.transponder, aircraft.settings, aircraft.settings.link
    faults = {"lost": link.lost, "flipped": link.flipped, "wrong register": link.wrong_register}
    keys = {
        "silent": not unit.is_transmitting and unit.panel.mode,
        "no_altitude": unit.is_transmitting and not unit.altitude_code(aircraft.now),
        "faults": [*settings.faults, *(f"link {name}" for name, share in faults.items() if share)],
        **_stopped_inputs(aircraft),
    }
    fitted = {"mode_s": settings.mode_s, "adsb_version": settings.adsb.version if settings.adsb else None}
    return fitted | {key: value for key, value in keys.items() if value}


def _stopped_inputs(aircraft: Aircraft) -> Keys:
    """A control outlasts its label, so the buses of the controls do not count."""
    arrivals, sending = aircraft.transponder.gfm.buses.arrivals, aircraft.generator.sending
    stopped = [
        port
        for port in arrivals.keys() - sending.keys()
        if aircraft.now - arrivals[port].time > _SILENCE and port not in aircraft.profile.controls_by_port
    ]
    if not stopped:
        return {}
    dead = {port.bus for port in stopped} - {port.bus for port in arrivals.keys() - stopped}
    labels = {str(port.label) for port in stopped if port.bus not in dead}
    return {"dead_buses": sorted(dead), "stopped_labels": sorted(labels)}


def _surroundings(airspace: SimulatedAirspace, aircraft: Aircraft, altitude: float | None) -> Keys:
    keys: Keys = {}
    if altitude is not None and airspace.settings.weather and airspace.settings.weather.wind:
        keys["wind"] = list(airspace.day.wind(altitude))
    if airspace.reception and (position := aircraft.position(airspace.now)):
        keys["in_reach"] = [
            name for name, each in airspace.reception.receivers.items() if each.reaches(position)
        ]
    return keys
