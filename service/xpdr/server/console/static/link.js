// Interrogations, the scanner, and what the transponder has to announce.

import * as actions from "./actions.js";
import { $, offer, write } from "./dom.js";
import { Editable } from "./editing.js";
import { on } from "./events.js";
import { count } from "./format.js";
import { ask } from "./latest-exchange.js";
import { explain } from "./notes.js";
import { act } from "./queue.js";
import { seen } from "./seen.js";

const SCANNER_PERIOD = 6;

/** What a format can ask for: a key for the list, its text, and the request's keys. */
export const registers = (keysFor) =>
  seen.state.registers.map(({ bds }) => {
    const name = seen.layouts.get(bds)?.name ?? seen.messages[bds] ?? "";
    return [bds, `${bds} ${name}`, keysFor?.(bds)];
  });
const commB = () => [
  ...registers((bds) => ({ bds })),
  ["short", "no register: a short reply", { rr: 0 }],
  ["pending", "the broadcast or message (RR=16)", { rr: 16 }],
];
const airToAir = () => [
  ["plain", "a short reply", {}],
  ["acquisition", "its greatest airspeed (AQ=1)", { aq: 1 }],
  ...registers((ds) => ({ rl: 1, ds })).map(([bds, ...rest]) => [`ds-${bds}`, ...rest]),
];
const coordination = () => [["advisory", "its advisory (MU=30)", { rl: 1, mu: "30000000000000" }]];
const pulses = () => [
  ["no-p4", "no P4", {}],
  ["short-p4", "short P4: Mode A/C units only", { p4: "short" }],
  ["long-p4", "long P4: the A/C/S all-call", { p4: "long" }],
];
const nothing = () => [];

/** Each format: its name, its keys, and what it can ask for. */
const FORMATS = new Map([
  ["4", ["UF4 altitude", { uf: 4 }, commB]],
  ["5", ["UF5 identity", { uf: 5 }, commB]],
  ["20", ["UF20 Comm-A, altitude", { uf: 20 }, commB]],
  ["21", ["UF21 Comm-A, identity", { uf: 21 }, commB]],
  ["11", ["UF11 all-call", { uf: 11 }, nothing]],
  ["0", ["UF0 ACAS, short", { uf: 0 }, airToAir]],
  ["16", ["UF16 ACAS, long", { uf: 16 }, coordination]],
  ["A", ["Mode A", { mode: "A" }, pulses]],
  ["C", ["Mode C", { mode: "C" }, pulses]],
  ["frame", ["A whole frame", {}, nothing]],
]);

/** The scanner's settings, for when it is switched on again. */
let lastScanner = null;
/** The format that is chosen stays from one transponder to the next, unless only one of them has Mode S. */
let hadModeS = true;

function request() {
  if (!$("ask-frame").hidden) return { frame: $("ask-frame").value.replace(/[\s*;]/g, "") };
  const [, keys, choices] = FORMATS.get($("ask-format").value);
  return { ...keys, ...choices()[$("ask-for").selectedIndex]?.[2] };
}

function offerChoices() {
  const [, , choices] = FORMATS.get($("ask-format").value);
  offer($("ask-for"), choices(), seen.state.settings.registers.at(-1));
  $("ask-for").hidden = choices === nothing;
}

function broadcastText({ broadcast, broadcasts_waiting: waiting, air_initiated: messages, reservation }) {
  const parts = ["none"];
  if (broadcast) {
    const left = broadcast.remaining === null ? "interrupted" : `${broadcast.remaining.toFixed(1)} s left`;
    parts[0] = `DR ${broadcast.dr}, ${broadcast.mb}, ${left}`;
  }
  if (waiting) parts.push(`${waiting} more waiting`);
  if (messages.length) parts.push(`${count(messages.length, "air-initiated message")} waiting`);
  if (reservation) {
    const { iis, remaining } = reservation;
    parts.push(
      remaining === null ? `directed to II ${iis}` : `reserved by II ${iis}, ${remaining.toFixed(1)} s left`,
    );
  }
  return parts.join(" · ");
}

function sampleText({ next_sample: due, time }) {
  return due === null
    ? "of register 17, once it has a bit set"
    : `of register 17, in ${(due - time).toFixed(1)} s`;
}

const scanner = new Editable($("scanner"), (control) =>
  act(control, control.checked ? actions.startScanner(seen.id, lastScanner) : actions.stopScanner(seen.id)),
);

offer(
  $("ask-format"),
  [...FORMATS].map(([key, [text]]) => [key, text]),
);

function followFormat() {
  $("ask-frame").hidden = $("ask-format").value !== "frame";
  explain($("ask-frame"), null);
  offerChoices();
}

$("ask-format").addEventListener("change", followFormat);

$("ask").addEventListener("submit", (event) => {
  event.preventDefault();
  const keys = request();
  ask($("ask-frame").hidden ? $("ask-format") : $("ask-frame"), `ask ${actions.told(keys)}`, () => [keys]);
});

on("opened", ({ made, state: { settings } }) => {
  lastScanner = made.settings.radar ?? { period: SCANNER_PERIOD, registers: ["20", ...settings.registers] };
  if (settings.mode_s === hadModeS) return;
  hadModeS = settings.mode_s;
  $("ask-format").value = hadModeS ? "4" : "A";
  followFormat();
});

on("entry", (entry) => (lastScanner = entry.radar ?? lastScanner));

on("state", (state) => {
  offerChoices();
  write($("broadcast"), broadcastText(state));
  write($("next-sample"), sampleText(state));
  lastScanner = state.settings.radar ?? lastScanner;
  scanner.show(state.settings.radar !== null);
  $("scanner").parentElement.title = `Every ${lastScanner.period} s, for ${lastScanner.registers.join(" ")}`;
});
