// The buttons that step a manual clock.

import { number } from "./api.js";
import { explain } from "./notes.js";
import { act } from "./queue.js";

/** `advance` gives the action for so many seconds. */
export function stepWith(form, advance) {
  const box = form.querySelector("input");
  for (const button of form.querySelectorAll("[type=button][value]"))
    button.addEventListener("click", () => act(button, advance(number(button.value))));
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    act(box, advance(number(box.value)));
  });
  box.addEventListener("keydown", ({ key }) => {
    if (key !== "Escape") return;
    box.value = box.defaultValue;
    explain(box, null);
  });
}

export const clockText = ({ clock, speed }) =>
  `${clock} clock${clock === "real" && speed !== 1 ? ` × ${speed}` : ""}`;
