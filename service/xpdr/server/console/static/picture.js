// What the scope draws: the service's view of an airspace, joined by aircraft and laid on the map.

import { alertOf, equipmentTag, troublesOf } from "./condition.js";
import { destination, project } from "./geography.js";

const TRAIL_POINTS = 12;
/** Seconds on the clock between the points of a trail, at least. */
const TRAIL_STEP = 10;
/** Over a longer step of the clock, a straight line would not be the way that it flew. */
const LONGEST_TRAIL_STEP = 90;
const RING_POINTS = 90;
/** NM that an aircraft may have flown since its last plot. */
const FARTHEST_PLOT = 10;

export const isPlaced = ({ latitude, longitude }) => latitude !== null && longitude !== null;

/** A Mode A/C aircraft sends no address, and neither has its plot. */
const addressOf = ({ mode_s: hasModeS, address }) => (hasModeS ? address : null);

/**
 * By aircraft's id. Where an address does not tell whose a plot is, it is the nearest one's, and a radar has
 * one plot of each.
 */
function plotsByAircraft(plots, byAddress) {
  const pairs = plots.flatMap((plot) => {
    const owners = byAddress.get(plot.address) ?? [];
    if (plot.address && owners.length === 1) return [{ plot, id: owners[0].id, apart: 0 }];
    const near = owners.map(({ id, x, y }) => ({ plot, id, apart: Math.hypot(x - plot.x, y - plot.y) }));
    return near.filter(({ apart }) => apart < FARTHEST_PLOT);
  });
  const [found, taken] = [new Map(), new Set()];
  // Of two tracks of one aircraft, the older is of a place that it has left.
  pairs.sort((one, other) => one.apart - other.apart || other.plot.time - one.plot.time);
  for (const { plot, id } of pairs) {
    const own = found.get(id) ?? [];
    if (taken.has(plot) || own.some(({ radar }) => radar === plot.radar)) continue;
    found.set(id, [...own, plot]);
    taken.add(plot);
  }
  return found;
}

export class Picture {
  /** The first radar, or else the first receiver, or else the first aircraft. Until there is one, null. */
  origin = null;
  aircraft = [];
  /** Those of them that have a position. */
  placed = [];
  plots = [];
  radars = [];
  receivers = [];
  /** The areas in which GNSS is disturbed now. */
  areas = [];
  #trails = new Map();

  take({ airspace: { time, settings }, aircraft, radars, adsb, reaches, interference }) {
    this.origin ??= settings.radars[0] ?? settings.receivers[0] ?? aircraft.find(isPlaced) ?? null;
    this.plots = radars.flatMap(({ name, plots }) =>
      plots.map((plot) => this.#laid({ ...plot, radar: name })),
    );
    this.radars = settings.radars.map((site, place) => this.#radar(site, radars[place].azimuth));
    this.receivers = settings.receivers.map((site, place) => this.#ringed(site, reaches[place]));
    this.areas = this.origin ? interference.map((area) => this.#ringed(area, area.radius)) : [];
    const laid = aircraft.map((state) => this.#laid(state));
    const byAddress = Map.groupBy(laid, addressOf);
    const plotsOf = plotsByAircraft(this.plots, byAddress);
    const reports = new Map(adsb.map((report) => [report.id, this.#laid(report)]));
    this.aircraft = laid.map((state) => {
      const plots = (plotsOf.get(state.id) ?? []).sort((one, other) => one.radar.localeCompare(other.radar));
      const sharers = state.mode_s ? byAddress.get(state.address) : [];
      const twins = sharers.filter((other) => other !== state).map(({ id }) => id.split(":")[1]);
      return Object.assign(state, {
        name: state.flight_id || state.id.split(":")[1],
        plots,
        twins,
        adsb: reports.get(state.id),
        alert: alertOf(state, plots),
        troubles: troublesOf(state, twins),
        tag: equipmentTag(state),
      });
    });
    this.placed = this.aircraft.filter(isPlaced);
    this.#trails = new Map(this.placed.map((each) => [each.id, this.#withTrail(each, time)]));
  }

  /** A point at an azimuth and a distance from a place. */
  beyond(place, azimuth, distance) {
    return project(this.origin, destination(place, azimuth, distance));
  }

  #laid(place) {
    return isPlaced(place) ? { ...place, ...project(this.origin, place) } : place;
  }

  #withTrail(aircraft, time) {
    const { id, x, y, true_track: track } = aircraft;
    const earlier = this.#trails.get(id) ?? [];
    const trail = time - earlier.at(-1)?.time > TRAIL_STEP + LONGEST_TRAIL_STEP ? [] : earlier;
    if (!trail.length || time - trail.at(-1).time >= TRAIL_STEP) trail.push({ x, y, time });
    aircraft.trail = trail.slice(-TRAIL_POINTS);
    // Away from the origin, north is not straight up.
    const ahead = track === null ? null : this.beyond(aircraft, track, 1);
    aircraft.course = ahead && Math.atan2(ahead.x - x, ahead.y - y);
    return aircraft.trail;
  }

  #radar(site, azimuth) {
    const step = [1, 2, 5, 10, 25, 50].find((each) => site.range / each < 6);
    const ranges = Array.from({ length: Math.ceil(site.range / step - 0.3) - 1 }, (_, at) => (at + 1) * step);
    const rings = [...ranges, site.range].map((range) => ({ range, points: this.#circle(site, range) }));
    return { ...this.#laid(site), azimuth, rings };
  }

  #ringed(site, range) {
    return { ...this.#laid(site), ring: { range, points: this.#circle(site, range) } };
  }

  #circle(centre, range) {
    const azimuths = Array.from({ length: RING_POINTS + 1 }, (_, at) => (360 * at) / RING_POINTS);
    return azimuths.map((azimuth) => this.beyond(centre, azimuth, range));
  }
}
