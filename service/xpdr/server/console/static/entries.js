// A journal entry in a line of words, and field by field.

import { card, contentRow, exchangeCards, wordCard } from "./exchange.js";
import { count, rounded, spaced } from "./format.js";

const plain = (value) => (typeof value === "object" ? JSON.stringify(value) : `${value}`);

const given = (keys) => Object.entries(keys).filter(([, value]) => value !== null);

export const keysOf = (keys) =>
  given(keys)
    .map(([key, value]) => `${key} ${plain(value)}`)
    .join(", ");

/** Without what every entry has. */
const own = ({ seq, time, time_ns, kind, line, ...keys }) => keys;

/** Stands for entries that the page does not have. A recording has the same line. */
export function lostEntry(lost) {
  const entry = { kind: "lost", count: lost };
  return { ...entry, line: JSON.stringify(entry) };
}

function exchangeText({ by, frame, mode, reply, bds, mb, broadcast, packets = [], ...link }) {
  const pending = broadcast ? `the broadcast of ${mb.slice(0, 2)}` : "the pending message";
  const wanted = bds ? ` for ${bds === "00" ? pending : bds}` : "";
  const marks = [
    link.damaged && "damaged",
    link.misheard && `wrong register ${link.misheard}`,
    link.delay && `${link.delay} s late`,
  ].filter(Boolean);
  const asked = `${by}${wanted}${marks.length ? `, ${marks.join(", ")}` : ""}`;
  const frames = `${frame || `Mode ${mode}`} → ${reply ?? `no reply: ${link.silence}`}`;
  return [`${asked}: ${frames}`, ...packets.map(({ summary }) => summary)].join("; ");
}

function loadText({ bds, mb, summary }) {
  const load = `register ${bds} ${mb ? `loaded with ${mb}` : "given back"}`;
  return summary ? `${summary} (${load})` : load;
}

/** A kind that has no line here is shown by its keys. */
const LINES = {
  words: ({ bus, words, count: sent }) => `${count(sent, "word")} on ${bus}: ${words.join(" ")}`,
  generate: ({ bus, label, word, value, status, interval }) =>
    `${bus} ${label}: ${word} = ${value === null ? "?" : rounded(value, 4)} every ${interval} s` +
    (status === "normal" ? "" : `, ${spaced(status)}`),
  stop: ({ bus, label }) => `${label ? `label ${label}` : "all labels"}${bus ? ` on ${bus}` : ""}`,
  interrogate: exchangeText,
  flight: ({ flying }) => (flying ? "started" : "stopped"),
  cue: ({ values, controls }) =>
    Object.entries(values)
      .map(([name, value]) => `${name} ${value === null ? "ends" : rounded(value, 4)}`)
      .concat(controls ? keysOf(controls) : [])
      .join(", "),
  controls: ({ controls }) => keysOf(controls),
  faults: ({ faults }) => faults.join(", ") || "none",
  link: ({ link }) => keysOf(link),
  radar: ({ radar }) => (radar ? `every ${radar.period} s, for ${radar.registers.join(" ")}` : "off"),
  dataflash: ({ iis, number, bds, ci, detail }) =>
    `II ${iis}, contract ${number} on ${bds}: ${detail}${ci === null ? "" : ` (CI ${ci})`}`,
  load: loadText,
  reset: () => "the power was cycled",
  lost: ({ count: lost }) => `Missing here, no longer kept: ${count(lost, "entry", "entries")}`,
};

export const textOf = (entry) => (LINES[entry.kind] ?? keysOf)(own(entry));

function keysCard(entry) {
  const isGroup = (value) => typeof value === "object" && !Array.isArray(value);
  const pairs = given(own(entry)).flatMap(([key, value]) =>
    isGroup(value) ? given(value).map(([name, each]) => [`${key}: ${name}`, each]) : [[key, value]],
  );
  return card(
    entry.kind,
    null,
    pairs.map(([key, value]) => contentRow(key, plain(value))),
  );
}

const CARDS = {
  interrogate: exchangeCards,
  words: ({ words, bus }) => words.map((word) => wordCard(word, bus)),
  generate: (entry) => [keysCard(entry), wordCard(entry.word, entry.bus)],
};

export const cardsOf = async (entry) => (await CARDS[entry.kind]?.(entry)) ?? [keysCard(entry)];
