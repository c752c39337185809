// The exchange that the Link panel shows: the user's own, or else the latest of anyone's.

import * as actions from "./actions.js";
import { isFailure } from "./api.js";
import { $, el, write } from "./dom.js";
import { on } from "./events.js";
import { exchangeCards, isPassedOver } from "./exchange.js";
import { count } from "./format.js";
import { Hold, steadily } from "./pointer.js";
import { actBy, send } from "./queue.js";
import { gathered, seen } from "./seen.js";

/** The journal can bring an exchange before its answer has come, so this many of the clients' are kept. */
const RECENT = 200;
const HINT = "The latest uplink and its reply will show here, field by field, whoever asks.";

/** `answer` is that to the user's last interrogation, `own` its entry, and `later` counts those after it. */
let kept = null;
let drawn = null;
const hold = new Hold($("exchange"), draw);

const isAnswered = (entry, answer) =>
  entry.by === "client" && ["time", "frame", "reply"].every((key) => entry[key] === answer?.[key]);

async function draw() {
  const { own, latest, later } = kept;
  $("own-exchange").hidden = !own;
  write($("own-later"), later ? `${count(later, "later exchange")} in the journal` : "");
  const entry = own ?? (hold.isOn && drawn ? drawn : latest);
  if (entry === drawn) return;
  drawn = entry;
  try {
    const cards = await exchangeCards(entry);
    if (entry === drawn) steadily(() => $("exchange").replaceChildren(...cards));
  } catch (error) {
    if (!isFailure(error)) throw error;
    drawn = null;
  }
}

/** Sends each interrogation that `keysOf` gives when the turn has come. The last one stays on show. */
export function ask(control, what, keysOf) {
  const [{ id }, asker] = [seen, kept];
  return actBy(control, `${id}: ${what}`, async () => {
    for (const keys of await keysOf()) asker.answer = await send(actions.interrogate(id, keys));
    const own = asker.recent.findLast((entry) => isAnswered(entry, asker.answer));
    if (own) Object.assign(asker, { own, later: 0 });
  });
}

$("follow").addEventListener("click", () => {
  Object.assign(kept, { own: null, answer: null });
  $("link").focus({ preventScroll: true });
  draw();
});

on("opened", () => {
  kept = gathered("exchange", () => ({ latest: null, recent: [], answer: null, own: null, later: 0 }));
  drawn = null;
  $("exchange").replaceChildren(el("p", { class: "hint" }, HINT));
});

on("entry", (entry) => {
  if (entry.kind !== "interrogate") return;
  kept.later += 1;
  if (isAnswered(entry, kept.answer)) Object.assign(kept, { own: entry, later: 0 });
  if (entry.by === "client" && kept.recent.push(entry) > RECENT) kept.recent.shift();
  if (!isPassedOver(entry) || !kept.latest || isPassedOver(kept.latest)) kept.latest = entry;
});

on("state", draw);
on("online", (status) => status === true && kept?.latest && draw());
