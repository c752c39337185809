// The faults of the transponder and of its link.

import * as actions from "./actions.js";
import { get, number, unitPath } from "./api.js";
import { $, el, write } from "./dom.js";
import { Editable } from "./editing.js";
import { on } from "./events.js";
import { count, spaced, SUITES } from "./format.js";
import { actBy, send } from "./queue.js";
import { seen } from "./seen.js";

/** The link's settings that are not a share of the replies. */
const NOT_SHARES = {
  late_by: "Real seconds that a late answer is held back",
  seed: "The same seed strikes the same replies",
};

let switches = [];
let linkCells = [];
/** By fault: the element that describes it, and its description. */
let descriptions = new Map();

/** A fault in one field has no switch. */
export const chosenFaults = () => [
  ...switches.filter(({ control }) => control.checked).map(({ control }) => control.value),
  ...(seen.state?.settings.faults ?? []).filter((name) => name.includes(":")),
];

const linkFaults = (link) => Object.keys(link).filter((key) => link[key] && !(key in NOT_SHARES));

/** The service takes all faults at once. So a change builds on those that it has when the turn comes. */
function change(control, what, work) {
  const { id } = seen;
  return actBy(control, `${id}: ${what}`, async () => work(id, (await get(unitPath(id))).settings));
}

function switchFault(control) {
  const { value: name, checked } = control;
  return change(control, `${name} ${checked ? "on" : "off"}`, (id, { faults }) => {
    const others = faults.filter((each) => each !== name);
    return send(actions.setFaults(id, checked ? [...others, name].sort() : others));
  });
}

function setLink(control) {
  const keys = { [control.name]: number(control.value) };
  return change(control, `link ${actions.told(keys)}`, (id, { link }) =>
    send(actions.setLink(id, { ...link, ...keys })),
  );
}

function faultSwitch({ name, description, caught_by: steps }) {
  const control = el("input", { type: "checkbox", value: name, "aria-label": name });
  const title = `${description}${steps.length ? `; fails ${steps.join(", ")}` : ""}`;
  switches.push(new Editable(control, switchFault));
  const node = el("span", {}, description);
  descriptions.set(name, { node, description });
  return el("label", { title }, control, el("b", { class: "mono" }, name), node);
}

function suiteGroup(suite, faults, open) {
  const title = el("b", {}, SUITES[suite] ?? suite ?? "Others");
  const summary = el(
    "summary",
    {},
    title,
    " ",
    el("span", { class: "quiet" }, count(faults.length, "fault")),
  );
  return el("details", { open }, summary, faults.map(faultSwitch));
}

function linkCell(key) {
  const control = el("input", { class: "mono", name: key, size: 3 });
  $("link-faults").append(
    el("label", { title: NOT_SHARES[key] ?? "The share of replies, from 0 to 1" }, spaced(key), control),
  );
  return new Editable(control, setLink);
}

on("opened", ({ faults, state: { settings } }) => {
  switches = [];
  descriptions = new Map();
  const groups = [...Map.groupBy(faults, ({ suite }) => suite)].map(([suite, own], place) =>
    suiteGroup(suite, own, place === 0 || own.some(({ name }) => settings.faults.includes(name))),
  );
  $("fault-list").replaceChildren(...groups);
  $("link-faults").replaceChildren(el("b", {}, "Link"));
  linkCells = Object.keys(settings.link).map(linkCell);
});

on("state", ({ settings: { faults, link }, warnings = [] }) => {
  const whyHidden = new Map(warnings.map(({ fault, detail }) => [fault, detail]));
  for (const [name, { node, description }] of descriptions) write(node, whyHidden.get(name) ?? description);
  for (const each of switches) each.show(faults.includes(each.control.value));
  for (const cell of linkCells) cell.show(String(link[cell.control.name]));
  const broken = [
    ...faults.map((name) => (whyHidden.has(name) ? `${name} (cannot show)` : name)),
    ...linkFaults(link).map((key) => `link ${spaced(key)}`),
  ];
  $("broken").hidden = !broken.length;
  write($("broken"), `Faults on: ${broken.join(", ")}`);
});

$("mend").addEventListener("click", ({ target }) =>
  change(target, "faults off", async (id, { link }) => {
    await send(actions.setFaults(id, []));
    if (linkFaults(link).length) await send(actions.setLink(id, {}));
  }),
);
