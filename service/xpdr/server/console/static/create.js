// The dialog that makes a transponder, or makes the one on show again with other settings.

import * as actions from "./actions.js";
import { exists, get, ID, number } from "./api.js";
import { $, el, offer, rebuild, write } from "./dom.js";
import { spaced } from "./format.js";
import { go, linkTo, place } from "./navigation.js";
import { explain } from "./notes.js";
import { refresh } from "./polling.js";
import { attempt, perform } from "./queue.js";
import { seen } from "./seen.js";
import { flawsOf, portKey } from "./wiring.js";

const form = $("create").querySelector("form");
const OWN_KEYS = [...form.elements].map(({ name }) => name);

const listOf = (text) => text.split(/[\s;]+|,\s+/).filter(Boolean);
/** From a control's text to its setting, by the control's `data-type`. */
const READERS = { boolean: JSON.parse, integer: number, number, string: String, list: listOf };

/** The transponder that is being made again, as it was when the dialog opened. Null for a new one. */
let former = null;

const named = () => [...form.elements].filter(({ name }) => name && name !== "id");
const textOf = (control) => (control.type === "checkbox" ? `${control.checked}` : control.value.trim());

/** The text that a control has for the former transponder's setting. */
function formerText({ name, type }) {
  const [key, inner] = name.split(".");
  const value = inner ? former?.stated[key]?.[inner] : former?.stated[key];
  return type === "checkbox" ? `${Boolean(value)}` : [value ?? []].flat().join(" ");
}

function settingRow({ key, type, choices, default: usual, description }) {
  const keys = { name: key, "data-type": type };
  const options = (choices ?? (type === "boolean" ? [true, false] : null))?.filter((each) => each !== usual);
  const control = options
    ? el(
        "select",
        keys,
        el("option", { value: "" }, `${usual ?? ""}`),
        options.map((each) => el("option", {}, `${each}`)),
      )
    : el("input", { ...keys, class: "mono", placeholder: usual });
  const about = el("small", { class: "quiet" }, description);
  return el("label", { class: key.startsWith("adsb.") && "of-adsb" }, spaced(key), control, about);
}

function registerRow({ bds, name }) {
  const box = el("input", { type: "checkbox", value: bds, "aria-label": `Install register ${bds}` });
  return el("label", {}, box, el("b", { class: "mono" }, bds), el("span", {}, name));
}

const listedRegisters = () =>
  listOf(form.elements.registers.value.toUpperCase() || form.elements.registers.placeholder);

function followChoices({ target }) {
  if ($("register-choices").contains(target)) {
    const others = listedRegisters().filter((bds) => bds !== target.value);
    form.elements.registers.value = [...others, ...(target.checked ? [target.value] : [])].sort().join(" ");
  }
  for (const box of $("register-choices").querySelectorAll("input"))
    box.checked = listedRegisters().includes(box.value);
  for (const row of form.querySelectorAll(".of-adsb")) row.hidden = !form.elements.adsb.checked;
}

async function open(opener, id, unit) {
  const known = await attempt(opener, () => get("v1/console/settings"));
  if (!known) return;
  const { settings, registers, usual_registers: usual, profiles } = known.result;
  const others = settings.filter(({ key }) => !OWN_KEYS.includes(key));
  rebuild($("more-settings"), others, () => others.map(settingRow));
  rebuild($("register-choices"), registers, () => registers.map(registerRow));
  offer(form.elements.profile, [
    ["", "arinc, or airliner if needed"],
    ...profiles.map((name) => [name, name]),
  ]);
  form.elements.registers.placeholder = usual.join(" ");
  former = unit;
  for (const control of form.elements) explain(control, null);
  for (const control of named())
    if (control.type === "checkbox") control.checked = formerText(control) === "true";
    else control.value = formerText(control);
  Object.assign(form.elements.id, { value: id, readOnly: Boolean(former) });
  write($("create-title"), former ? `Make ${id} again` : "New transponder");
  write($("create-submit"), former ? "Make it again" : "Create");
  $("create-loss").hidden = !former;
  $("create").classList.toggle("tied", Boolean(former));
  followChoices({});
  $("create").showModal();
  (former ? form.elements.adsb : form.elements.id).focus();
}

/** Those of the former transponder, with what has been changed in the form. */
function chosenSettings() {
  const settings = structuredClone(former?.stated ?? {});
  for (const control of named()) {
    const text = textOf(control);
    if (text === formerText(control) || control.closest("[hidden]")) continue;
    const [key, inner] = control.name.split(".");
    const holder = inner ? (settings[key] = { ...settings[key] }) : settings;
    if (text) holder[inner ?? key] = READERS[control.dataset.type ?? "string"](text);
    else delete holder[inner ?? key];
  }
  return settings;
}

async function isFree(id) {
  const input = form.elements.id;
  // A URL cannot carry some of these to the service for it to explain.
  if (!ID.test(id))
    return explain(
      input,
      "id: use up to 64 letters, digits, '.', '_' and '-', starting with a letter or digit",
    );
  const taken = await attempt(input, () => exists(id));
  if (taken?.result)
    explain(input, `id: transponder ${id} exists already; choose another id, or delete it first`);
  return taken?.result === false;
}

/** What has been done to the former transponder since it was made, and can be a setting of the new one. */
function presentSettings({ state: { controls, settings } }) {
  const { ident, ...lasting } = controls;
  return { controls: lasting, faults: settings.faults, link: settings.link, radar: settings.radar };
}

/** The actions that give the new transponder the former one's input. */
function inputsOf({ id, flight, streams, flown }) {
  const own = streams.filter((stream) => !(flight.duration && flown.includes(portKey(stream))));
  const labels = own.map((stream) =>
    actions.generate(id, stream, { word: stream.word, interval: stream.interval, ...flawsOf(stream) }),
  );
  return flight.duration ? [actions.startFlight(id), ...labels] : labels;
}

async function create(event) {
  event.preventDefault();
  for (const control of form.elements) explain(control, null);
  const [id, unit] = [form.elements.id.value.trim(), former && { ...seen }];
  if (!unit && !(await isFree(id))) return;
  const settings = { ...chosenSettings(), ...(unit && presentSettings(unit)) };
  if (!(await perform(form.elements.id, actions.create(id, settings)))) return;
  $("create").close();
  go(linkTo("transponder", id));
  for (const action of unit ? inputsOf(unit) : []) perform($("create-submit"), action);
  refresh();
}

$("new").addEventListener("click", ({ target }) => open(target, "", null));
$("make-absent").addEventListener("click", ({ target }) => open(target, place().name, null));
$("remake").addEventListener("click", ({ target }) => open(target, seen.id, { stated: seen.stated }));
form.addEventListener("input", followChoices);
form.addEventListener("submit", create);
