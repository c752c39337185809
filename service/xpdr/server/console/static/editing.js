// A control that shows the service's value until someone edits it.

import { on } from "./events.js";
import { explain, hasNote } from "./notes.js";
import { steadily, unpressed } from "./pointer.js";

/** Those that hold an edit which the service has not taken. */
const unsettled = new Set();

/**
 * Enter, or leaving it, calls `commit`, which tells whether the edit was taken. Text that was refused stays
 * to be mended; Escape gives it up. An edit that was neither taken nor refused waits, to go with another.
 */
export class Editable {
  #shown = "";
  #edits = 0;
  #committed = 0;
  #answered = 0;

  /** `onChange` is told when an edit begins to wait, or has settled. */
  constructor(control, commit, onChange = () => {}) {
    Object.assign(this, { control, onChange });
    const typed = control.type === "text";
    const send = async () => {
      const edit = (this.#committed = this.#edits);
      const taken = await commit(control);
      await unpressed();
      this.#answered = edit;
      steadily(() => (taken || (!typed && hasNote(control)) ? this.settle(edit) : onChange()));
    };
    control.addEventListener("input", () => {
      this.#edits += 1;
      unsettled.add(this);
      control.classList.add("edited");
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

  get waits() {
    return this.edited && this.#answered === this.#edits && !hasNote(this.control);
  }

  /** The number of the edit that it holds, for `settle`. */
  get edit() {
    return this.#edits;
  }

  revert() {
    explain(this.control, null);
    this.#committed = this.#edits;
    this.settle(this.#edits);
  }

  /** It shows the service's value again, unless it has been edited since. */
  settle(edit) {
    if (edit !== this.#edits) return;
    unsettled.delete(this);
    this.control.classList.remove("edited");
    this.show(this.#shown);
    this.onChange();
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
}

// The same controls go on to show another transponder. What was committed is in the queue, and stays there.
on("leaving", () => {
  for (const editable of unsettled) editable.revert();
});
