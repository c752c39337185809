// A register's 56 bits, drawn by field.

import { el, write } from "./dom.js";
import { bitsOf } from "./format.js";
import { titleOf } from "./seen.js";
import { fieldKey } from "./wiring.js";

const NAMED_FROM = 6;
const NUMBER_WIDTH = 2;

export class BitStrip {
  #cells = [];
  #numbered = -Infinity;

  constructor(bds, fields) {
    this.node = el("div", { class: "strip mono", role: "img" });
    for (const field of [...fields].sort((one, other) => one.first - other.first)) {
      // A status bit is drawn with the field that follows it. Fields may share one, and it may lie apart.
      this.#spare(field.first - (field.status_bit === field.first - 1 ? 2 : 1));
      this.#group(field.last, field, fieldKey(bds, field.name));
    }
    this.#spare(56);
  }

  show(mb) {
    const bits = bitsOf(mb);
    this.node.ariaLabel = `Bits 1 to 56: ${bits}`;
    this.#cells.forEach((cell, place) => {
      write(cell, bits[place]);
      cell.classList.toggle("one", bits[place] === "1");
    });
  }

  #spare(last) {
    if (last > this.#cells.length) this.#group(last);
  }

  #group(last, field, key) {
    const first = this.#cells.length + 1;
    const cells = Array.from({ length: last - first + 1 }, (_, place) => {
      const bit = first + place;
      const role = bit === field?.status_bit ? "status" : field?.signed && bit === field.first ? "sign" : "";
      const title = [`bit ${bit}`, field && titleOf(field.name), role].filter(Boolean).join(", ");
      return el("span", { class: `bit ${role}`, title });
    });
    const name = field && cells.length >= NAMED_FROM ? ` ${titleOf(field.name)}` : "";
    const numbered = field && first - this.#numbered >= NUMBER_WIDTH;
    if (numbered) this.#numbered = first;
    const caption = el(
      "span",
      { class: name ? "caption" : "caption short" },
      `${numbered ? first : ""}${name}`,
    );
    const group = el("div", { class: field ? "group" : "group spare", "data-field": key }, caption, cells);
    group.style.setProperty("--bits", cells.length);
    this.#cells.push(...cells);
    this.node.append(group);
  }
}
