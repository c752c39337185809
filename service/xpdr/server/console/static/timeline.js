// The events of an airspace along its clock: those that are past, and those to come.

import { $, el, rebuild } from "./dom.js";
import { keysOf } from "./entries.js";
import { minutes } from "./format.js";

/** So many of each side of now are given in words. */
const TOLD = 3;

function textOf({ at, op, aircraft, error, summary, warnings, ...keys }) {
  const what = summary ?? (op in keys ? keysOf(keys) : `${op} ${keysOf(keys)}`.trim());
  return `${aircraft ? `${aircraft}: ` : ""}${what}${error ? `; failed: ${error}` : ""}`;
}

function mark(event, state) {
  const node = el("span", {
    class: event.error ? "failed" : state,
    title: `${minutes(event.at)} ${textOf(event)}`,
  });
  node.style.setProperty("--at", event.at);
  return node;
}

const line = (event, state) =>
  el(
    "li",
    { class: event.error ? "failed" : state },
    el("b", { class: "mono" }, minutes(event.at)),
    " ",
    textOf(event),
  );

export function showTimeline({ events, past }, now) {
  $("timeline").hidden = !events.length && !past.length;
  $("timeline").style.setProperty("--now", now);
  $("timeline").style.setProperty("--end", Math.max(now, events.at(-1)?.at ?? 0, 1));
  const both = (before, after, make) => [
    ...before.map((event) => make(event, "past")),
    ...after.map((event) => make(event, "coming")),
  ];
  rebuild($("event-marks"), [events, past], () => both(past, events, mark));
  rebuild($("event-list"), [events, past], () => both(past.slice(-TOLD), events.slice(0, TOLD), line));
}
