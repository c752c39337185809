"""An airspace as the API shows it. Each row is plain keys and values, made when it is asked for."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

from xpdr.sim.airspace import Airspace
from xpdr.sim.true_state import true_position, true_value
from xpdr.wire import cpr, squitters
from xpdr.wire.codes import decode_flight_id
from xpdr.wire.exact import to_seconds
from xpdr.wire.notation import address_text, mb_text, register_text

if TYPE_CHECKING:
    from xpdr.sim.radar.station import RadarStation, Track

Keys = dict[str, Any]

_TRUE_VALUES = ("altitude", "gnss_height", "ground_speed", "true_track", "baro_rate")


def true_states(airspace: Airspace, ids: Iterable[str]) -> Iterator[Keys]:
    for id in ids:
        if bench := airspace.benches.get(id):
            panel, position = bench.transponder.panel, true_position(bench, airspace.now)
            yield {
                "id": id,
                "address": bench.settings.address,
                "flight_id": panel.flight_id,
                "squawk": panel.squawk,
                "latitude": position and position.latitude,
                "longitude": position and position.longitude,
                **{name: true_value(bench, name, airspace.now) for name in _TRUE_VALUES},
            }


def radar(station: "RadarStation", now: int) -> Keys:
    plots = map(_plot, list(station.tracks.values()))
    return {"name": station.settings.name, "azimuth": station.coverage.beam.azimuth(now), "plots": plots}


def _plot(track: "Track") -> Keys:
    plot = track.plot
    latitude, longitude = track.estimate.position
    return {
        "track": track.number,
        "time": to_seconds(track.estimate.time),
        "address": address_text(track.address),
        "latitude": latitude,
        "longitude": longitude,
        "squawk": f"{plot['squawk']:04o}" if "squawk" in plot else None,
        "flight_id": decode_flight_id(plot["flight_id"]) if "flight_id" in plot else None,
        "registers": {register_text(each & 0xFF): mb_text(each >> 8) for each in plot.get("registers", ())},
        "advisory": "advisory" in plot,
        "warnings": plot.get("warnings", []),
        **{name: plot.get(name) for name in ("range", "azimuth", "altitude", "ground_speed", "course", "fs")},
    }


def adsb_positions(airspace: Airspace) -> Iterator[Keys]:
    """Each is decoded near the true position, as a receiver does near the one before."""
    for id, bench in list(airspace.benches.items()):
        unit = bench.transponder
        if id in airspace.benches and unit.adsb and unit.is_transmitting:
            me = airspace.bench(id).transponder.registers.read(
                0x06 if unit.adsb.state.on_surface else 0x05, bench.now
            )
            code, true = squitters.cpr_of(me), true_position(bench, bench.now)
            if code and true and (found := cpr.decode_near(code, true[:2])):
                yield {"id": id, "latitude": found[0], "longitude": found[1]}
