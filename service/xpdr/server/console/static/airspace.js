// An airspace: its clock, its scope, its aircraft and its events. Watching changes nothing in it.

import * as actions from "./actions.js";
import { listAircraft, showAircraft } from "./aircraft-list.js";
import { airspacePath, request, view } from "./api.js";
import { clockText, stepWith } from "./clock.js";
import { confirmDeletion } from "./dialogs.js";
import { $, write } from "./dom.js";
import { act, attempt } from "./editing.js";
import { on, tell } from "./events.js";
import { count, minutes } from "./format.js";
import { place } from "./navigation.js";
import { Picture } from "./picture.js";
import { IDLE_MS, poll, refresh, sleep } from "./polling.js";
import { Scope } from "./scope.js";
import { showTimeline } from "./timeline.js";

const POLL_MS = 500;
const RUN_MS = 250;
const scope = new Scope(point);

/** The latest view. It stays while the page is on an aircraft, so that the way back finds the same map. */
let shown = null;
let picture = null;
let pointed = null;
let run = null;

function point(id) {
  if (id === pointed) return;
  scope.point((pointed = id));
  showPointed();
}

function showPointed() {
  const aircraft = picture.aircraft.find(({ id }) => id === pointed);
  showAircraft(aircraft, shown.airspace.time);
}

function showFacts({ name, time, settings, aircraft, expected, slipped }) {
  const manual = settings.clock === "manual";
  const utc = new Date(Date.parse(settings.start) + time * 1000);
  const facts = [
    count(aircraft, "aircraft", "aircraft") + (expected ? `, ${expected.toLocaleString("en")} to come` : ""),
    count(settings.radars.length, "radar"),
    clockText(settings) + (slipped ? ", which has slipped" : ""),
  ];
  write($("airspace-name"), name);
  write($("airspace-facts"), facts.join(" · "));
  write($("airspace-time"), `${time.toFixed(1)} s`);
  $("airspace-time").title = `${minutes(time)}, ${utc.toUTCString()}`;
  $("airspace-steps").hidden = $("airspace-running").hidden = !manual;
  $("next-event").hidden = !manual || !shown.schedule.events.length;
}

function showAbsence(name) {
  const hasEnded = shown?.airspace.name === name;
  if (hasEnded && $("no-airspace").hidden) tell("leaving");
  const why = hasEnded
    ? `Airspace ${name} has ended; this is its last picture.`
    : `There is no airspace ${name}.`;
  write($("no-airspace-why"), `${why} One of that name will show here as soon as it is made.`);
  $("no-airspace").hidden = false;
  $("sky").hidden = !hasEnded;
  $("airspace-controls").inert = true;
  if (hasEnded) scope.show(picture, 0);
  return IDLE_MS;
}

function show(answer) {
  const isNew = answer.instance !== shown?.instance;
  if (isNew) {
    tell("leaving");
    [picture, pointed] = [new Picture(), null];
  }
  const wasEmpty = !picture.placed.length;
  const { time, settings } = answer.airspace;
  picture.take((shown = answer));
  $("no-airspace").hidden = true;
  $("sky").hidden = $("airspace-controls").inert = false;
  showFacts(answer.airspace);
  showTimeline(answer.schedule, time);
  listAircraft(picture.aircraft);
  showPointed();
  scope.show(picture, settings.clock === "real" ? settings.speed : 0);
  if (isNew || (wasEmpty && picture.placed.length)) scope.fit();
  return POLL_MS;
}

export function showAirspace(name) {
  $("airspace").hidden = false;
  $("sky").hidden = $("no-airspace").hidden = true;
  poll(
    () => view(airspacePath(name)),
    (answer) => (answer.instance ? show(answer) : showAbsence(name)),
  );
}

/** Steps a manual clock on and on, until it is paused or the page moves on. */
async function runClock() {
  const own = (run = {});
  write($("airspace-run"), "Pause");
  for (let last = performance.now() - RUN_MS; run === own;) {
    const real = Math.min(performance.now() - last, IDLE_MS);
    last = performance.now();
    const step = actions.advanceAirspace(
      shown.airspace.name,
      Math.round(real * $("airspace-speed").value) / 1000,
    );
    if (!(await attempt($("airspace-run"), () => request(step.method, step.path, step.body)))) pause();
    await Promise.all([refresh(), sleep(RUN_MS)]);
  }
}

function pause() {
  run = null;
  write($("airspace-run"), "Run");
}

const advance = (seconds) => actions.advanceAirspace(shown.airspace.name, seconds);

on("leaving", pause);
stepWith($("airspace-steps"), advance);
$("airspace-run").addEventListener("click", () => (run ? pause() : runClock()));
$("next-event").addEventListener("click", ({ target }) => {
  const wait = shown.schedule.events[0].at - shown.airspace.time;
  act(target, advance(Number(wait.toFixed(9))));
});
$("start-sky").addEventListener("click", ({ target }) => {
  const clock = $("sky-manual").checked ? { clock: "manual" } : {};
  act(target, actions.createAirspace(place().name, { built_in: true, ...clock }));
});
$("delete-airspace").addEventListener("click", ({ target }) => {
  const { name } = shown.airspace;
  confirmDeletion(
    `airspace ${name}`,
    "Its aircraft go with it, and whatever is connected to them is cut off.",
    () => act(target, actions.removeAirspace(name)),
  );
});
$("aircraft-filter").addEventListener("input", () => listAircraft(picture.aircraft));
for (const name of ["pointerover", "focusin"]) {
  $("aircraft-list").addEventListener(name, ({ target }) => {
    const link = target.closest("a");
    if (link) point(link.dataset.aircraft);
  });
}
$("zoom-in").addEventListener("click", () => scope.view.zoomIn());
$("zoom-out").addEventListener("click", () => scope.view.zoomOut());
$("zoom-fit").addEventListener("click", () => scope.fit());
