// The one queue of all that a user does. Actions reach the service in the order that they were taken, and
// those that wait go on to their own transponder when the page moves to another.

import { isFailure, request } from "./api.js";
import { remember } from "./commands.js";
import { $, write } from "./dom.js";
import { on } from "./events.js";
import { explainFailure, noteSuccess, reportMishap } from "./notes.js";
import { unpressed } from "./pointer.js";
import { refresh } from "./polling.js";

/** Each is `{control, title}`. The first is on its way. */
const waiting = [];
let lastTurn = Promise.resolve();
let departures = 0;

function showWaiting(control) {
  control.classList.toggle(
    "waiting",
    waiting.some((each) => each.control === control),
  );
  const [first, ...later] = waiting.map(({ title }) => title).filter(Boolean);
  write(
    $("unsent"),
    first ? `Sending ${first}${later.length ? ` · not yet sent: ${later.join("; ")}` : ""}` : "",
  );
  $("unsent").hidden = !first;
}

/** Runs `work`, and gives `{result}`, or null if the service refused it or is away. */
export async function attempt(control, work, title, begun = departures) {
  try {
    const result = await work();
    await unpressed();
    if (begun === departures) noteSuccess(control);
    return { result };
  } catch (error) {
    if (!isFailure(error)) throw error;
    await unpressed();
    const dialog = control.closest("dialog");
    if (dialog ? dialog.open : begun === departures) explainFailure(control, error);
    else if (title) reportMishap(`${title} failed. ${error.message}`);
    return null;
  }
}

/** Only for work that has its turn. */
export async function send(action) {
  const result = await request(action.method, action.path, action.body);
  remember(action);
  return result;
}

/** As `attempt`, after all earlier work. So `work` can build on what that has left. */
export async function inTurn(control, title, work) {
  const begun = departures;
  waiting.push({ control, title });
  showWaiting(control);
  const turn = lastTurn.then(() => attempt(control, work, title, begun));
  lastTurn = turn.catch(() => {});
  try {
    return await turn;
  } finally {
    waiting.shift();
    showWaiting(control);
  }
}

/** As `inTurn`, and then waits until the effect is on the page. */
export async function actBy(control, title, work) {
  const done = await inTurn(control, title, work);
  await refresh();
  return done;
}

export const perform = (control, action) => inTurn(control, action.title, () => send(action));

export const act = (control, action) => actBy(control, action.title, () => send(action));

on("leaving", () => (departures += 1));
addEventListener("beforeunload", (event) => waiting.length > 1 && event.preventDefault());
