// The table of labels, by bus.

import * as actions from "./actions.js";
import { $, el, write } from "./dom.js";
import { on } from "./events.js";
import { count } from "./format.js";
import { COLUMNS, LabelRow } from "./label-row.js";
import { act } from "./queue.js";
import { seen } from "./seen.js";
import { candidates, fieldState, portKey } from "./wiring.js";

let buses = [];

const byPort = (list) => new Map(list.map((each) => [portKey(each), each]));

/** A bus is open while it is selected or carries words, unless the user has said otherwise. */
class BusGroup {
  #chosen = null;

  /** A control panel's bus belongs to neither source. */
  constructor(name, ports, hasSource) {
    this.name = name;
    this.hasSource = hasSource;
    this.rows = ports.map((port) => new LabelRow(port));
    this.summary = el("span", { class: "quiet" });
    const click = () => this.choose(this.node.classList.contains("shut"));
    this.toggle = el("button", { class: "looks", click }, el("b", {}, name), " ", this.summary);
    const head = el("tr", { class: "bus" }, el("th", { colspan: COLUMNS, scope: "rowgroup" }, this.toggle));
    this.node = el("tbody", {}, head, ...this.rows.map(({ node }) => node));
  }

  show(inputs, streams, selected, used, faulted) {
    let heard = 0;
    let sent = false;
    for (const row of this.rows) {
      const key = portKey(row.port);
      row.show(inputs.get(key), streams.get(key), used.has(key), faulted.has(key) && !used.has(key));
      if (inputs.get(key).word !== null) heard += 1;
      sent ||= streams.has(key);
    }
    const aside = selected || !this.hasSource ? "" : " · not selected";
    write(this.summary, `${heard} of ${count(this.rows.length, "label")} heard${aside}`);
    this.#open(this.#chosen ?? (selected || heard > 0 || sent));
  }

  choose(open) {
    this.#open((this.#chosen = open));
  }

  #open(open) {
    this.node.classList.toggle("shut", !open);
    this.toggle.ariaExpanded = open;
  }
}

const busesOf = (source) =>
  new Set(seen.profile.fields.flatMap((wire) => candidates(wire, source)).map(({ bus }) => bus));

on("opened", ({ profile }) => {
  const labelsOn = (name) => profile.labels.filter(({ bus }) => bus === name);
  const names = new Set([...busesOf("primary"), ...profile.buses]);
  buses = [...names].map((name) => new BusGroup(name, labelsOn(name), busesOf("auto").has(name)));
  $("labels").replaceChildren($("labels").tHead, ...buses.map(({ node }) => node));
});

on("state", (state) => {
  const [inputs, streams] = [byPort(state.inputs), byPort(seen.streams)];
  const fields = seen.profile.fields.map(fieldState).filter((field) => field?.label);
  const ports = (valid) => new Set(fields.filter((field) => field.valid === valid).map(portKey));
  const selected = busesOf(state.controls.source);
  for (const bus of buses) bus.show(inputs, streams, selected.has(bus.name), ports(true), ports(false));
  if (!streams.size && $("stop-all") === document.activeElement) $("inputs").focus();
  $("stop-all").hidden = !streams.size;
});

// Up and down move within a column, as in a spreadsheet. Left to itself, a select would send another SSM.
$("inputs").addEventListener("keydown", (event) => {
  const move = { ArrowUp: -1, ArrowDown: 1 }[event.key];
  if (!move || event.altKey || !event.target.matches("td > [name]")) return;
  event.preventDefault();
  const table = event.target.closest("table");
  const column = [...table.querySelectorAll(`tbody:not(.shut) [name=${event.target.name}]`)];
  column[column.indexOf(event.target) + move]?.focus();
});

/** By its number, else by a part of its name. The selected source's buses come first. */
function find(text) {
  const selected = busesOf(seen.state.controls.source);
  const ordered = buses.toSorted((one, other) => selected.has(other.name) - selected.has(one.name));
  const rows = ordered.flatMap((bus) => bus.rows.map((row) => ({ ...row.port, row, group: bus })));
  return (
    rows.find(({ label }) => label === text.padStart(3, "0")) ??
    rows.find(({ name }) => name.toLowerCase().includes(text.toLowerCase()))
  );
}

$("find-label").addEventListener("keydown", (event) => {
  const text = event.target.value.trim();
  if (event.key !== "Enter" || !text) return;
  event.preventDefault();
  const found = find(text);
  event.target.setCustomValidity(found ? "" : `Profile ${seen.profile.name} has no such label.`);
  if (!event.target.reportValidity()) return;
  event.target.value = "";
  found.group.choose(true);
  found.row.cells.value.control.focus();
});
$("find-label").addEventListener("input", ({ target }) => target.setCustomValidity(""));

$("stop-all").addEventListener("click", ({ target }) => act(target, actions.stopAll(seen.id)));
