// Beside the scope: one aircraft in full, and the list of them all, those with an alert or a trouble first.

import { equipmentText } from "./condition.js";
import { $, el, keepingFocus, rebuild, write } from "./dom.js";
import { count } from "./format.js";
import { distance } from "./geography.js";
import { linkTo } from "./navigation.js";
import { isPlaced } from "./picture.js";
import { Hold } from "./pointer.js";
import { windText } from "./weather.js";

const LISTED = 100;
const METRES_IN_A_NM = 1852;

const whole = (value, unit) =>
  value === null ? null : `${(Math.round(value) + 0).toLocaleString("en")}${unit}`;
const joined = (...parts) => parts.filter(Boolean).join(" · ") || "not known";

const plotText = ({ range, azimuth, altitude, time }, now) =>
  joined(
    `${range.toFixed(2)} NM`,
    `${azimuth.toFixed(2)}°`,
    whole(altitude, " ft") ?? "no altitude",
    `${(now - time).toFixed(1)}\u00a0s\u00a0ago`,
  );

/** A row that has nothing to say is left out. */
function facts(aircraft, now, hasRadars) {
  const { address, squawk, latitude, longitude, altitude, adsb, plots, twins, wind } = aircraft;
  const { ground_speed: speed, true_track: track, baro_rate: rate, in_reach: hearers } = aircraft;
  const off = adsb && isPlaced(aircraft) && whole(distance(aircraft, adsb) * METRES_IN_A_NM, " m");
  return [
    ["Transponder", `${equipmentText(aircraft)} · squawk ${squawk}`],
    ["Address", aircraft.mode_s && `${address}${twins.length ? `, shared with ${twins.join(", ")}` : ""}`],
    ["Silent", aircraft.silent && `${aircraft.silent}: it sends nothing`],
    ["Dead bus", aircraft.dead_buses?.join(", ")],
    ["Stopped", aircraft.stopped_labels?.map((label) => `label ${label}`).join(", ")],
    ["Faults", aircraft.faults?.join(", ")],
    ["Position", isPlaced(aircraft) ? `${latitude.toFixed(4)}°, ${longitude.toFixed(4)}°` : "not known"],
    ["Altitude", joined(whole(altitude, " ft"), whole(rate, " ft/min"), aircraft.no_altitude && "not sent")],
    ["Velocity", joined(whole(speed, " kt"), whole(track, "°"))],
    ["Wind", wind && windText(...wind)],
    ["ADS-B", aircraft.adsb_version !== null && (off ? `${off} from the true position` : "no position")],
    ["In reach of", hearers && (hearers.join(", ") || "no receiver")],
    ["Radar", hasRadars && !plots.length && "no plot"],
    ...plots.map((plot) => [plot.radar, plotText(plot, now)]),
  ].filter(([, text]) => text);
}

export function showAircraft(aircraft, now, hasRadars) {
  $("aircraft-card").hidden = !aircraft;
  if (!aircraft) return;
  write($("aircraft-name"), aircraft.name);
  write($("aircraft-open"), `Open ${aircraft.id}`);
  $("aircraft-open").href = linkTo("transponder", aircraft.id);
  const rows = facts(aircraft, now, hasRadars);
  rebuild($("aircraft-facts"), rows, () =>
    rows.flatMap(([name, text]) => [el("dt", {}, name), el("dd", {}, text)]),
  );
}

function item([id, name, about, tone]) {
  const link = { href: linkTo("transponder", id), "data-aircraft": id };
  const parts = [el("b", { class: "mono" }, name), " ", el("span", { class: tone }, about)];
  return el("li", {}, el("a", link, parts));
}

function summaryOf(aircraft) {
  const { id, name, alert, troubles, tag, squawk, plots, adsb, in_reach: hearers } = aircraft;
  if (alert || troubles.length)
    return [id, name, [alert, troubles[0]].filter(Boolean).join(", "), alert ? "alert" : "trouble"];
  const isSeen = plots.length || adsb || (aircraft.mode_s && hearers?.length);
  const about = !isPlaced(aircraft) ? "no position" : isSeen ? squawk : "not seen";
  return [id, name, [tag, about].filter(Boolean).join(" · "), "quiet"];
}

const urgency = ({ alert, troubles }) => 2 * Boolean(alert) + (troubles.length > 0);

let latest = [];
const hold = new Hold($("aircraft-list"), () => listAircraft(latest));

export function listAircraft(all) {
  latest = all;
  const text = $("aircraft-filter").value.trim().toLowerCase();
  const found = all.filter(({ id, name, address, squawk, alert, troubles }) =>
    [id, name, address, squawk, alert, ...troubles].join("\n").toLowerCase().includes(text),
  );
  // Under the pointer the rows keep their order, and only their words change.
  const byId = new Map(all.map((each) => [each.id, each]));
  const listed = hold.isOn
    ? [...$("aircraft-list").querySelectorAll("a")].flatMap(({ dataset }) => byId.get(dataset.aircraft) ?? [])
    : found.toSorted((one, other) => urgency(other) - urgency(one)).slice(0, LISTED);
  const items = listed.map(summaryOf);
  keepingFocus($("aircraft-list"), () => rebuild($("aircraft-list"), items, () => items.map(item)));
  const total = count(found.length, "aircraft", "aircraft");
  write($("aircraft-count"), found.length > listed.length ? `${listed.length} of ${total}` : total);
}

$("aircraft-filter").addEventListener("input", () => {
  hold.isOn = false;
  listAircraft(latest);
});
