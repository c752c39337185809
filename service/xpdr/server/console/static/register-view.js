// One register: its bits, and each field with the label that feeds it or the reason that it is empty.

import { BitStrip } from "./bits.js";
import { el, rebuild, write } from "./dom.js";
import { bitsOf, valueText } from "./format.js";
import { seen, titleOf } from "./seen.js";
import { fieldKey } from "./wiring.js";

const MANY_FIELDS = 12;
const COLUMNS = ["Field", "Status", "Sign", "Decimal", "Value", "From"];
const ALTITUDE = { name: "altitude", flags: [], step: 1, unit: "ft" };

/** Names the faults that have changed a field, and what it would hold without them. */
function struckText(key, layout) {
  const { faults, right } = seen.struck[key] ?? {};
  if (!faults) return "";
  if (!right) return `struck by ${faults.join(" and ")}, which keeps it from counting on`;
  const sound = right.value === null ? "empty" : valueText(layout, right.value, right.code);
  return `struck by ${faults.join(" and ")}; with no fault it is ${sound}`;
}

class FieldRow {
  constructor(bds, layout) {
    this.layout = layout;
    this.key = fieldKey(bds, layout.name);
    this.cells = Object.fromEntries(
      ["status", "sign", "code", "value", "why"].map((name) => [name, el("td", { class: name })]),
    );
    const about = bds && `bits ${layout.first}-${layout.last}, in steps of ${layout.step} ${layout.unit}`;
    const name = el("th", { scope: "row", title: about }, titleOf(layout.name));
    this.node = el("tr", { "data-field": this.key, tabindex: 0 }, name, Object.values(this.cells));
  }

  /** `otherwise` is what to say of a field that has neither a label nor a reason. */
  show(field, bits, otherwise, meaning) {
    const { layout, cells } = this;
    const [struck, lapse] = [struckText(this.key, layout), seen.lapses[this.key]];
    const from = field.label ? `label ${field.label} on ${field.bus}` : "";
    const why = field.reason === "limited" ? `limited: ${field.detail}` : field.detail;
    write(cells.status, layout.status_bit ? bits[layout.status_bit - 1] : "");
    write(cells.sign, layout.signed && field.valid ? "+−"[bits[layout.first - 1]] : "");
    write(cells.code, String(field.code));
    cells.code.title = `${field.code}: hex ${field.code.toString(16).toUpperCase()}`;
    write(cells.value, meaning ?? valueText(layout, field.value, field.code));
    write(cells.why, struck || why || lapse || from || otherwise || "");
    // An empty field has no value, and its reason needs the room.
    cells.value.hidden = !field.valid;
    cells.why.colSpan = field.valid ? 1 : 2;
    cells.why.title = [field.reason, from].filter(Boolean).join(": ");
    const state = ["ok", "limited", "no_data"].includes(field.reason) ? field.reason : "empty";
    this.node.dataset.state = struck ? "struck" : lapse ? "lapsing" : state;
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
    const details = [this.list, this.rows.length > 0 && fieldTable(this.rows, headed)];
    const head = el("header", {}, title, this.note, this.mb);
    this.node = el("article", { class: "register", "data-register": bds }, head, this.strip.node, details);
  }

  show({ registers }) {
    const { mb, fields, loaded } = registers.find(({ bds }) => bds === this.bds);
    const { interval, fields: layouts } = this.layout;
    write(this.mb, mb);
    write(this.note, loaded ? "loaded from outside" : interval ? `needs data every ${interval} s` : "");
    this.strip.show(mb);
    const meanings = seen.meanings[this.bds];
    for (const row of this.rows) {
      const { name } = row.layout;
      row.show(fields[name], bitsOf(mb), loaded && "loaded from outside", meanings[name]);
    }
    const derived = Object.keys(meanings).filter((name) => !(name in fields));
    const items = [
      ...(this.rows.length ? [] : this.#listed(layouts, fields, meanings)),
      ...derived.map((name) => ({ name, text: meanings[name] })),
    ];
    const isBlank = !items.length && !this.rows.length && !BigInt(`0x${mb}`);
    rebuild(this.list, [items, isBlank], () =>
      isBlank ? [el("li", {}, "No bit is set.")] : items.map((item) => this.#item(item)),
    );
  }

  /** Of many fields, only those that are set or struck. */
  #listed(layouts, fields, meanings) {
    const items = layouts.map((layout) => {
      const [{ name }, { value, code }] = [layout, fields[layout.name]];
      const struck = struckText(fieldKey(this.bds, name), layout);
      return { name, code, struck, text: meanings[name] ?? valueText(layout, value, code) };
    });
    return items.filter(({ code, struck }) => layouts.length <= MANY_FIELDS || code || struck);
  }

  #item({ name, text, struck }) {
    const mark = struck && el("span", { class: "struck" }, ` ${struck}`);
    const shown = el("b", { class: "mono" }, text);
    return el("li", { "data-field": fieldKey(this.bds, name) }, `${titleOf(name)} `, shown, mark || null);
  }
}

export class AltitudeView {
  row = new FieldRow(null, ALTITUDE);

  constructor(headed) {
    const title = el("h3", {}, el("b", { class: "mono" }, "AC"), " pressure altitude");
    const head = el("header", {}, title, el("span", { class: "quiet" }, "in the reply’s header"));
    this.node = el("article", { class: "register" }, head, fieldTable([this.row], headed));
  }

  show({ altitude }) {
    this.row.show(altitude);
  }
}
