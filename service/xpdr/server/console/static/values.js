// The parameters by name, for those who would rather not choose labels.

import * as actions from "./actions.js";
import { number } from "./api.js";
import { $, el, Remark, write } from "./dom.js";
import { Editable } from "./editing.js";
import { on } from "./events.js";
import { limitNotice, placesFor, rounded, spaced } from "./format.js";
import { act } from "./queue.js";
import { seen } from "./seen.js";
import { portKey } from "./wiring.js";

const COLUMNS = 4;
const FINEST = 1e-5;

let rows = [];

/** The step of the labels in use, in the parameter's unit. */
const stepOf = (name, value) => seen.steps[`${name} ${portKey(value)}`] ?? 1;

class ValueRow {
  #limited = {};

  constructor(name, { unit }) {
    this.name = name;
    const control = el("input", { class: "mono value", name: "value", "aria-label": name, placeholder: "—" });
    this.cell = new Editable(control, () => this.#send(control));
    this.from = el("td", { class: "quiet" });
    const title = el("th", { scope: "row" }, spaced(name));
    this.node = el(
      "tr",
      {},
      title,
      el("td", {}, control),
      el("td", { class: "quiet unit" }, unit),
      this.from,
    );
    this.remark = new Remark(this.node, COLUMNS);
  }

  show() {
    const now = seen.values[this.name];
    const step = stepOf(this.name, now);
    const places = placesFor(step < 0.001 ? FINEST : step);
    this.cell.show(now.value === null ? "" : rounded(now.value, places));
    write(this.from, now.label ? (now.detail ?? `label ${now.label} on ${now.bus}`) : "");
    this.from.title = now.detail ?? "";
    this.remark.show(this.#limited.value === now.value && this.#limited.notice);
  }

  async #send(control) {
    // The text on show is rounded, and would build a new word.
    if (!this.cell.edited) return true;
    const text = control.value.trim();
    const done = await act(control, actions.setValue(seen.id, this.name, text ? number(text) : null));
    const now = done?.result[this.name];
    if (!now?.valid || !text) return done;
    const port = { label: now.label, unit: now.unit, step: Math.max(stepOf(this.name, now), FINEST) };
    this.#limited = { value: now.value, notice: limitNotice(text, now.value, port) };
    this.remark.show(this.#limited.notice);
    return done;
  }
}

const show = () => $("by-name").open && rows.forEach((row) => row.show());

on("opened", ({ values }) => {
  const names = Object.keys(values).filter((name) =>
    seen.profile.fields.some((field) => field.name === name),
  );
  rows = names.map((name) => new ValueRow(name, values[name]));
  $("values").replaceChildren(...rows.map(({ node }) => node));
});
on("state", show);
$("by-name").addEventListener("toggle", show);
