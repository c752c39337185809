// A list of what has happened, the latest first, in pages. Each row can be opened in a dialog.

import { $, el, keepingFocus, offer, write } from "./dom.js";
import { on } from "./events.js";
import { count } from "./format.js";
import { Hold } from "./pointer.js";
import { attempt } from "./queue.js";
import { gathered, seen } from "./seen.js";

/** Opens the dialog, unless the page has moved on while the cards were read. */
export async function showCards(control, title, cardsOf) {
  const { id, made } = seen;
  const cards = await attempt(control, cardsOf);
  if (!cards || made !== seen.made) return;
  write($("entry-title"), `${id}: ${title}`);
  $("entry-cards").replaceChildren(...cards.result);
  $("entry").showModal();
}

/**
 * An item has a `kind`, and a `weight` against the list's `room`. One that has `gap` instead says in those
 * words what is missing. No filter hides it, since what is missing might have matched.
 *
 * `name` starts the ids of the controls. `gapFor` gives the item that stands for those that are dropped.
 */
export class Log {
  #kept = null;
  #frozen = null;
  /** How many items have come since the rows stood still. */
  #arrived = 0;
  /** How many matching items are newer than the page on show. */
  #skipped = 0;
  #outdated = false;
  #items = new WeakMap();
  #rows = new WeakMap();

  constructor(name, body, { nouns, page, room, rowOf, gapFor, open, filter = () => () => true }) {
    Object.assign(this, { body, nouns, page, room, rowOf, gapFor, filter });
    this.part = (part) => $(`${name}-${part}`);
    const scroll = body.closest(".scroll");
    this.hold = new Hold(scroll, () => this.#draw());
    const openRow = (row) => this.#items.has(row) && open(this.#items.get(row), this.part("pause"));
    body.addEventListener(
      "click",
      ({ target }) => getSelection().isCollapsed && openRow(target.closest("tr")),
    );
    // The table is one stop for Tab. Up and down move within it.
    scroll.addEventListener("keydown", (event) => {
      const row = event.target.closest("tr");
      const next = { ArrowUp: row?.previousSibling, ArrowDown: row ? row.nextSibling : body.firstChild };
      if (event.key === "Enter" && row) openRow(row);
      else if (next[event.key]) next[event.key].focus();
      else return;
      event.preventDefault();
    });
    this.part("kind").addEventListener("change", () => this.refilter());
    this.part("pause").addEventListener("click", () => this.#pause(!this.#frozen));
    this.part("older").addEventListener("click", ({ target }) => this.#turn(target, page));
    this.part("newer").addEventListener("click", ({ target }) => this.#turn(target, -page));
    $("entry").addEventListener("close", () => this.hold.release());
    on("opened", () => {
      this.#kept = gathered(name, () => ({ items: [], weight: 0, kinds: new Set() }));
      this.#pause(false);
    });
    on("state", () => this.#outdated && this.#draw());
  }

  add(item) {
    const kept = this.#kept;
    kept.items.push(item);
    kept.weight += item.weight ?? 1;
    if (kept.weight > this.room) {
      const dropped = kept.items.splice(0, Math.ceil(kept.items.length / 10));
      kept.items.unshift(this.gapFor(dropped));
      kept.weight += 1 - dropped.reduce((sum, { weight }) => sum + (weight ?? 1), 0);
    }
    if (!item.gap) kept.kinds.add(item.kind);
    this.#arrived += 1;
    this.#outdated = true;
  }

  /** Those of all pages, the oldest first. */
  matching() {
    const [kind, matches] = [this.part("kind").value, this.filter()];
    const all = this.#frozen ?? this.#kept.items;
    return all.filter((item) => item.gap || ((!kind || item.kind === kind) && matches(item)));
  }

  refilter() {
    this.#skipped = 0;
    this.hold.isOn = false;
    this.#draw();
  }

  #pause(paused) {
    this.#frozen = paused ? [...this.#kept.items] : null;
    this.#arrived = 0;
    this.refilter();
  }

  /** Pages would slide as items come, so turning one pauses. */
  #turn(button, by) {
    if (button.ariaDisabled === "true") return;
    if (!this.#frozen) this.#pause(true);
    this.#skipped += by;
    this.hold.isOn = false;
    this.#draw();
    this.body.closest(".scroll").scrollTop = 0;
  }

  #draw() {
    const { part, page } = this;
    this.#outdated = false;
    const kinds = [...this.#kept.kinds].sort().map((kind) => [kind, kind]);
    offer(part("kind"), [["", "all kinds"], ...kinds]);
    const found = this.matching();
    const end = found.length - this.#skipped;
    if (!this.hold.isOn) this.#showRows(found.slice(Math.max(end - page, 0), end).reverse());
    if (!this.hold.isOn && !this.#frozen) this.#arrived = 0;
    write(part("count"), this.#summary(found));
    write(part("pause"), this.#frozen ? "Resume" : "Pause");
    part("newer").hidden = part("older").hidden = found.length <= page;
    part("newer").ariaDisabled = this.#skipped === 0;
    part("older").ariaDisabled = end <= page;
  }

  #summary(found) {
    const lengthOf = (items) => items.reduce((sum, { gap }) => sum + !gap, 0);
    const [some, all] = [lengthOf(found), lengthOf(this.#frozen ?? this.#kept.items)];
    const total = count(all, ...this.nouns);
    const standstill = this.#frozen ? "paused" : this.#arrived > 0 && "held under the pointer";
    return [
      some < all ? `${some.toLocaleString("en")} of ${total}` : total,
      found.length > this.page &&
        `page ${this.#skipped / this.page + 1} of ${Math.ceil(found.length / this.page)}`,
      standstill && `${standstill}, ${this.#arrived.toLocaleString("en")} new`,
    ]
      .filter(Boolean)
      .join(" · ");
  }

  #showRows(items) {
    const { body } = this;
    const rows = items.map((item) => this.#rows.get(item) ?? this.#newRow(item));
    if (rows.length !== body.rows.length || rows.some((row, place) => row !== body.rows[place]))
      keepingFocus(body, () => body.replaceChildren(...rows));
  }

  #newRow(item) {
    const colspan = this.body.parentElement.tHead.rows[0].cells.length;
    const row = item.gap ? el("tr", { class: "missing" }, el("td", { colspan }, item.gap)) : this.rowOf(item);
    row.tabIndex = -1;
    this.#rows.set(item, row);
    if (!item.gap) this.#items.set(row, item);
    return row;
  }
}
