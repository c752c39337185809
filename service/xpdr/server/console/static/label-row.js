// One label on one bus, edited in place.

import * as actions from "./actions.js";
import { number } from "./api.js";
import { el, Remark, write } from "./dom.js";
import { Editable } from "./editing.js";
import { brief, limitNotice, placesFor, rounded, spaced } from "./format.js";
import { explain } from "./notes.js";
import { unpressed } from "./pointer.js";
import { actBy, send } from "./queue.js";
import { seen } from "./seen.js";
import { spellingOf } from "./spellings.js";
import { candidates, flawsOf, portKey } from "./wiring.js";
import { blankWord, sdiOf, withStatus } from "./words.js";

export const COLUMNS = 8;
const SSM = { no_computed_data: "no data", functional_test: "test", failure_warning: "failure" };
const WAITS = "Not sent yet: it goes with the value, once the label has one.";
const LAST_SDI_BIT = 10;

/** A word carries heading and track from -180 to 180, and people read them from 0 to 360. */
function feedsBearing(port) {
  const wires = seen.profile.fields.filter((wire) =>
    candidates(wire, "auto").map(portKey).includes(portKey(port)),
  );
  return port.unit === "deg" && wires.some(({ name }) => seen.bearings.includes(name));
}

function aboutNumber(port) {
  const places = placesFor(port.step);
  const range = `${rounded(port.least, places)} to ${rounded(port.most, places)} ${port.unit}`.trim();
  const sdi = port.sdi === null ? "" : `, SDI ${port.sdi}`;
  const bits = port.msb === null ? "" : ` in bits ${port.lsb}-${port.msb}`;
  const sign = port.sign === null ? "" : ` with the sign in ${port.sign}`;
  const steps = `in steps of ${port.step}${port.offset ? ` from ${port.offset}` : ""}`;
  return `${port.format.toUpperCase()}${bits}${sign}, ${range}, ${steps}${sdi}`;
}

export class LabelRow {
  /** What the next edit builds on. While edits are under way it is what the last of them has left. */
  #base = { word: null, status: "normal", interval: null, flaws: {} };
  #underWay = 0;
  /** The latest normal word. A BCD word's sign is in its SSM, so no other status can keep it. */
  #normal = null;
  #limited = {};
  #warning = null;

  constructor(port) {
    this.port = port;
    this.id = seen.id;
    this.spelling = spellingOf(port);
    this.isBearing = feedsBearing(port);
    const named = (what) => `${what} of label ${port.label} on ${port.bus}`;
    const cell = (name, control) =>
      new Editable(
        control,
        () => this.#commit(name),
        () => this.#showRemark(),
      );
    const text = (name, what, more) =>
      cell(name, el("input", { class: `mono ${name}`, name, "aria-label": named(what), ...more }));
    const statuses = port.statuses.map((value) =>
      el("option", { value, title: spaced(value) }, SSM[value] ?? value),
    );
    const about = `${port.name}: ${this.spelling?.about ?? aboutNumber(port)}`;

    this.cells = {
      value: text("value", "Value", { placeholder: "—", title: about }),
      word: text("word", "Word", { placeholder: "—" }),
      status: cell("status", el("select", { name: "status", "aria-label": named("SSM") }, statuses)),
      interval: text("interval", "Interval", { placeholder: "—" }),
    };
    this.age = el("td", { class: "number mono age" });
    this.stop = el("button", {
      class: "stop",
      "aria-label": `Stop label ${port.label} on ${port.bus}`,
      title: "Stop sending it",
      click: () => this.#canStop && this.#stop(this.stop),
      focusout: () => (this.stop.hidden = !this.#canStop),
    });
    const { value, word, status, interval } = this.cells;
    this.node = el(
      "tr",
      { "data-port": portKey(port) },
      el("th", { scope: "row", title: about }, el("b", { class: "mono" }, port.label), " ", port.name),
      el("td", {}, value.control),
      el("td", { class: "quiet unit" }, this.spelling?.unit ?? port.unit),
      [word, status, interval].map(({ control }) => el("td", {}, control)),
      this.age,
      el("td", {}, this.stop),
    );
    this.remark = new Remark(this.node, COLUMNS);
  }

  /** `input` is what the transponder has heard, and `stream` what the generator sends, if it does. */
  show(input, stream, used, faulted) {
    const { value, word, status, interval } = this.cells;
    const shown = stream && (stream.warning || input.word === null) ? stream : input;
    const every = input.interval ?? input.gap;
    this.latest = { ...shown, interval: input.interval, flaws: flawsOf(stream) };
    if (!this.#underWay) this.#buildOn(this.latest);
    value.show(this.#valueText(shown));
    word.show(shown.word ?? "");
    status.show(shown.status ?? "normal");
    interval.show(every === null ? "" : brief(every, input.interval === null ? 3 : 9));
    interval.control.title = every ? `${every} s: ${Number((1 / every).toPrecision(3))} words a second` : "";
    write(this.age, input.age === null ? "" : input.age < 100 ? input.age.toFixed(1) : brief(input.age, 0));
    this.age.title = input.age === null ? "" : `${input.age} s`;
    this.#warning = stream?.warning;
    this.#showStop();
    this.#showRemark();
    this.node.classList.toggle("unheard", input.word === null);
    this.node.classList.toggle("used", used);
    this.node.classList.toggle("faulted", faulted);
  }

  get #canStop() {
    return this.#base.interval !== null || this.#underWay > 0;
  }

  #valueText({ word, value }) {
    if (this.spelling && word) return this.spelling.read(word);
    const turn = this.isBearing && value < 0 ? 360 : 0;
    return value === null ? "" : (value + turn).toFixed(placesFor(this.port.step));
  }

  /** It keeps the focus, so that a second Enter lands on nothing that would start the label again. */
  #showStop() {
    this.stop.hidden = !this.#canStop && this.stop !== document.activeElement;
    this.stop.ariaDisabled = !this.#canStop;
  }

  #showRemark() {
    const waits = !this.#base.word && (this.cells.status.waits || this.cells.interval.waits);
    const limited = this.#limited.word === this.#base.word && this.#limited.notice;
    this.remark.show(waits ? WAITS : (this.#warning ?? limited));
  }

  #buildOn({ word, status, interval, flaws }) {
    this.#base = { word, status: status ?? "normal", interval, flaws };
    if (status === "normal") this.#normal = word;
  }

  /** The edits that wait go with this one. Enter on a value that is not edited sends the same word again. */
  async #commit(name) {
    const { control } = this.cells[name];
    const goes = ([key, cell]) => (key === name ? name !== "value" || cell.edited : cell.waits);
    const cells = Object.entries(this.cells).filter(goes);
    const edits = Object.fromEntries(cells.map(([key, cell]) => [key, cell.control.value.trim()]));
    const taken = cells.map(([, cell]) => [cell, cell.edit]);
    if (edits.value === "") return this.#stop(control);
    const objection = edits.value && this.spelling?.objection(edits.value);
    const hasWord = () => "value" in edits || "word" in edits || this.#base.word;
    if (objection || !(hasWord() || this.#underWay))
      return unpressed().then(() => explain(control, objection));
    const done = await this.#inTurn(control, actions.told(edits), () => hasWord() && this.#generate(edits));
    if (done?.result) for (const [cell, edit] of taken) cell.settle(edit);
    return done?.result;
  }

  #stop(control) {
    return this.#inTurn(control, "stop", async () => {
      await send(actions.stop(this.id, this.port));
      this.#base = { ...this.#base, interval: null, flaws: {} };
    });
  }

  async #inTurn(control, what, work) {
    this.#underWay += 1;
    this.#showStop();
    const done = await actBy(control, `${this.id}: ${this.port.label} ${what}`, work);
    if (!--this.#underWay && this.node.isConnected) this.#buildOn(this.latest);
    this.#showStop();
    return done;
  }

  async #generate(edits) {
    const { interval: usual, flaws } = this.#base;
    const interval = "interval" in edits ? edits.interval && number(edits.interval) : usual;
    const keys = { ...this.#wordKeys(edits), ...(interval && { interval }), ...flaws };
    const stream = await send(actions.generate(this.id, this.port, keys));
    this.#buildOn({ ...stream, flaws });
    if (keys.value)
      this.#limited = { word: stream.word, notice: limitNotice(edits.value, stream.value, this.port) };
    return stream;
  }

  /** A new number builds a new word, with the same SDI. Other edits keep the pad bits and parity too. */
  #wordKeys({ word, value, status }) {
    const { port, spelling } = this;
    const base = this.#base;
    if (word !== undefined) return { word };
    if (value !== undefined && !spelling) {
      const isFree = port.sdi === null && base.word && (port.lsb ?? Infinity) > LAST_SDI_BIT;
      const [sdi, ssm] = [isFree && sdiOf(base.word), status ?? base.status];
      return { value: number(value), ...(ssm !== "normal" && { status: ssm }), ...(sdi && { sdi }) };
    }
    const built = value === undefined ? base.word : spelling.write(base.word ?? blankWord(port), value);
    return { word: status ? this.#withStatus(built, status) : built };
  }

  #withStatus(word, status) {
    const as = (each, wanted) => withStatus(each, this.port.format, wanted);
    const same = this.#normal && as(this.#normal, "normal") === as(word, "normal");
    return status === "normal" && same ? this.#normal : as(word, status);
  }
}
