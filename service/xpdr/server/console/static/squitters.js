// The squitters as they are sent, the latest first. Hearing them moves no clock.

import { $, el, offer, write } from "./dom.js";
import { on } from "./events.js";
import { squitterCard } from "./exchange.js";
import { Rows, showEntry } from "./rows.js";
import { seen } from "./watch.js";

const KEPT = 1000;
const SHOWN = 50;

let heard = [];
let frozen = null;

const rowOf = ({ time, name, frame }) =>
  el(
    "tr",
    {},
    el("td", { class: "number mono quiet" }, time.toFixed(3)),
    el("td", { title: name }, name),
    el("td", { class: "mono" }, frame),
  );

const rows = new Rows($("squitter-list"), rowOf, (squitter) =>
  showEntry(`squitter at ${squitter.time.toFixed(3)} s`, [squitterCard(squitter)]),
);

function silence({ settings, controls }) {
  if (!settings.adsb) return "ADS-B is off, so these registers are not sent.";
  if (controls.mode === "standby" || controls.mode === "off") return `None is sent in mode ${controls.mode}.`;
  return settings.clock === "manual" ? "They are sent as the clock is stepped." : "";
}

function draw() {
  const all = frozen ?? heard;
  const names = [...new Set(all.map(({ name }) => name))].sort();
  offer($("squitter-kind"), [["", "all kinds"], ...names.map((name) => [name, name])]);
  const wanted = $("squitter-kind").value;
  rows.show(
    all
      .filter(({ name }) => !wanted || name === wanted)
      .slice(-SHOWN)
      .reverse(),
  );
  write($("squitter-pause"), frozen ? "Resume" : "Pause");
  write($("squitter-note"), `The latest ${SHOWN}${frozen ? ", paused" : ""}. ${silence(seen.state)}`);
}

on("opened", () => ([heard, frozen] = [[], null]));
on("squitter", (squitter) => heard.push(squitter) > KEPT && heard.shift());
on("state", draw);

$("squitter-kind").addEventListener("change", draw);
$("squitter-pause").addEventListener("click", () => {
  frozen = frozen ? null : [...heard];
  draw();
});
