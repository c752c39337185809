// The journal as it is written, the latest first.

import { $, el } from "./dom.js";
import { cardsOf, lostEntry, textOf } from "./entries.js";
import { on } from "./events.js";
import { isFalse } from "./exchange.js";
import { Log, showCards } from "./log.js";
import { seen } from "./seen.js";

/** Characters of the entries' lines: about 40,000 entries, or fewer long ones. */
const KEPT = 8_000_000;
const RECORDING_VERSION = 1;
/** A word, an MB or a frame; or the reply of Mode A or C. */
const HEX = /\b[\dA-F]{8,}\b|(?<=→ )[\dA-F]{4}\b/g;
/** Only a term as long as an address is looked for inside hex. A shorter one would turn up by chance. */
const ADDRESS_LENGTH = 6;

function itemOf(entry) {
  const text = textOf(entry);
  if (entry.kind === "lost") return { entry, gap: text };
  const plain = `${entry.kind} ${text.replace(HEX, "")}`.toLowerCase();
  const hex = (text.match(HEX) ?? []).join(" ").toLowerCase();
  return { entry, text, plain, hex, kind: entry.kind, weight: entry.line.length };
}

function rowOf({ entry, text }) {
  const numbers = [entry.seq, entry.time.toFixed(3)].map((each) =>
    el("td", { class: "number mono quiet", title: each }, `${each}`),
  );
  const what = el("td", { class: "mono", title: text }, el("p", {}, text));
  return el("tr", { class: isFalse(entry) && "damaged" }, numbers, el("td", {}, entry.kind), what);
}

/** A term finds the entry of that number, and text. Digits find a number only from its start. */
function finder(term) {
  const escaped = term.replace(/[^\w]/g, "\\$&");
  const inText = new RegExp(/^\d/.test(term) ? `(?<![\\d.a-f])${escaped}` : escaped);
  const inHex = (hex) =>
    term.length < ADDRESS_LENGTH ? hex === term || hex.endsWith(` ${term}`) : hex.includes(term);
  return ({ entry, plain, hex }) =>
    term.replace("#", "") === `${entry.seq}` || inText.test(plain) || inHex(hex);
}

function filter() {
  const finders = $("journal-filter").value.toLowerCase().split(/\s+/).filter(Boolean).map(finder);
  return (item) => finders.every((finds) => finds(item));
}

export const openEntry = (entry, control) =>
  showCards(control, `entry ${entry.seq}, at ${entry.time.toFixed(3)} s`, () => cardsOf(entry));

const log = new Log("journal", $("entries"), {
  nouns: ["entry", "entries"],
  page: 100,
  room: KEPT,
  rowOf,
  filter,
  gapFor: (dropped) =>
    itemOf(lostEntry(dropped.reduce((sum, { gap, entry }) => sum + (gap ? entry.count : 1), 0))),
  open: ({ entry }, control) => openEntry(entry, control),
});

/** The rows of all pages, as a recording that `xpdr replay` takes. */
function download() {
  const { id, made, profile } = seen;
  const lines = [
    JSON.stringify({ kind: "recording", version: RECORDING_VERSION }),
    JSON.stringify({ kind: "transponder", id, ...made, toml: profile.toml }),
    ...log.matching().map(({ entry }) => entry.line),
    JSON.stringify({ kind: "end" }),
  ];
  const href = URL.createObjectURL(new Blob([lines.join("\n"), "\n"], { type: "application/x-ndjson" }));
  el("a", { href, download: `${id}-journal.jsonl` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

on("entry", (entry) => log.add(itemOf(entry)));
$("journal-filter").addEventListener("input", () => log.refilter());
$("journal-download").addEventListener("click", download);
