// Beside the scope: one aircraft in full, and the list of them all, those with an alert first.

import { $, el, keepingFocus, rebuild, write } from "./dom.js";
import { count } from "./format.js";
import { distance } from "./geography.js";
import { linkTo } from "./navigation.js";
import { isPlaced } from "./picture.js";

const LISTED = 100;
const METRES_IN_A_NM = 1852;

const whole = (value, unit) => (value === null ? null : `${Math.round(value).toLocaleString("en")}${unit}`);
const joined = (...parts) => parts.filter(Boolean).join(" · ") || "not known";

const plotText = ({ range, azimuth, altitude, time }, now) =>
  joined(
    `${range.toFixed(2)} NM`,
    `${azimuth.toFixed(2)}°`,
    whole(altitude, " ft"),
    `${(now - time).toFixed(1)}\u00a0s\u00a0ago`,
  );

function facts(aircraft, now) {
  const { address, squawk, latitude, longitude, altitude, adsb, plots } = aircraft;
  const { ground_speed: speed, true_track: track, baro_rate: rate } = aircraft;
  const off = adsb && isPlaced(aircraft) && whole(distance(aircraft, adsb) * METRES_IN_A_NM, " m");
  return [
    ["Address", `${address} · squawk ${squawk}`],
    ["Position", isPlaced(aircraft) ? `${latitude.toFixed(4)}°, ${longitude.toFixed(4)}°` : "not known"],
    ["Altitude", joined(whole(altitude, " ft"), whole(rate, " ft/min"))],
    ["Velocity", joined(whole(speed, " kt"), whole(track, "°"))],
    ["ADS-B", off ? `${off} from the true position` : "no position"],
    ...(plots.length ? plots.map((plot) => [plot.radar, plotText(plot, now)]) : [["Radar", "no plot"]]),
  ];
}

export function showAircraft(aircraft, now) {
  $("aircraft-card").hidden = !aircraft;
  if (!aircraft) return;
  write($("aircraft-name"), aircraft.name);
  write($("aircraft-open"), `Open ${aircraft.id}`);
  $("aircraft-open").href = linkTo("transponder", aircraft.id);
  const rows = facts(aircraft, now);
  rebuild($("aircraft-facts"), rows, () =>
    rows.flatMap(([name, text]) => [el("dt", {}, name), el("dd", {}, text)]),
  );
}

function item([id, name, about, isAlert]) {
  const link = { href: linkTo("transponder", id), "data-aircraft": id };
  return el(
    "li",
    {},
    el(
      "a",
      link,
      el("b", { class: "mono" }, name),
      " ",
      el("span", { class: isAlert ? "alert" : "quiet" }, about),
    ),
  );
}

export function listAircraft(all) {
  const text = $("aircraft-filter").value.trim().toLowerCase();
  const found = all.filter(({ id, name, address, squawk }) =>
    `${id}\n${name}\n${address}\n${squawk}`.toLowerCase().includes(text),
  );
  const items = found
    .toSorted((one, other) => Boolean(other.alert) - Boolean(one.alert))
    .slice(0, LISTED)
    .map((each) => {
      const lack = !isPlaced(each) ? "no position" : each.plots.length || each.adsb ? "" : "not seen";
      return [each.id, each.name, each.alert || lack || each.squawk, Boolean(each.alert)];
    });
  keepingFocus($("aircraft-list"), () => rebuild($("aircraft-list"), items, () => items.map(item)));
  const total = count(found.length, "aircraft", "aircraft");
  write($("aircraft-count"), found.length > LISTED ? `The first ${LISTED} of ${total}` : total);
}
