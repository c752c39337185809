// The transponders: one page of them, the search, and deleting one.

import * as actions from "./actions.js";
import { exists, get, ID, isFailure } from "./api.js";
import { confirmLoss } from "./dialogs.js";
import { $, el, keepingFocus, rebuild, write } from "./dom.js";
import { on } from "./events.js";
import { count } from "./format.js";
import { go, linkTo, place } from "./navigation.js";
import { unpressed } from "./pointer.js";
import { perform } from "./queue.js";
import { seen } from "./seen.js";
import { endedIds } from "./watch.js";

const PAGE = 25;
const STRIDE = 0.8;
const LIST_MS = 2000;
const strip = $("fleet-list");
/** The `after` of each page up to the one on show. */
let trail = [""];
let next = null;
let asked = 0;
/** The link that was last scrolled into view. The user may scroll it out again. */
let revealed = null;

const chosenLink = () => strip.querySelector("[aria-current=true]");

export function markChosen() {
  const { kind, name } = place();
  for (const link of strip.querySelectorAll("a")) link.ariaCurrent = link.search === linkTo(kind, name);
  const link = chosenLink();
  if (!link || link.href === revealed) return;
  revealed = link.href;
  const [own, room] = [link, strip].map((node) => node.getBoundingClientRect());
  strip.scrollLeft += Math.max(own.right - room.right, 0) + Math.min(own.left - room.left, 0);
}

const aboutUnit = ({ settings, controls }) => controls.flight_id || settings.address;

/** The service's list has none that has ended, and may have the one on show on a later page. */
function withOwn(items) {
  const isShown = place().kind === "transponder" && place().name === seen.id && !seen.ended;
  const own = [
    ...endedIds().map((id) => [id, "ended"]),
    ...(isShown ? [[seen.id, aboutUnit(seen.state)]] : []),
  ];
  return [...own.filter(([id]) => !items.some(([other]) => other === id)), ...items];
}

function item([id, about]) {
  const link = el("a", { href: linkTo("transponder", id) }, el("b", {}, id), " ", el("span", {}, about));
  return el("li", {}, link);
}

/** Whether part of this page is scrolled out of sight. The arrows show that before they turn the page. */
const hidden = () => ({
  before: strip.scrollLeft > 1,
  after: strip.scrollLeft + strip.clientWidth < strip.scrollWidth - 1,
});

function showWays() {
  const [back, onward] = [hidden().before || trail.length > 1, hidden().after || next !== null];
  $("page-back").ariaDisabled = !back;
  $("page-on").ariaDisabled = !onward;
  $("page-back").hidden = $("page-on").hidden = !back && !onward;
}

/** An id that is the very text comes first, whichever page it would be on. */
async function read(search, after) {
  const [page, isExact] = await Promise.all([
    get("v1/transponders", { search, after, limit: PAGE }),
    !after && ID.test(search) && exists(search),
  ]);
  const found = page.transponders.map((unit) => [unit.id, aboutUnit(unit)]);
  return { ...page, items: [...new Map([...(isExact ? [[search, ""]] : []), ...found])] };
}

/** Gives the ids that it has found. */
async function listFleet() {
  const turn = ++asked;
  const search = $("search").value.trim();
  let page;
  try {
    page = await read(search, trail.at(-1));
  } catch (error) {
    if (isFailure(error)) return []; // the watch reports an outage
    throw error;
  }
  await unpressed();
  const { items, total } = page;
  if (turn === asked) {
    if (!items.length && trail.length > 1) return turnTo(trail.slice(0, -1));
    const listed = search || trail.length > 1 ? items : withOwn(items);
    keepingFocus(strip, () => rebuild(strip, listed, () => listed.map(item)));
    next = page.next;
    write($("fleet-count"), search ? count(total, "match", "matches") : count(total, "transponder"));
    showWays();
    markChosen();
  }
  return items.map(([id]) => id);
}

function turnTo(pages) {
  trail = pages;
  next = null;
  strip.scrollLeft = 0;
  return listFleet();
}

$("search").addEventListener("input", () => turnTo([""]));
$("search").addEventListener("keydown", async ({ key }) => {
  const [first] = key === "Enter" ? await turnTo([""]) : [];
  if (first) go(linkTo("transponder", first));
});
$("page-on").addEventListener("click", () => {
  if (hidden().after) strip.scrollBy(strip.clientWidth * STRIDE, 0);
  else if (next !== null) turnTo([...trail, next]);
});
$("page-back").addEventListener("click", async () => {
  if (hidden().before) strip.scrollBy(-strip.clientWidth * STRIDE, 0);
  else if (trail.length > 1) {
    await turnTo(trail.slice(0, -1));
    strip.scrollLeft = strip.scrollWidth;
  }
});
strip.addEventListener("scroll", showWays);
addEventListener("resize", () => {
  revealed = null;
  showWays();
  markChosen();
});

/** The focus goes to the transponder that takes its place, or else to the button that makes one. */
async function remove(id) {
  if (!(await perform($("delete"), actions.remove(id)))) return;
  const [other] = await listFleet();
  if (place().name !== id) return;
  if (other) go(linkTo("transponder", other));
  ((other && chosenLink()) || $("new")).focus();
}

$("delete").addEventListener("click", () => {
  const { id } = seen;
  const loss = "Its words and its journal are lost, and whatever is connected to it is cut off.";
  confirmLoss("Delete", id, loss, () => remove(id));
});

/** The link at the top leads to the airspace on show, or that of the aircraft on show, or else the first. */
async function listAirspaces() {
  const page = await get("v1/airspaces", { limit: PAGE }).catch(() => null);
  const names = page?.airspaces.map(({ name }) => name) ?? [];
  const { kind, name } = place();
  const own = kind === "airspace" || name.includes(":") ? name.split(":")[0] : null;
  const others = names.filter((each) => each !== own);
  const link = (each) => el("a", { href: linkTo("airspace", each) }, each);
  $("to-airspace").href = linkTo("airspace", own ?? names[0] ?? "sky");
  $("other-airspaces").hidden = !others.length;
  rebuild($("other-airspaces"), others, () => ["Other airspaces:", ...others.map(link)]);
}

let online = true;
export const updateFleet = () => Promise.all([listFleet(), listAirspaces()]);
on("online", (status) => (online = status === true));
on("opened", updateFleet);
on("ended", updateFleet);
setInterval(() => online && !document.hidden && updateFleet(), LIST_MS);
