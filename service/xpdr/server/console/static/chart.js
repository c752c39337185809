// Draws a field over time in SVG: its input and its register above, and their difference in steps below.

import { svg } from "./dom.js";
import { placesFor, roundStep, spaced } from "./format.js";

/** The reason of a sample that stands for a time in which the page saw nothing. */
export const UNSEEN = "unseen";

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

/**
 * A line that holds each value until the next sample, and breaks where there is none. If the value has
 * changed in a gap of more than `longest`, nobody saw when, so a dotted line stands in.
 */
function steps(name, { samples, longest }, valueOf, x, y) {
  let [path, guessed, last] = ["", "", { value: null }];
  for (const sample of samples) {
    const [time, value] = [sample.time, valueOf(sample)];
    const here = value !== null && `${x(time)} ${y(value)}`;
    const jumps = here && last.value !== null && value !== last.value && time - last.time > longest;
    if (jumps) guessed += `M${x(last.time)} ${y(last.value)}L${here}`;
    else if (last.value !== null) path += `H${x(time)}`;
    if (here) path += last.value === null || jumps ? `M${here}h0` : `V${y(value)}`;
    last = { time, value };
  }
  return [svg("path", { class: name, d: path }), svg("path", { class: `${name} guessed`, d: guessed })];
}

/** Each stretch in which the field was empty, though its label had been heard. */
function dropouts(samples, x, top, bottom) {
  const stretches = [];
  samples.forEach(({ time, held, reason }, place) => {
    if (held !== null || reason === "no_data" || reason === UNSEEN) return;
    const until = samples[place + 1]?.time ?? time;
    const last = stretches.at(-1);
    if (last?.until === time && last.reason === reason) last.until = until;
    else stretches.push({ from: time, until, reason });
  });
  return stretches.flatMap(({ from, until, reason }) => {
    const width = Math.max(x(until) - x(from), 2);
    const band = svg("rect", {
      class: "dropout",
      x: x(from),
      y: top,
      width,
      height: bottom - top,
      fill: "url(#hatch)",
    });
    const fits = width > reason.length * LETTER_WIDTH;
    return [band, fits && svg("text", { class: "reason", x: x(from) + 4, y: top + 13 }, spaced(reason))];
  });
}

function difference({ input, held, step }, { wraps }) {
  if (input === null || held === null) return null;
  return (wraps ? ((held - input + 540) % 360) - 180 : held - input) / step;
}

/** Returns the function from a horizontal place to its time. */
export function drawChart(root, { layout, start, end, samples, longest, replies, pointed }) {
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
    steps("held", { samples, longest }, ({ held }) => held, x, y),
    steps("input", { samples, longest }, ({ input }) => input, x, y),
    steps("difference", { samples, longest }, (sample) => difference(sample, layout), x, pinned),
    dropouts(samples, x, MARGIN.top, middle),
    replies.map(({ time, value }) => svg("circle", { class: "reply", cx: x(time), cy: y(value), r: 3.5 })),
    empty &&
      svg(
        "text",
        { x: (left + right) / 2, y: middle / 2 + 10, "text-anchor": "middle" },
        "Nothing has fed this field yet.",
      ),
    pointed !== null && svg("path", { class: "axis", d: `M${x(pointed)} ${MARGIN.top}V${bottom}` }),
  ];
  root.replaceChildren(...parts.flat(2).filter(Boolean));
  return (place) => start + ((place - left) / (right - left)) * (end - start);
}
