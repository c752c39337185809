// Keeps what is under the pointer in its place, so that a click does what it was aimed at.

const CONTROL = "button, a, input, select, label, summary, tr";
/** A press can end unseen, as when it opens a menu. */
const LONGEST_PRESS_MS = 3000;

let place = null;
let press = Promise.resolve();
let release = () => {};
let firstClicked = null;

/** Resolves once no control is pressed. One that moves between press and release gets no click. */
export const unpressed = () => press;

/** Runs `change`, and scrolls the page by as much as that has moved the control under the pointer. */
export function steadily(change) {
  const pointed = place && document.elementFromPoint(...place);
  const node = pointed?.closest("main") && (pointed.closest(".scroll") ?? pointed.closest(CONTROL));
  const before = node?.getBoundingClientRect().top;
  const result = change();
  const moved = node?.offsetParent ? node.getBoundingClientRect().top - before : 0;
  if (moved) scrollBy(0, moved);
  return result;
}

/** A part of the page whose rows must stand still while the pointer is on it. */
export class Hold {
  isOn = false;

  constructor(node, onRelease) {
    this.onRelease = onRelease;
    for (const name of ["pointermove", "pointerdown"]) node.addEventListener(name, () => (this.isOn = true));
    node.addEventListener("pointerleave", () => this.release());
  }

  /** Until the pointer next moves on it. */
  release() {
    if (!this.isOn) return;
    this.isOn = false;
    this.onRelease();
  }
}

addEventListener("pointermove", ({ clientX, clientY }) => (place = [clientX, clientY]));
document.documentElement.addEventListener("pointerleave", () => (place = null));

addEventListener("pointerdown", ({ target, button }) => {
  release();
  if (button || target.matches("select") || !target.closest(CONTROL)) return;
  press = new Promise((resolve) => setTimeout((release = resolve), LONGEST_PRESS_MS));
});
// The click follows the release, and must come before anything is drawn.
for (const name of ["pointerup", "pointercancel"]) addEventListener(name, () => setTimeout(release));

// A double click is one click, so that it neither undoes itself nor lands on what has taken the place.
addEventListener(
  "click",
  (event) => {
    const control = event.target.closest(CONTROL);
    if (event.detail <= 1) firstClicked = control;
    else if (
      control?.matches("button, a, tr") &&
      !(control === firstClicked && control.closest(".repeats"))
    ) {
      event.preventDefault();
      event.stopPropagation();
    }
  },
  true,
);
