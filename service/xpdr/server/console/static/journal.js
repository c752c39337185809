// The journal as it is written, the latest first.

import { $, el, offer, write } from "./dom.js";
import { attempt } from "./editing.js";
import { cardsOf, textOf } from "./entries.js";
import { on } from "./events.js";
import { count } from "./format.js";
import { Rows, showEntry } from "./rows.js";
import { seen } from "./watch.js";

/** Characters of the entries' lines: about 40,000 entries, or fewer long ones. */
const KEPT = 8_000_000;
const PAGE = 100;
const RECORDING_VERSION = 1;

let all = [];
let characters = 0;
let kinds = new Set();
let frozen = null;
let arrived = 0;
/** How many matching entries are newer than the page on show. */
let skipped = 0;
let outdated = true;

function rowOf({ entry: { seq, time, kind, damaged }, text }) {
  const numbers = [seq ?? "", time?.toFixed(3) ?? ""].map((each) =>
    el("td", { class: "number mono quiet", title: each }, `${each}`),
  );
  const what = el("td", { class: "mono", title: text }, el("p", {}, text));
  return el("tr", { class: damaged && "damaged" }, numbers, el("td", {}, kind), what);
}

const rows = new Rows($("entries"), rowOf, async ({ entry }) => {
  const { made } = seen;
  const cards = await attempt($("journal-pause"), () => cardsOf(entry));
  const title = entry.seq ? `entry ${entry.seq}, at ${entry.time.toFixed(3)} s` : "lost entries";
  if (cards && made === seen.made) showEntry(title, cards.result);
});

function matching() {
  const terms = $("journal-filter").value.toLowerCase().split(/\s+/).filter(Boolean);
  const wanted = $("journal-kind").value;
  return (frozen ?? all).filter(
    ({ entry, plain }) => (!wanted || entry.kind === wanted) && terms.every((term) => plain.includes(term)),
  );
}

function draw() {
  outdated = false;
  offer($("journal-kind"), [["", "all kinds"], ...[...kinds].sort().map((kind) => [kind, kind])]);
  const found = matching();
  const end = found.length - skipped;
  rows.show(found.slice(Math.max(end - PAGE, 0), end).reverse());
  const { length } = frozen ?? all;
  const total = count(length, "entry", "entries");
  const notes = [
    found.length < length ? `${found.length.toLocaleString("en")} of ${total}` : total,
    found.length > PAGE && `page ${skipped / PAGE + 1} of ${Math.ceil(found.length / PAGE)}`,
    frozen && `paused, ${arrived.toLocaleString("en")} new`,
  ];
  write($("journal-count"), notes.filter(Boolean).join(" · "));
  write($("journal-pause"), frozen ? "Resume" : "Pause");
  $("journal-newer").hidden = $("journal-older").hidden = found.length <= PAGE;
  $("journal-newer").ariaDisabled = skipped === 0;
  $("journal-older").ariaDisabled = end <= PAGE;
}

function pause(paused) {
  [frozen, arrived, skipped] = [paused ? [...all] : null, 0, 0];
}

/** Pages would slide as entries come, so turning one pauses. */
function turn({ target }, by) {
  if (target.ariaDisabled === "true") return;
  if (!frozen) pause(true);
  skipped += by;
  draw();
  $("entries").closest(".scroll").scrollTop = 0;
}

function refilter() {
  skipped = 0;
  draw();
}

/** The rows of all pages, as a recording that `xpdr replay` takes. */
function download() {
  const { id, made, profile } = seen;
  const lines = [
    JSON.stringify({ kind: "recording", version: RECORDING_VERSION }),
    JSON.stringify({ kind: "transponder", id, ...made, toml: profile.toml }),
    ...matching().map(({ entry }) => entry.line),
    JSON.stringify({ kind: "end" }),
  ];
  const href = URL.createObjectURL(new Blob([lines.join("\n"), "\n"], { type: "application/x-ndjson" }));
  el("a", { href, download: `${id}-journal.jsonl` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

on("opened", () => {
  [all, characters, kinds] = [[], 0, new Set()];
  pause(false);
  draw();
});

on("entry", (entry) => {
  const text = textOf(entry);
  all.push({ entry, text, plain: `${entry.kind} ${text}`.toLowerCase() });
  characters += entry.line.length;
  if (characters > KEPT)
    for (const old of all.splice(0, Math.ceil(all.length / 10))) characters -= old.entry.line.length;
  kinds.add(entry.kind);
  arrived += 1;
  outdated = true;
});

on("state", () => outdated && draw());

$("journal-filter").addEventListener("input", refilter);
$("journal-kind").addEventListener("change", refilter);
$("journal-pause").addEventListener("click", () => {
  pause(!frozen);
  draw();
});
$("journal-older").addEventListener("click", (event) => turn(event, PAGE));
$("journal-newer").addEventListener("click", (event) => turn(event, -PAGE));
$("journal-download").addEventListener("click", download);
