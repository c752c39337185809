// Which labels feed which field, and the light that joins the two while one is pointed at.

import { on } from "./events.js";
import { seen } from "./seen.js";

export const portKey = ({ bus, label }) => `${bus} ${label}`;

/** The keys that make a generator's stream imperfect. */
export function flawsOf(stream) {
  const flaws = ["jitter", "lost", "bad_parity", "seed"].map((key) => [key, stream?.[key]]);
  return Object.fromEntries(flaws.filter(([, value]) => value));
}

/** Pressure altitude has no register, so its `bds` is null. */
export const fieldKey = (bds, name) => `${bds ?? "reply"} ${name}`;

/** A parameter that is no register's field has a state too. */
export function fieldState({ bds, name }) {
  if (bds === null) return name === "altitude" ? seen.state.altitude : seen.values[name];
  return seen.state.registers.find((each) => each.bds === bds)?.fields[name];
}

export const layoutOf = ({ bds, name }) => seen.layouts.get(bds)?.fields.find((field) => field.name === name);

/** The labels that could feed a field from the selected source, best first. */
export function candidates({ primary, secondary }, source) {
  return { primary, secondary, auto: [...primary, ...secondary] }[source];
}

/** The label in use or at fault; with none heard, all those that would do. */
function feeding(wire) {
  const field = fieldState(wire);
  if (!field) return [];
  const possible = candidates(wire, seen.state.controls.source);
  if (!field.label) return possible;
  // A field of flags takes several words at once.
  const flags = layoutOf(wire)?.flags.length;
  const side = [wire.primary, wire.secondary].find((ports) => ports.map(portKey).includes(portKey(field)));
  return flags && side ? side : [field];
}

let pointed = {};

function light() {
  const fields = new Set([pointed.field]);
  const ports = new Set([pointed.port]);
  for (const wire of seen.profile?.fields ?? []) {
    const key = fieldKey(wire.bds, wire.name);
    if (key === pointed.field) for (const port of feeding(wire)) ports.add(portKey(port));
    if (candidates(wire, "auto").some((port) => portKey(port) === pointed.port)) fields.add(key);
  }
  // A squitter's field has no wiring of its own, but names the label that it has used.
  for (const { bds, fields: states } of seen.state?.registers ?? []) {
    for (const [name, field] of bds in seen.messages ? Object.entries(states) : []) {
      if (fieldKey(bds, name) === pointed.field) ports.add(portKey(field));
      if (portKey(field) === pointed.port) fields.add(fieldKey(bds, name));
    }
  }
  for (const node of document.querySelectorAll("[data-field], [data-port]")) {
    const { field, port } = node.dataset;
    node.classList.toggle("lit", field ? fields.has(field) : ports.has(port));
  }
}

function point({ target }) {
  const { field, port } = target.closest?.("[data-field], [data-port]")?.dataset ?? {};
  if (field === pointed.field && port === pointed.port) return;
  pointed = { field, port };
  light();
}

document.addEventListener("pointerover", point);
document.addEventListener("focusin", point);
on("state", () => (pointed.field || pointed.port) && queueMicrotask(light));
