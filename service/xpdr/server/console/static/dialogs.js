// The dialog that asks before something is lost, and what all dialogs share.

import { $, write } from "./dom.js";
import { on } from "./events.js";

let onConfirmed = null;

/** The dialog closes, and nothing is done, if the page moves on meanwhile. */
export function confirmLoss(verb, name, loss, proceed) {
  write($("confirm-title"), `${verb} ${name}?`);
  write($("confirm-loss"), loss);
  write($("confirm-yes"), `${verb} it`);
  onConfirmed = proceed;
  $("confirm").showModal();
}

$("confirm").addEventListener("submit", (event) => {
  event.preventDefault();
  $("confirm").close();
  onConfirmed();
});
for (const button of document.querySelectorAll("dialog [value=cancel]")) {
  button.addEventListener("click", () => button.closest("dialog").close());
}
on("leaving", () => {
  for (const dialog of document.querySelectorAll("dialog.tied")) dialog.close();
});
