// Frames and words taken apart, field by field.

import { get } from "./api.js";
import { el } from "./dom.js";
import { decode, sentence, spaced, valueText } from "./format.js";
import { seen, titleOf } from "./seen.js";
import { hasOddParity, labelOf, partOf, PARTS, statusOf } from "./words.js";

const CONTENTS = ["MB", "MV"];
const ALL_CALL = 11;

function partRow({ name, first, last, code, meaning }) {
  const bits = el("td", { class: "mono bits" }, code);
  const place = el("td", { class: "quiet number" }, first === last ? `${first}` : `${first}-${last}`);
  return el("tr", {}, el("th", { scope: "row" }, name), place, bits, el("td", {}, meaning));
}

export const contentRow = (name, text) =>
  el("tr", { class: "content" }, el("td", { colspan: 3 }, spaced(name)), el("td", {}, text));

/** The rows for what 56 bits hold: each field, and then what several say together. */
function contentRows({ bds, message, mb, values, meanings }) {
  const layout = seen.layouts.get(bds) ?? seen.messageLayouts.find(({ name }) => name === message);
  const fields = (layout?.fields ?? []).filter(({ name }) => name in values);
  const textOf = (field, value = values[field.name]) =>
    value === null ? "empty" : valueText(field, value, decode(field, mb).code);
  const texts = Object.fromEntries(fields.map((field) => [field.name, textOf(field)]));
  return Object.entries({ ...texts, ...meanings }).map(([name, text]) => contentRow(titleOf(name), text));
}

/** The keys by which the service decodes a frame of the transponder on show. */
const sender = ({ near }) => ({ id: seen.id, ...(near && { latitude: near[0], longitude: near[1] }) });

const formatOf = (frame) => parseInt(frame.slice(0, 2), 16) >> 3;

/** Whether the link has made the reply say what the transponder did not mean. */
export const isFalse = ({ damaged, misheard }) => Boolean(damaged || misheard);

/** Most of a radar's all-calls are meant for others, so silence is the usual answer. */
export const isPassedOver = ({ by, frame, p4, reply }) =>
  by === "radar" && !reply && (frame ? formatOf(frame) === ALL_CALL : p4 !== "none");

export function card(title, hex, rows, warning) {
  const head = el("header", {}, el("h3", {}, title), hex && el("span", { class: "mono mb" }, hex));
  const problem = warning && el("p", { class: "problem" }, warning);
  return el("article", { class: "frame" }, head, problem, el("table", {}, el("tbody", {}, rows)));
}

function harmText({ damaged, misheard, bds, mode, p4 }) {
  const parity =
    mode && p4 !== "long"
      ? "Damaged: the link flipped a bit, and this reply has no parity to show it."
      : "Damaged: its parity is wrong, so a receiver would drop it.";
  const texts = [
    misheard &&
      `Wrong register: a link fault gave ${misheard} in place of ${bds}. A tool would take it for ${bds}; ` +
        `below it is read as ${misheard}.`,
    damaged && `${parity} Any value below may be false.`,
  ];
  return texts.filter(Boolean).join(" ") || null;
}

function packetCard({ direction, summary, fields }) {
  const node = card(`Dataflash ${direction}`, null, fields.map(partRow));
  node.classList.add("packet");
  node.firstChild.after(el("p", {}, sentence(summary)));
  return node;
}

/** A journal entry's two frames, and the packets in them. */
export async function exchangeCards(entry) {
  const given = { ...entry, holds: entry.misheard ?? entry.carried };
  const keys = ["frame", "mode", "p4", "reply", "holds"].filter((key) => given[key]);
  const query = { ...Object.fromEntries(keys.map((key) => [key, given[key]])), ...sender(entry) };
  const { uplink, reply, contents } = await get("v1/console/exchange", query);
  const replyRows = reply.flatMap((part) => [
    partRow(part),
    ...(CONTENTS.includes(part.name) && contents ? contentRows(contents) : []),
  ]);
  const { by, time, broadcast, delay, silence } = entry;
  const title = ["Reply", broadcast && `a broadcast of ${entry.mb.slice(0, 2)}`, delay && `${delay} s late`];
  return [
    card(`Uplink from the ${by} at ${time.toFixed(3)} s`, entry.frame, uplink.map(partRow)),
    entry.reply
      ? card(title.filter(Boolean).join(", "), entry.reply, replyRows, harmText(entry))
      : el("p", { class: isPassedOver(entry) ? "hint" : "problem" }, `No reply: ${silence}`),
    ...(entry.packets ?? []).map(packetCard),
  ];
}

export async function squitterCards(squitter) {
  const { kind, frame } = squitter;
  const head = [contentRow("DF", `${formatOf(frame)}`), contentRow("address", frame.slice(2, 8))];
  const contents =
    formatOf(frame) !== ALL_CALL && (await get("v1/console/squitter", { frame, ...sender(squitter) }));
  return [card(kind, frame, [...head, ...(contents.mb ? contentRows(contents) : [])])];
}

export function wordCard(word, bus) {
  const label = labelOf(word);
  const port = seen.profile.labels.find((each) => each.bus === bus && each.label === label);
  const meanings = {
    parity: hasOddParity(word) ? "odd: good" : "even: bad",
    SSM: port && spaced(statusOf(word, port.format)),
    data: port?.format.toUpperCase(),
    label: `${label} in octal: ${port?.name ?? "not on this bus"}`,
  };
  const rows = Object.entries(PARTS).map(([name, [first, last]]) =>
    partRow({ name, first, last, code: partOf(word, [first, last]), meaning: meanings[name] }),
  );
  return card(`Label ${label} on ${bus}`, word, rows);
}
