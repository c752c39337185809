// The pilot's panel, the advisory, the clock and the built-in flight.

import * as actions from "./actions.js";
import { clockText, stepWith } from "./clock.js";
import { $, write } from "./dom.js";
import { Editable } from "./editing.js";
import { on } from "./events.js";
import { minutes, spaced } from "./format.js";
import { linkTo } from "./navigation.js";
import { act } from "./queue.js";
import { seen } from "./seen.js";

const SILENCES = {
  on: "No altitude is sent",
  standby: "Standby: it sends nothing",
  off: "Off: it sends and hears nothing",
};

/** The settings that the heading gives in its own words, or that have a panel. */
const TOLD = "address profile clock speed acas dataflash mode_s controls faults link radar journal settled";

const knobs = Object.entries({
  mode: "mode",
  source: "source",
  squawk: "squawk",
  flight_id: "flight-id",
  on_ground: "on-ground",
  acas_mode: "acas-mode",
}).map(([key, id]) => {
  const commit = (control) => {
    const value = control.type === "checkbox" ? control.checked : control.value.trim();
    return act(control, actions.controls(seen.id, { [key]: value }));
  };
  return [key, new Editable($(id), commit)];
});

const advisory = new Editable($("advisory"), (control) => {
  const sense = control.value;
  return act(
    control,
    sense ? actions.advise(seen.id, sense, seen.advisories[sense]) : actions.endAdvisory(seen.id),
  );
});

function senseOf({ registers }) {
  const held = registers.find(({ bds, loaded }) => bds === actions.ADVISORY && loaded);
  if (!held) return "";
  return Object.keys(seen.advisories).find((sense) => seen.advisories[sense] === held.mb) ?? "other";
}

function onClick(button, action) {
  button.addEventListener("click", () => act(button, action(seen.id)));
}

onClick($("ident"), (id) => actions.controls(id, { ident: true }));
onClick($("reset"), actions.reset);
onClick($("welcome-fly"), actions.startFlight);
onClick($("fly"), (id) => (seen.flight.flying ? actions.stopFlight(id) : actions.startFlight(id)));
stepWith($("steps"), (seconds) => actions.advance(seen.id, seconds));

const isInSky = () => seen.id.includes(":");

function flightText({ flying, elapsed, duration }, manual) {
  if (!flying) return "";
  const whole = duration ? ` of ${minutes(duration)}` : isInSky() ? " on its own route" : "";
  return `Flight ${minutes(elapsed)}${whole}${manual ? "; step the clock to fly on" : ""}`;
}

/** The other settings that differ from their defaults. */
function statedTexts({ adsb, identity, ...others }) {
  const { version, ...ofAdsb } = adsb ?? {};
  return Object.entries({ ...others, ...ofAdsb, ...identity })
    .filter(([key]) => !TOLD.split(" ").includes(key))
    .map(([key, value]) => `${spaced(key)} ${actions.told(value)}`);
}

function equipmentOf({ adsb, acas, dataflash }) {
  return {
    "ADS-B": adsb && `ADS-B version ${adsb.version}`,
    ACAS: acas !== "none" && `ACAS ${acas.toUpperCase()}`,
    Dataflash: dataflash && "Dataflash",
  };
}

on("opened", ({ id, profile, stated, state: { settings } }) => {
  const equipment = equipmentOf(settings);
  const lacks = Object.keys(equipment).filter((name) => !equipment[name]);
  const facts = [
    settings.mode_s ? settings.address : "Mode A/C only",
    `profile ${profile.name}`,
    clockText(settings),
    ...Object.values(equipment),
    ...statedTexts(stated),
  ];
  const [airspace] = id.split(":");
  write($("unit-id"), id);
  write($("unit-facts"), facts.filter(Boolean).join(" · "));
  $("unit-facts").title = profile.description;
  write($("remake"), lacks.length && settings.mode_s ? `Add ${lacks.join(", ")}…` : "Settings…");
  // A new aircraft would lose the route and the events that its scenario has given this one.
  $("remake").hidden = isInSky();
  $("unit").classList.toggle("mode-ac", !settings.mode_s);
  $("steps").hidden = settings.clock !== "manual";
  $("acas-mode").parentElement.hidden = settings.acas === "none";
  $("advisory").parentElement.hidden = settings.acas !== "ra";
  $("its-airspace").hidden = !isInSky();
  $("its-airspace").href = linkTo("airspace", airspace);
  write($("its-airspace"), `Airspace ${airspace}`);
});

on("state", (state) => {
  const { time, controls, settings, inputs } = state;
  const manual = settings.clock === "manual";
  for (const [key, knob] of knobs) knob.show(controls[key]);
  write($("advisory-other"), seen.meanings[actions.ADVISORY]?.active_advisories.toLowerCase() ?? "");
  $("advisory-other").hidden = senseOf(state) !== "other";
  advisory.show(senseOf(state));
  $("ident").ariaPressed = controls.ident;
  write($("ident"), controls.ident ? "Ident on" : "Ident");
  write($("silence"), SILENCES[controls.mode] ?? "");
  $("silence").hidden = !SILENCES[controls.mode];
  write($("time"), `${time.toFixed(manual ? 3 : 1)} s`);
  write($("fly"), seen.flight.flying ? "Stop flight" : "Start flight");
  write($("flight-progress"), flightText(seen.flight, manual));
  const heard = inputs.some(({ word, interval }) => word !== null || interval !== null);
  // A route that is stopped cannot be taken up again, and the built-in flight would move the aircraft.
  const hasRoute = isInSky() && !seen.flight.duration && (heard || seen.flight.flying);
  $("fly").hidden = hasRoute;
  if (heard && $("welcome").contains(document.activeElement)) $("fly").focus();
  $("welcome").hidden = heard || hasRoute;
});

on("ended", () => ($("welcome").hidden = true));
