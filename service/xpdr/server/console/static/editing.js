// Carries out actions, and shows each refusal beside the control that caused it.

import { isFailure, request } from "./api.js";
import { remember } from "./commands.js";
import { el } from "./dom.js";
import { on } from "./events.js";
import { refresh } from "./polling.js";

const ROW = "tr, dialog label, .bar, header, .welcome, #fault-list";

/** By control: the note that explains its refusal. */
const notes = new Map();
/** Those that hold an edit which the service has not taken. */
const unsettled = new Set();
let notesMade = 0;
let departures = 0;
let queue = Promise.resolve();

/** Shows a message under the control's row, or with none takes the control's own message away. */
export function explain(control, message) {
  notes.get(control)?.remove();
  notes.delete(control);
  for (const name of ["aria-invalid", "aria-describedby"]) control.removeAttribute(name);
  if (!message) return;
  const row = control.closest(ROW);
  const text = el("p", { id: `problem-${++notesMade}`, class: "problem", role: "alert" }, message);
  const note = row.cells ? el("tr", {}, el("td", { colspan: row.cells.length }, text)) : text;
  row.after(note);
  notes.set(control, note);
  control.setAttribute("aria-describedby", text.id);
  if (control.type === "text") control.setAttribute("aria-invalid", "true");
}

/** Runs `work`, and gives `{result}`, or null if the service refused it or is away. */
export async function attempt(control, work, begun = departures) {
  try {
    const result = await work();
    // A box still holds the text that was refused, so its message stays. Other controls hold nothing.
    for (const other of notes.keys()) if (other === control || other.type !== "text") explain(other, null);
    return { result };
  } catch (error) {
    if (!isFailure(error)) throw error;
    const form = control.closest("dialog form");
    // A refusal starts with the key at fault, which may be another control of the same dialog.
    const named = form?.elements.namedItem(/^\w*/.exec(error.message)[0]);
    if (form || begun === departures) explain(named ?? control, error.message);
    return null;
  }
}

/** Actions reach the service in the order that they were taken. */
export async function perform(control, action) {
  const begun = departures;
  const send = () => request(action.method, action.path, action.body);
  const turn = queue.then(() => attempt(control, send, begun));
  queue = turn.catch(() => {});
  const done = await turn;
  if (done) remember(action);
  return done;
}

/** Performs an action, and waits until its effect is on the page. */
export async function act(control, action) {
  const done = await perform(control, action);
  await refresh();
  return done;
}

/**
 * A control that shows the service's value until someone edits it. Enter, or leaving it, calls `commit`,
 * which tells whether the edit was taken. Text that was refused stays to be mended; Escape gives it up.
 */
export class Editable {
  #shown = "";
  #edits = 0;
  #committed = 0;

  constructor(control, commit) {
    this.control = control;
    const typed = control.type === "text";
    const send = async () => {
      const edit = (this.#committed = this.#edits);
      unsettled.add(this);
      const taken = await commit(control);
      if ((taken || !typed) && edit === this.#edits) this.#settle();
    };
    control.addEventListener("input", () => {
      this.#edits += 1;
      unsettled.add(this);
      if (!typed) send();
    });
    control.addEventListener("keydown", ({ key }) => {
      if (key === "Enter" && typed && (this.edited || control.value)) send();
      if (key === "Escape") this.revert();
    });
    if (!typed) return;
    control.spellcheck = false;
    control.autocomplete = "off";
    control.addEventListener("focus", () => control.select());
    control.addEventListener("blur", () => this.#edits > this.#committed && send());
  }

  get edited() {
    return unsettled.has(this);
  }

  /** Its text, to go out with another control's edit. Text that was refused would be refused again. */
  get text() {
    return (notes.has(this.control) ? this.#shown : this.control.value).trim();
  }

  revert() {
    explain(this.control, null);
    this.#committed = this.#edits;
    this.#settle();
  }

  show(value) {
    const { control } = this;
    this.#shown = value;
    if (this.edited) return;
    if (control.type === "checkbox") control.checked = value;
    else if (control.value !== value) {
      control.value = value;
      // What is typed next must replace a value that moves, and not join it.
      if (control === document.activeElement) control.select?.();
    }
  }

  #settle() {
    unsettled.delete(this);
    this.show(this.#shown);
  }
}

// An edit, a message and a dialog each belong to what was on show when they began.
on("leaving", () => {
  departures += 1;
  for (const editable of unsettled) editable.revert();
  for (const control of notes.keys()) if (!control.closest("dialog")) explain(control, null);
  for (const dialog of document.querySelectorAll("dialog.tied")) dialog.close();
});
