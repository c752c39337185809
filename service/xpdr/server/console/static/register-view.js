// One register: its bits, and each field with the label that feeds it or the reason that it is empty.

import { BitStrip } from "./bits.js";
import { el, rebuild, write } from "./dom.js";
import { bitsOf, spaced, valueText } from "./format.js";
import { seen } from "./watch.js";
import { fieldKey } from "./wiring.js";

const MANY_FIELDS = 12;
const COLUMNS = ["Field", "Status", "Sign", "Decimal", "Value", "From"];
const ALTITUDE = { name: "altitude", flags: [], step: 1, unit: "ft" };

class FieldRow {
  constructor(bds, layout) {
    this.layout = layout;
    this.cells = Object.fromEntries(
      ["status", "sign", "code", "value", "why"].map((name) => [name, el("td", { class: name })]),
    );
    const about = bds && `bits ${layout.first}-${layout.last}, in steps of ${layout.step} ${layout.unit}`;
    const name = el("th", { scope: "row", title: about }, spaced(layout.name));
    this.node = el(
      "tr",
      { "data-field": fieldKey(bds, layout.name), tabindex: 0 },
      name,
      Object.values(this.cells),
    );
  }

  /** `otherwise` is what to say of a field that has neither a label nor a reason. */
  show(field, bits, otherwise) {
    const { layout, cells } = this;
    const from = field.label ? `label ${field.label} on ${field.bus}` : "";
    const why = field.reason === "limited" ? `limited: ${field.detail}` : field.detail;
    write(cells.status, layout.status_bit ? bits[layout.status_bit - 1] : "");
    write(cells.sign, layout.signed && field.valid ? "+−"[bits[layout.first - 1]] : "");
    write(cells.code, String(field.code));
    cells.code.title = `${field.code}: hex ${field.code.toString(16).toUpperCase()}`;
    write(cells.value, valueText(layout, field.value, field.code));
    write(cells.why, why || from || otherwise || "");
    // An empty field has no value, and its reason needs the room.
    cells.value.hidden = !field.valid;
    cells.why.colSpan = field.valid ? 1 : 2;
    cells.why.title = [field.reason, from].filter(Boolean).join(": ");
    this.node.dataset.state = ["ok", "limited", "no_data"].includes(field.reason) ? field.reason : "empty";
  }
}

function fieldTable(rows, headed) {
  const head = el(
    "tr",
    {},
    COLUMNS.map((name) => el("th", { scope: "col" }, el("span", {}, name))),
  );
  const body = el(
    "tbody",
    {},
    rows.map(({ node }) => node),
  );
  return el("table", { class: headed ? "fields" : "fields headless" }, el("thead", {}, head), body);
}

export class RegisterView {
  constructor(bds, headed) {
    this.bds = bds;
    const message = seen.messageLayouts.find(({ name }) => name === seen.messages[bds]);
    this.layout = message ?? seen.layouts.get(bds) ?? { name: "no layout is known", fields: [] };
    const { name, fields, interval } = this.layout;
    this.strip = new BitStrip(bds, fields);
    this.rows = interval || message ? fields.map((field) => new FieldRow(bds, field)) : [];
    this.list = el("ul", { class: "values" });
    this.mb = el("span", { class: "mono mb" });
    this.note = el("span", { class: "quiet" });
    const title = el("h3", {}, el("b", { class: "mono" }, bds), " ", name);
    const details = this.rows.length ? fieldTable(this.rows, headed) : this.list;
    const head = el("header", {}, title, this.note, this.mb);
    this.node = el("article", { class: "register", "data-register": bds }, head, this.strip.node, details);
  }

  show({ registers, settings }) {
    const { mb, fields, loaded } = registers.find(({ bds }) => bds === this.bds);
    const { interval, fields: layouts } = this.layout;
    write(this.mb, mb);
    write(this.note, loaded ? "loaded from outside" : interval ? `needs data every ${interval} s` : "");
    this.strip.show(mb);
    const changed = interval && settings.faults.length > 0 && "a fault has changed it";
    const otherwise = loaded ? "loaded from outside" : changed;
    for (const row of this.rows) row.show(fields[row.layout.name], bitsOf(mb), otherwise);
    if (this.rows.length) return;
    const listed = layouts.filter(({ name }) => layouts.length <= MANY_FIELDS || fields[name].code);
    rebuild(this.list, mb, () =>
      listed.length
        ? listed.map((layout) => this.#item(layout, fields[layout.name]))
        : [el("li", {}, BigInt(`0x${mb}`) ? "" : "No bit is set.")],
    );
  }

  #item(layout, { value, code }) {
    const shown = el("b", { class: "mono" }, valueText(layout, value, code));
    return el("li", { "data-field": fieldKey(this.bds, layout.name) }, `${spaced(layout.name)} `, shown);
  }
}

export class AltitudeView {
  row = new FieldRow(null, ALTITUDE);
  node = el(
    "article",
    { class: "register" },
    el(
      "header",
      {},
      el("h3", {}, el("b", { class: "mono" }, "AC"), " pressure altitude"),
      el("span", { class: "quiet" }, "in the reply’s header"),
    ),
    fieldTable([this.row], false),
  );

  show({ altitude }) {
    this.row.show(altitude);
  }
}
