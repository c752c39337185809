// An airspace: its clock, its scope, its aircraft and its events. Watching changes nothing in it.

import * as actions from "./actions.js";
import { listAircraft, showAircraft } from "./aircraft-list.js";
import { airspacePath, get, request, view } from "./api.js";
import { clockText, stepWith } from "./clock.js";
import { confirmLoss } from "./dialogs.js";
import { $, write } from "./dom.js";
import { on, tell } from "./events.js";
import { updateFleet } from "./fleet.js";
import { count, minutes } from "./format.js";
import { place } from "./navigation.js";
import { explain } from "./notes.js";
import { Picture } from "./picture.js";
import { IDLE_MS, poll, refresh, sleep } from "./polling.js";
import { act, actBy, attempt, inTurn, send } from "./queue.js";
import { Scope } from "./scope.js";
import { showTimeline } from "./timeline.js";
import { showWeather } from "./weather.js";

const POLL_MS = 500;
const RUN_MS = 250;
const LOSS = "Its aircraft go with it, and whatever is connected to them is cut off.";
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
  showAircraft(aircraft, shown.airspace.time, picture.radars.length > 0);
}

function showFacts({ name, time, settings, aircraft, expected, slipped }) {
  const manual = settings.clock === "manual";
  const utc = new Date(Date.parse(settings.start) + time * 1000);
  const facts = [
    count(aircraft, "aircraft", "aircraft") + (expected ? `, ${expected.toLocaleString("en")} to come` : ""),
    settings.radars.length && count(settings.radars.length, "radar"),
    settings.receivers.length && count(settings.receivers.length, "receiver"),
    clockText(settings) + (slipped ? ", which has slipped" : ""),
  ];
  write($("airspace-name"), name);
  write($("airspace-facts"), facts.filter(Boolean).join(" · "));
  write($("airspace-time"), `${time.toFixed(1)} s`);
  $("airspace-time").title = `${minutes(time)}, ${utc.toUTCString()}`;
  $("airspace-steps").hidden = $("airspace-running").hidden = !manual;
  $("next-event").hidden = !manual || !shown.schedule.events.length;
}

/** It explains only the marks that this airspace can have. */
function showKey({ airspace: { settings }, aircraft, reach_feet: feet }) {
  const hasRadars = settings.radars.length > 0;
  $("key-plot").hidden = !hasRadars;
  $("key-mode-ac").hidden = !hasRadars || aircraft.every(({ mode_s: hasModeS }) => hasModeS);
  $("key-adsb").hidden = aircraft.every(({ adsb_version: version }) => version === null);
  $("key-versions").hidden = !picture.aircraft.some(({ tag }) => tag.startsWith("v"));
  $("key-receiver").hidden = !settings.receivers.length;
  write($("key-reach"), feet.toLocaleString("en"));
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
    updateFleet();
  }
  const wasEmpty = !picture.placed.length;
  const { time, settings } = answer.airspace;
  picture.take((shown = answer));
  $("no-airspace").hidden = true;
  $("sky").hidden = $("airspace-controls").inert = false;
  showFacts(answer.airspace);
  showKey(answer);
  showWeather(settings.weather);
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
    if (!(await inTurn($("airspace-run"), null, () => request(step.method, step.path, step.body)))) pause();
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
  const { name } = shown.airspace;
  // Steps may be waiting before this one, so the next event is looked up when its turn has come.
  actBy(target, `${name}: to the next event`, async () => {
    const [{ time }, { events }] = [
      await get(airspacePath(name)),
      await get(`${airspacePath(name)}/schedule`),
    ];
    if (events.length) await send(actions.advanceAirspace(name, Number((events[0].at - time).toFixed(9))));
  });
});

/** The control that made it goes, so the focus moves on to the clock. */
async function make(control, name, keys) {
  const isMade = await act(control, actions.createAirspace(name, keys));
  if (isMade && place().name === name) $(keys.clock ? "airspace-run" : "scope").focus();
}

async function load(control, file) {
  const { name } = place();
  explain(control, null);
  const keys = await attempt(control, () =>
    request("POST", "v1/console/scenario", file).catch((error) => {
      throw Object.assign(error, { message: `${file.name}: ${error.message}` });
    }),
  );
  if (!keys || place().name !== name) return;
  if (!$("no-airspace").hidden) return make(control, name, { ...keys.result, replace: false });
  const loss = `${file.name} takes its place, at 0 s. ${LOSS}`;
  confirmLoss("Replace", `airspace ${name}`, loss, () => make(control, name, keys.result));
}

$("start-sky").addEventListener("click", ({ target }) =>
  make(target, place().name, { built_in: true, ...($("sky-manual").checked && { clock: "manual" }) }),
);
for (const button of document.querySelectorAll(".loads"))
  button.addEventListener("click", () => $("scenario-file").click());
$("scenario-file").addEventListener("change", ({ target }) => {
  const [file] = target.files;
  target.value = ""; // The same file, edited, can then be chosen again.
  if (file) load($($("no-airspace").hidden ? "load-again" : "load-first"), file);
});
$("delete-airspace").addEventListener("click", ({ target }) => {
  const { name } = shown.airspace;
  confirmLoss("Delete", `airspace ${name}`, LOSS, async () => {
    if (await act(target, actions.removeAirspace(name))) $("start-sky").focus();
  });
});
for (const name of ["pointerover", "focusin"]) {
  $("aircraft-list").addEventListener(name, ({ target }) => {
    const link = target.closest("a");
    if (link) point(link.dataset.aircraft);
  });
}
$("zoom-in").addEventListener("click", () => scope.view.zoomIn());
$("zoom-out").addEventListener("click", () => scope.view.zoomOut());
$("zoom-fit").addEventListener("click", () => scope.fit());
