// Draws a field over time in SVG: its input and its register above, and their difference in steps below.

import { svg } from "./dom.js";
import { placesFor, roundStep, spaced } from "./format.js";

const MARGIN = { left: 58, right: 14, top: 22, bottom: 22 };
const DIFFERENCE_HEIGHT = 64;
const BETWEEN = 28;
const LETTER_WIDTH = 6.5;

function scale([least, most], [from, to]) {
  return (value) => Math.round((from + ((value - least) / (most - least)) * (to - from)) * 10) / 10;
}

/** About so many round numbers in a range, each with its text. */
function ticks([least, most], wanted) {
  const step = roundStep((most - least) / wanted);
  const first = Math.ceil(least / step);
  return Array.from({ length: Math.floor(most / step) - first + 1 }, (_, place) => {
    const value = (first + place) * step;
    return [value, value.toFixed(placesFor(step))];
  });
}

/** The values' range, with a margin. It is a few steps at least, so that rounding shows at its true size. */
function rangeOf(values, step) {
  const known = values.filter((value) => value !== null);
  const [least, most] = known.length ? [Math.min(...known), Math.max(...known)] : [0, 0];
  const margin = Math.max((most - least) * 0.08, 2 * step - (most - least) / 2);
  return [least - margin, most + margin];
}

/** A line that holds each value until the next sample. It breaks where there is none, and at a gap. */
function steps(name, samples, valueOf, x, y) {
  let [path, ends, last] = ["", "", null];
  for (const sample of samples) {
    const value = valueOf(sample);
    const here = value === null ? null : `M${x(sample.time)} ${y(value)}h0`;
    if (sample.followsGap) ends += (last ?? "") + (here ?? "");
    else if (last) path += `H${x(sample.time)}`;
    if (here) path += !last || sample.followsGap ? here : `V${y(value)}`;
    last = here;
  }
  return [svg("path", { class: name, d: path }), svg("path", { class: `${name} ends`, d: ends })];
}

/** Each stretch that the page has not seen, or in which the field was empty though its label was heard. */
function stretchesOf(samples, start) {
  const stretches = samples[0].time > start ? [{ from: start, until: samples[0].time, reason: null }] : [];
  const add = (from, until, reason) => {
    const last = stretches.at(-1);
    if (last?.until === from && last.reason === reason) last.until = until;
    else stretches.push({ from, until, reason });
  };
  samples.forEach(({ time, held, reason }, place) => {
    const next = samples[place + 1];
    if (held === null && reason !== "no_data") add(time, !next || next.followsGap ? time : next.time, reason);
    if (next?.followsGap) add(time, next.time, null);
  });
  return stretches.filter(({ until }) => until >= start);
}

function band({ from, until, reason }, x, top, bottom) {
  const [name, text] = reason ? ["dropout", spaced(reason)] : ["blind", "not seen"];
  const width = Math.max(x(until) - x(from), 2);
  const fits = width > text.length * LETTER_WIDTH;
  return [
    svg("rect", { class: name, x: x(from), y: top, width, height: bottom - top }),
    fits && svg("text", { class: `${name}-name`, x: x(from) + 4, y: top + 13 }, text),
  ];
}

function difference({ input, held, step }, { wraps }) {
  if (input === null || held === null) return null;
  return (wraps ? ((held - input + 540) % 360) - 180 : held - input) / step;
}

/** Returns the functions from a horizontal place to its time, and from a reply to its place. */
export function drawChart(root, { layout, start, end, samples, replies, pointed, picked }) {
  const { width, height } = root.getBoundingClientRect();
  const [left, right, bottom] = [MARGIN.left, width - MARGIN.right, height - MARGIN.bottom];
  const middle = bottom - DIFFERENCE_HEIGHT - BETWEEN;
  const along = scale([start, end], [left, right]);
  const x = (time) => Math.min(Math.max(along(time), left), right);

  const values = [
    ...samples.flatMap(({ input, held }) => [input, held]),
    ...replies.map(({ value }) => value),
  ];
  const empty = values.every((value) => value === null);
  const range = rangeOf(values, layout.step);
  const y = scale(range, [middle, MARGIN.top]);
  // Right rounding stays within half a step, so the lower strip shows one step, and pins what is beyond.
  const yOff = scale([-1, 1], [bottom, bottom - DIFFERENCE_HEIGHT]);
  const pinned = (off) => yOff(Math.min(Math.max(off, -1), 1));

  const level = (at, text, name = "grid") => [
    svg("path", { class: name, d: `M${left} ${at}H${right}` }),
    svg("text", { x: left - 6, y: at + 3.5, "text-anchor": "end" }, text),
  ];
  const instant = ([time, text]) => [
    svg("path", { class: "grid", d: `M${x(time)} ${MARGIN.top}V${middle}M${x(time)} ${yOff(1)}V${bottom}` }),
    svg("text", { x: x(time), y: bottom + 15, "text-anchor": "middle" }, text),
  ];
  const circle = ({ time, value }, name, r) => svg("circle", { class: name, cx: x(time), cy: y(value), r });
  const hatch = {
    id: "hatch",
    width: 6,
    height: 6,
    patternUnits: "userSpaceOnUse",
    patternTransform: "rotate(45)",
  };
  const parts = [
    svg("pattern", hatch, svg("path", { class: "hatch", d: "M3 0V6" })),
    svg("text", { x: left, y: MARGIN.top - 8 }, `${spaced(layout.name)}${layout.unit && `, ${layout.unit}`}`),
    svg(
      "text",
      { x: left, y: yOff(1) - 8 },
      `register − input, in steps of ${Number(layout.step.toPrecision(4))} ${layout.unit}`,
    ),
    svg("text", { x: right, y: yOff(1) - 8, "text-anchor": "end" }, "time in s"),
    stretchesOf(samples, start).flatMap((stretch) => band(stretch, x, MARGIN.top, middle)),
    ticks([start, end], Math.max(2, width / 90)).map(instant),
    empty
      ? []
      : ticks(range, Math.max(3, (middle - MARGIN.top) / 32)).map(([value, text]) => level(y(value), text)),
    level(yOff(1), "≥ 1"),
    level(yOff(0.5), "½", "grid bound"),
    level(yOff(0), "0"),
    level(yOff(-0.5), "−½", "grid bound"),
    level(yOff(-1), "≤ −1"),
    svg("path", {
      class: "axis",
      d: `M${left} ${MARGIN.top}V${middle}H${right}M${left} ${yOff(1)}V${bottom}H${right}`,
    }),
    steps("held", samples, ({ held }) => held, x, y),
    steps("input", samples, ({ input }) => input, x, y),
    steps("difference", samples, (sample) => difference(sample, layout), x, pinned),
    replies.map((reply) => circle(reply, "reply", 3.5)),
    picked && circle(picked, "picked", 6),
    empty &&
      svg(
        "text",
        { x: (left + right) / 2, y: middle / 2 + 10, "text-anchor": "middle" },
        "This field has had no value that the page saw.",
      ),
    pointed !== null && svg("path", { class: "axis", d: `M${x(pointed)} ${MARGIN.top}V${bottom}` }),
  ];
  root.replaceChildren(...parts.flat(2).filter(Boolean));
  return {
    timeAt: (place) => start + ((place - left) / (right - left)) * (end - start),
    placeOf: ({ time, value }) => [x(time), y(value)],
  };
}
