// Each thing that a user can do, once: its request, and the same call in the Python client.

import { airspacePath, literal, unitPath } from "./api.js";

export const ADVISORY = "30";

export const python = (value) => literal(value, ["False", "True", "None"]);

function call(name, positional = [], keys = {}) {
  const named = Object.entries(keys).map(([key, value]) => `${key}=${python(value)}`);
  return `${name}(${[...positional.map(python), ...named].join(", ")})`;
}

/** Keys and values, as briefly as a title needs them. */
export const told = (keys) => literal(keys).replace(/["{}[\]:]/g, "");

/** `operation` is left out where the client has no method for the route. */
const aimedAt = (kind, pathOf) => (name, title, method, tail, body, operation) => ({
  title: `${name}: ${title}`,
  method,
  path: pathOf(name) + tail,
  body,
  client: operation && `${call(kind, [name])}.${operation}`,
});
const onUnit = aimedAt("transponder", unitPath);
const onAirspace = aimedAt("airspace", airspacePath);

const streamPath = ({ bus, label }) => `/generator/${encodeURIComponent(bus)}/${label}`;

export const create = (id, settings) => ({
  ...onUnit(id, "create", "PUT", "", settings),
  client: call("create", [id], settings),
});

export const remove = (id) => onUnit(id, "delete", "DELETE", "", null, "delete()");

export const reset = (id) => onUnit(id, "reset", "POST", "/reset", null, "reset()");

export const controls = (id, changes) =>
  onUnit(id, told(changes), "PATCH", "/controls", changes, call("controls", [], changes));

const advancing = (aimed) => (name, seconds) =>
  aimed(
    name,
    `advance ${literal(seconds)} s`,
    "POST",
    "/clock/advance",
    { seconds },
    call("advance", [seconds]),
  );

export const advance = advancing(onUnit);

export function generate(id, port, keys) {
  const operation = call("generate", [port.label], { ...keys, bus: port.bus });
  return onUnit(id, `${port.label} ${told(keys)} on ${port.bus}`, "PUT", streamPath(port), keys, operation);
}

export function stop(id, port) {
  const operation = call("stop", [port.label], { bus: port.bus });
  return onUnit(id, `stop ${port.label} on ${port.bus}`, "DELETE", streamPath(port), null, operation);
}

export const stopAll = (id) => onUnit(id, "stop all labels", "DELETE", "/generator", null, "stop()");

export function setValue(id, name, value) {
  const keys = { [name]: value };
  return onUnit(id, told(keys), "PATCH", "/values", keys, call("values", [], keys));
}

export const advise = (id, sense, mb) =>
  onUnit(id, `advise ${sense}`, "PUT", `/registers/${ADVISORY}`, { mb }, call("advise", [sense]));

export const endAdvisory = (id) =>
  onUnit(id, "end the advisory", "DELETE", `/registers/${ADVISORY}`, null, "end_advisory()");

export const interrogate = (id, keys) =>
  onUnit(id, `ask ${told(keys)}`, "POST", "/interrogations", keys, call("interrogate", [], keys));

export const setFaults = (id, faults) =>
  onUnit(id, `faults ${told(faults) || "off"}`, "PUT", "/faults", { faults }, call("set_faults", [faults]));

export const setLink = (id, link) =>
  onUnit(id, `link ${told(link) || "faults off"}`, "PUT", "/link", link, call("set_link", [], link));

export const startScanner = (id, radar) =>
  onUnit(id, `scanner ${told(radar)}`, "PUT", "/radar", radar, call("start_radar", [], radar));

export const stopScanner = (id) => onUnit(id, "scanner off", "DELETE", "/radar", null, "stop_radar()");

export const startFlight = (id) => onUnit(id, "start the flight", "PUT", "/flight");

export const stopFlight = (id) => onUnit(id, "stop the flight", "DELETE", "/flight");

export const createAirspace = (name, settings) => ({
  ...onAirspace(name, "create the airspace", "PUT", "", settings),
  client: call("create_airspace", [name], settings),
});

export const removeAirspace = (name) =>
  onAirspace(name, "delete the airspace", "DELETE", "", null, "delete()");

export const advanceAirspace = advancing(onAirspace);

export const checkPath = (name) => `v1/checks/${name}`;

export const startCheck = (name, body) => ({
  title: `run ${told(body)}`,
  method: "PUT",
  path: checkPath(name),
  body,
});

export const stopCheck = (name) => ({
  title: "stop the run",
  method: "DELETE",
  path: checkPath(name),
});
