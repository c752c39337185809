// The message beside a control, when what was done with it has failed.

import { $, el, write } from "./dom.js";
import { on } from "./events.js";
import { steadily } from "./pointer.js";

const ROW = "tr, dialog label, .bar, header, .welcome, #fault-list";
const BACK = "The service is back, but this may not have reached it. Do it again if it has not.";

/** By control: `{node, text, isAway}`. */
const notes = new Map();
let notesMade = 0;

export const hasNote = (control) => notes.has(control);

/** Shows a message under the control's row, or with none takes the control's own message away. */
export const explain = (control, message, isAway) => steadily(() => replaceNote(control, message, isAway));

function replaceNote(control, message, isAway) {
  notes.get(control)?.node.remove();
  notes.delete(control);
  for (const name of ["aria-invalid", "aria-describedby"]) control.removeAttribute(name);
  if (!message) return;
  const row = control.closest(ROW);
  const text = el("p", { id: `problem-${++notesMade}`, class: "problem", role: "alert" }, message);
  const node = row.cells ? el("tr", {}, el("td", { colspan: row.cells.length }, text)) : text;
  row.after(node);
  notes.set(control, { node, text, isAway });
  control.setAttribute("aria-describedby", text.id);
  if (control.type === "text" && !isAway) control.setAttribute("aria-invalid", "true");
  if (!control.closest("dialog")) return;
  control.closest("details")?.setAttribute("open", "");
  node.scrollIntoView({ block: "nearest" });
}

/** A refusal starts with the key at fault, which may be another control of the same row or dialog. */
export function explainFailure(control, error) {
  const key = /^[\w.]*/.exec(error.message)[0];
  const named = control.closest("tr, dialog")?.querySelector(`[name="${key}"]`);
  explain(named ?? control, error.message, error.status === undefined);
}

/** A box still holds the text that was refused, so its message stays. Other controls hold nothing. */
export function noteSuccess(control) {
  for (const other of notes.keys()) if (other === control || other.type !== "text") explain(other, null);
}

/** For a failure whose control is no longer on show. */
export function reportMishap(text) {
  $("mishap-list").append(el("li", {}, text));
  $("mishap").hidden = false;
}

$("mishap-read").addEventListener("click", () => {
  $("mishap").hidden = true;
  $("mishap-list").replaceChildren();
});

on("online", (status) => {
  for (const { text, isAway } of status === true ? notes.values() : []) {
    if (!isAway) continue;
    text.className = "caution";
    write(text, BACK);
  }
});

on("leaving", () => {
  for (const control of notes.keys()) if (!control.closest("dialog")) replaceNote(control, null);
});
