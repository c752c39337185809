// The squitters as they are sent, the latest first. Hearing them moves no clock.

import { $, el, write } from "./dom.js";
import { on } from "./events.js";
import { squitterCards } from "./exchange.js";
import { Log, showCards } from "./log.js";

const KEPT = 10_000;

const gapUpTo = ({ time }) => ({ time, gap: `Squitters up to ${time.toFixed(3)} s are missing here` });

const rowOf = ({ time, kind, frame }) =>
  el(
    "tr",
    {},
    el("td", { class: "number mono quiet" }, time.toFixed(3)),
    el("td", { title: kind }, kind),
    el("td", { class: "mono" }, frame),
  );

const log = new Log("squitter", $("squitter-list"), {
  nouns: ["squitter"],
  page: 50,
  room: KEPT,
  rowOf,
  gapFor: (dropped) => gapUpTo(dropped.at(-1)),
  open: (squitter, control) =>
    showCards(control, `squitter at ${squitter.time.toFixed(3)} s`, () => squitterCards(squitter)),
});

function silence({ settings, controls }) {
  if (!settings.adsb) return "ADS-B is off, so these registers are not sent.";
  if (controls.mode === "standby" || controls.mode === "off") return `None is sent in mode ${controls.mode}.`;
  return settings.clock === "manual" ? "They are sent as the clock is stepped." : "Click a row to open it.";
}

on("squitter", (squitter) => log.add(squitter.frame ? squitter : gapUpTo(squitter)));
on("state", (state) => write($("squitter-note"), silence(state)));
