// Starts the panels, each of which listens to the watch, and shows whether there is anything to watch.

import "./controls.js";
import "./inputs.js";
import "./values.js";
import "./registers.js";
import "./link.js";
import "./contracts.js";
import "./plot.js";
import "./journal.js";
import "./squitters.js";
import "./faults.js";
import "./procedures.js";
import "./create.js";
import { showAirspace } from "./airspace.js";
import { $, write } from "./dom.js";
import { on } from "./events.js";
import { markChosen, updateFleet } from "./fleet.js";
import { sentence } from "./format.js";
import { navigate } from "./navigation.js";
import { kept } from "./storage.js";
import { REMEMBERED, watch } from "./watch.js";

const theme = kept("localStorage", "xpdr-theme");
$("theme").value = document.documentElement.dataset.theme = theme.get() ?? "";
$("theme").addEventListener("input", ({ target }) => {
  theme.set((document.documentElement.dataset.theme = target.value));
});

on("online", (status) => {
  const online = status === true;
  document.body.dataset.connection = online ? "live" : "lost";
  write($("connection"), online ? "Live" : "Offline");
  write(
    $("outage"),
    online ? "" : `${sentence(status)} What you see is out of date. Trying again every second.`,
  );
  $("outage").hidden = online;
});

let advanceFrom = null;
on("advance", (advance) => {
  $("advancing").hidden = !advance;
  advanceFrom = advance ? (advanceFrom ?? advance.time) : null;
  if (!advance) return;
  const [time, goal] = [advance.time, advance.goal].map((each) => Math.floor(each).toLocaleString("en"));
  write($("advancing-text"), `Advancing the clock: ${time} of ${goal} s. The page follows when it is there.`);
  $("advancing-bar").value = (advance.time - advanceFrom) / (advance.goal - advanceFrom) || 0;
});

/** What is gone can be read, but not acted on. */
function setEnded(ended) {
  $("ended").hidden = !ended;
  document.documentElement.classList.toggle("ended", ended);
  const controls = [...$("unit").querySelectorAll(".acts :is(input, select, button):not(.looks)")];
  if (ended && controls.includes(document.activeElement)) $("ended").focus({ preventScroll: true });
  for (const control of controls) control.disabled = ended;
}

on("opened", () => {
  $("absent").hidden = true;
  $("unit").hidden = $("unit").inert = false;
  setEnded(false);
});

on("ended", (why) => {
  write($("ended-why"), sentence(why));
  write($("ended-kept"), `${REMEMBERED}`);
  setEnded(true);
});

on("absent", (id) => {
  if ($("absent").hidden) updateFleet();
  write($("absent-why"), `There is no transponder ${id}. It will show here as soon as it is made.`);
  $("absent").hidden = false;
  $("unit").hidden = true;
});

navigate({
  transponder(id) {
    $("airspace").hidden = true;
    $("unit").inert = true;
    markChosen();
    watch(id);
  },
  airspace(name) {
    $("unit").hidden = $("absent").hidden = true;
    markChosen();
    showAirspace(name);
    updateFleet();
  },
});
