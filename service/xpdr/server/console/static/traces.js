// Keeps what each field's input and register have been while the page watched, and the replies that carried it.

import { on } from "./events.js";
import { isFalse } from "./exchange.js";
import { decode } from "./format.js";
import { gathered, seen } from "./seen.js";
import { candidates, fieldKey, fieldState, flawsOf, layoutOf, portKey } from "./wiring.js";

const KEPT = 6000;
/** Real seconds, or those of a manual clock, over which a value counts as held though nobody looked. */
const LONGEST_GAP = 2;
/** Seconds. A label that comes so often is fresh for every field. */
const BRISK = 1;
/** The altitude code has this bit set for steps of 25 ft. Without it they are 100 ft. */
const Q_BIT = 0x10;
/** The kinds of entry that change no field. */
const HARMLESS = ["interrogate", "broadcast", "dataflash", "link", "radar", "comm_b", "cancel_comm_b"];

/**
 * `byField` has each field's wiring and layout, its `samples` and its `replies`. All of them are whole only
 * from the time `wholeFrom`. `isDisturbed` says that something has come in since the last sample.
 */
export const traces = () =>
  gathered("traces", () => ({ byField: newTraces(), wholeFrom: 0, isDisturbed: false, hasLost: false }));

function newTraces() {
  const altitude = { name: "altitude", unit: "ft", step: seen.state.settings.altitude_step, flags: [] };
  const isShown = (wire) =>
    wire.bds ? seen.state.settings.mode_s && fieldState(wire) : wire.name === "altitude";
  const begin = (wire) => ({ wire, layout: layoutOf(wire) ?? altitude, samples: [], replies: [] });
  return new Map(
    seen.profile.fields.filter(isShown).map((wire) => [fieldKey(wire.bds, wire.name), begin(wire)]),
  );
}

function keep(list, item) {
  if (list.push(item) <= KEPT * 1.1) return;
  list.splice(0, list.length - KEPT);
  traces().wholeFrom = Math.max(traces().wholeFrom, list[0].time);
}

/** A field of flags is drawn as its code. Its labels hold other numbers, so it has no input to compare. */
export const isCode = (layout) => layout.flags.length > 0;

const spanOf = ({ first, last, step }) => step * 2 ** (last - first + 1);

/** The input in the field's terms, while words still come. */
function inputOf(field, layout) {
  if (field.input == null || field.reason === "stale" || isCode(layout)) return null;
  if (!layout.wraps) return field.input;
  // A fine position holds only a part of a turn.
  const turn = layout.unit === "deg" ? Math.min(360, spanOf(layout)) : spanOf(layout);
  const least = layout.centred ? -turn / 2 : 0;
  return least + ((((field.input - least) % turn) + turn) % turn);
}

/** The registers whose fields can change and change back with no entry in the journal. */
function restlessRegisters() {
  const isRestless = (stream) => stream.interval > BRISK || Object.keys(flawsOf(stream)).length > 0;
  const ports = new Set(seen.streams.filter(isRestless).map(portKey));
  const isFed = (wire) =>
    seen.flight.flying || candidates(wire, "auto").some((port) => ports.has(portKey(port)));
  return new Set(seen.profile.fields.filter(isFed).map(({ bds }) => bds));
}

/** A sample `followsGap` if the page cannot tell what the field did since the one before. */
function sample({ wire, layout, samples }, isRestless, isDisturbed) {
  const [field, { time, settings }] = [fieldState(wire), seen.state];
  const values = {
    input: inputOf(field, layout),
    held: isCode(layout) && field.valid ? field.code : field.value,
    step: wire.bds || !field.code || field.code & Q_BIT ? layout.step : 100,
    reason: field.reason,
  };
  const last = samples.at(-1);
  const isSame = last && Object.keys(values).every((key) => values[key] === last[key]);
  if (isSame && time === last.time && isRestless === last.isRestless) return;
  const isLong = last && time - last.time > LONGEST_GAP * (settings.clock === "real" ? settings.speed : 1);
  const wasSteady = isSame && !isDisturbed && !isRestless && !last.isRestless;
  keep(samples, { time, ...values, isRestless, followsGap: isLong && !wasSteady });
}

function carried({ wire, layout }, { bds, mb, altitude }) {
  if (!wire.bds) return altitude ?? null;
  return wire.bds === bds && mb ? decode(layout, mb).value : null;
}

on("state", ({ time }) => {
  const [kept, restless] = [traces(), restlessRegisters()];
  for (const trace of kept.byField.values())
    sample(trace, restless.has(trace.wire.bds), kept.isDisturbed || seen.isBehind);
  if (kept.hasLost) kept.wholeFrom = time;
  kept.isDisturbed = kept.hasLost = false;
});

on("entry", (entry) => {
  const kept = traces();
  if (kept.hasLost) kept.wholeFrom = entry.time;
  kept.hasLost = entry.kind === "lost";
  kept.isDisturbed ||= !HARMLESS.includes(entry.kind);
  if (entry.kind !== "interrogate" || isFalse(entry)) return;
  for (const trace of kept.byField.values()) {
    const value = carried(trace, entry);
    if (value !== null) keep(trace.replies, { time: entry.time, value, entry });
  }
});
