// The URL says what is on show: `?transponder=ID`, or `?airspace=NAME`.

import { tell } from "./events.js";

let views = {};
let shown = null;

export const linkTo = (kind, name) => `?${new URLSearchParams({ [kind]: name })}`;

export function place() {
  const query = new URLSearchParams(location.search);
  if (query.get("airspace")) return { kind: "airspace", name: query.get("airspace") };
  return { kind: "transponder", name: query.get("transponder") || "default" };
}

function follow() {
  const { kind, name } = place();
  if (linkTo(kind, name) === shown) return;
  shown = linkTo(kind, name);
  tell("leaving");
  document.title = `${name} · xpdr`;
  document.body.dataset.view = kind;
  views[kind](name);
}

export function go(link) {
  if (link === shown) return;
  history.pushState(null, "", location.pathname + link);
  scrollTo(0, 0);
  follow();
}

/** `given` has, for each kind of place, the function that starts to show one. */
export function navigate(given) {
  views = given;
  addEventListener("popstate", follow);
  document.addEventListener("click", (event) => {
    const link = event.target.closest("a[href^='?']");
    if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    go(link.getAttribute("href"));
  });
  follow();
}
