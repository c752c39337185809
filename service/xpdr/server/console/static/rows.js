// A table whose rows come and go, and can each be opened in a dialog.

import { $, keepingFocus, write } from "./dom.js";
import { seen } from "./watch.js";

export function showEntry(title, cards) {
  write($("entry-title"), `${seen.id}: ${title}`);
  $("entry-cards").replaceChildren(...cards);
  $("entry").showModal();
}

export class Rows {
  #items = new WeakMap();
  #rows = new WeakMap();

  /** The table is one stop for Tab. Up and down move within it. */
  constructor(body, rowOf, open) {
    Object.assign(this, { body, rowOf });
    body.addEventListener("click", ({ target }) => {
      const item = this.#items.get(target.closest("tr"));
      if (item && getSelection().isCollapsed) open(item);
    });
    body.closest(".scroll").addEventListener("keydown", (event) => {
      const row = event.target.closest("tr");
      const next = { ArrowUp: row?.previousSibling, ArrowDown: row ? row.nextSibling : body.firstChild };
      if (event.key === "Enter" && row) open(this.#items.get(row));
      else if (next[event.key]) next[event.key].focus();
      else return;
      event.preventDefault();
    });
  }

  show(items) {
    const { body } = this;
    const rows = items.map((item) => this.#row(item));
    if (rows.length !== body.rows.length || rows.some((row, place) => row !== body.rows[place]))
      keepingFocus(body, () => body.replaceChildren(...rows));
  }

  #row(item) {
    if (!this.#rows.has(item)) {
      const row = this.rowOf(item);
      row.tabIndex = -1;
      this.#rows.set(item, row);
      this.#items.set(row, item);
    }
    return this.#rows.get(item);
  }
}
