// Builds and updates elements. Whatever comes from the service goes in as text, never as markup.

export const $ = (id) => document.getElementById(id);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value !== false && value != null) node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...children.flat().filter((child) => child !== false && child != null));
  return node;
}

/** An attribute that is a function listens for the event of its name. */
export const el = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** Leaves text that has not changed alone, so that it can be selected while the page updates. */
export function write(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

const builtFrom = new WeakMap();

/** Makes a node's children again, but only if what they are made from has changed. */
export function rebuild(node, source, build) {
  const key = JSON.stringify(source);
  if (builtFrom.get(node) === key) return;
  builtFrom.set(node, key);
  node.replaceChildren(...build());
}

/** Fills a select from [value, text] pairs, and keeps the choice if it is still there. */
export function offer(select, pairs, preferred) {
  const wanted = [select.value, preferred].find((choice) => pairs.some(([value]) => value === choice));
  rebuild(select, pairs, () =>
    pairs.map(([value, text]) => el("option", { value, selected: value === wanted }, text)),
  );
}

/** Runs `change`, and gives the focus back to the element that had it, or to the link that took its place. */
export function keepingFocus(node, change) {
  const focused = node.querySelector(":focus");
  change();
  if (!focused || focused === document.activeElement) return;
  const same = focused.isConnected
    ? focused
    : [...node.querySelectorAll("a")].find(({ href }) => href === focused.href);
  same?.focus({ preventScroll: true });
}

/** A line under a table's row. It says something of the row, and not that an edit was refused. */
export class Remark {
  #text = el("p", { class: "caution", role: "status" });

  constructor(row, columns) {
    this.row = row;
    this.node = el("tr", {}, el("td", { colspan: columns }, this.#text));
  }

  show(text) {
    if (!text) return this.node.remove();
    if (!this.node.isConnected) this.row.after(this.node);
    write(this.#text, text);
  }
}
