// The panel that draws one field's trace, and reads it out at the pointer.

import { drawChart } from "./chart.js";
import { $, offer, write } from "./dom.js";
import { on } from "./events.js";
import { spaced, valueText } from "./format.js";
import { openEntry } from "./journal.js";
import { gathered, seen } from "./seen.js";
import { isCode, traces } from "./traces.js";

/** Pixels from a circle within which the pointer is on it. */
const REACH = 7;
const chart = $("chart").firstElementChild;

let cursor = null;
/** The reply that the pointer is on, or that the arrow keys have come to. */
let picked = null;
let drawn = null;

/** The field that the user has chosen for this transponder, or that was first seen to move. */
const choice = () => gathered("plot", () => ({ key: null }));

function reading(layout, samples, time) {
  const place = samples.findLastIndex((sample) => sample.time <= time);
  if (place < 0 || (samples[place + 1]?.followsGap && time > samples[place].time))
    return ["not seen by this page"];
  const { input, held, reason } = samples[place];
  const register =
    held === null
      ? `empty (${spaced(reason)})`
      : textOf(layout, held) + (reason === "limited" ? " (limited)" : "");
  return [
    !isCode(layout) && `input ${input === null ? "none" : textOf(layout, input)}`,
    `register ${register}`,
  ];
}

const textOf = (layout, value) => (isCode(layout) ? `code ${value}, ` : "") + valueText(layout, value, value);

const replyText = (layout, { time, value, entry }) =>
  `${time.toFixed(3)} s · reply to the ${entry.by}: ${textOf(layout, value)} · entry ${entry.seq}`;

function draw() {
  const trace = seen.state && traces().byField.get($("plot-field").value);
  if (!trace?.samples.length || !chart.clientWidth) return;
  const { samples, layout } = trace;
  const [span, now] = [Number($("plot-span").value), samples.at(-1).time];
  const start = Math.max(Math.min(samples[0].time, trace.replies[0]?.time ?? Infinity), now - span);
  const end = Number.isFinite(span) ? start + span : Math.max(now, start + 1);
  const earlier = samples.findLastIndex(({ time }) => time < start);
  const shown = samples.slice(Math.max(earlier, 0));
  const replies = trace.replies.filter(({ time }) => time >= start);
  if (!replies.includes(picked)) picked = null;
  const atCursor = cursor === null || !drawn ? null : Math.min(Math.max(drawn.timeAt(cursor), start), now);
  const pointed = picked?.time ?? atCursor;
  const step = shown.findLast(({ time }) => time <= (pointed ?? now))?.step ?? layout.step;
  const picture = { layout: { ...layout, step }, start, end, samples: shown, replies, pointed, picked };
  drawn = { replies, ...drawChart(chart, picture) };
  const times = `from ${start.toFixed(0)} to ${end.toFixed(0)} s`;
  chart.ariaLabel = `${spaced(layout.name)}: input and register ${times}`;
  const parts = [`${(pointed ?? now).toFixed(1)} s`, ...reading(layout, shown, pointed ?? now)];
  write($("plot-reading"), picked ? replyText(layout, picked) : parts.filter(Boolean).join(" · "));
  const { wholeFrom } = traces();
  $("plot-missing").hidden = wholeFrom <= Math.max(now - span, 0);
  write(
    $("plot-missing"),
    `Replies before ${wholeFrom.toFixed(1)} s may be missing: they are no longer kept.`,
  );
}

function choose(key) {
  if (!traces().byField.has(key)) return;
  $("plot-field").value = choice().key = key;
  draw();
}

on("opened", () => {
  const titles = [...traces().byField].map(([key, { wire }]) => [
    key,
    `${wire.bds ?? "AC"} ${spaced(wire.name)}`,
  ]);
  offer($("plot-field"), titles);
  if (choice().key) $("plot-field").value = choice().key;
});

// Until the user chooses, it shows a field that has something to show.
on("state", () => {
  const lively = [...traces().byField].filter(([, { samples }]) => samples.at(-1).input !== null);
  const moving = lively.find(
    ([, { samples }]) => samples.at(-1).input !== (samples.at(-2)?.input ?? samples.at(-1).input),
  );
  if (!choice().key && lively.length) $("plot-field").value = (moving ?? lively[0])[0];
  choice().key ??= moving?.[0];
  draw();
});

function point({ clientX, clientY }) {
  const { left, top } = chart.getBoundingClientRect();
  cursor = clientX - left;
  picked = null;
  let least = REACH;
  for (const reply of drawn?.replies ?? []) {
    const [x, y] = drawn.placeOf(reply);
    const apart = Math.hypot(x - cursor, y - (clientY - top));
    if (apart <= least) [picked, least] = [reply, apart];
  }
  draw();
}

function letGo() {
  [cursor, picked] = [null, null];
  draw();
}

const openPicked = () => picked && openEntry(picked.entry, $("plot-field"));

$("plot-field").addEventListener("change", ({ target }) => choose(target.value));
$("plot-span").addEventListener("change", draw);
$("registers").addEventListener("click", ({ target }) =>
  choose(target.closest("[data-field]")?.dataset.field),
);
$("registers").addEventListener(
  "keydown",
  ({ key, target }) => key === "Enter" && choose(target.dataset.field),
);
chart.addEventListener("pointermove", point);
chart.addEventListener("pointerleave", letGo);
// The circles are drawn anew all the time, so one may not last from the press to the click.
chart.addEventListener("pointerup", ({ button }) => button || openPicked());
$("chart").addEventListener("blur", () => $("entry").open || letGo());
$("chart").addEventListener("keydown", (event) => {
  const move = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (event.key === "Enter") openPicked();
  if (!move || !drawn) return;
  event.preventDefault();
  picked = picked ? (drawn.replies[drawn.replies.indexOf(picked) + move] ?? picked) : drawn.replies.at(-1);
  draw();
});
new ResizeObserver(draw).observe($("chart"));
