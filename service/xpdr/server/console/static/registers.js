// The registers: those that aircraft data feeds, each in full; one other; and one of ADS-B's.

import { $, el, rebuild } from "./dom.js";
import { on } from "./events.js";
import { AltitudeView, RegisterView } from "./register-view.js";
import { seen } from "./seen.js";

let views = [];
let openings = 0;

/** A row of buttons, and the one register that is chosen with them. */
class Tabs {
  #view = null;

  constructor(names, holder, title, chosen) {
    Object.assign(this, { names, holder, title, chosen });
  }

  show(registers) {
    this.names.hidden = this.holder.hidden = !registers.length;
    if (!registers.length) return;
    const bds = registers.includes(this.chosen) ? this.chosen : registers[0];
    rebuild(this.names, [openings, registers], () => [
      el("span", { class: "quiet" }, this.title),
      ...registers.map((each) => this.#button(each, registers)),
    ]);
    rebuild(this.holder, [openings, bds, seen.messages[bds]], () => {
      this.#view = new RegisterView(bds, bds in seen.messages);
      return [this.#view.node];
    });
    for (const button of this.names.querySelectorAll("button")) button.ariaPressed = button.value === bds;
    this.#view.show(seen.state);
  }

  #button(bds, registers) {
    const title = seen.layouts.get(bds)?.name ?? seen.messages[bds];
    const click = () => {
      this.chosen = bds;
      this.show(registers);
    };
    return el("button", { class: "mono", value: bds, title, "aria-label": `Register ${bds}`, click }, bds);
  }
}

const others = new Tabs($("other-names"), $("other-register"), "Other registers", "17");
const adsb = new Tabs($("adsb-names"), $("adsb-register"), "Register", "05");

on("opened", () => (openings += 1));

on("state", (state) => {
  // A transponder with no Mode S can send none of them.
  const held = state.settings.mode_s ? state.registers.map(({ bds }) => bds) : [];
  const fed = held.filter((bds) => seen.layouts.get(bds)?.interval);
  const squittered = held.filter((bds) => bds in seen.messages);
  rebuild($("data-registers"), [openings, fed], () => {
    views = [...fed.map((bds, place) => new RegisterView(bds, place === 0)), new AltitudeView(!fed.length)];
    return views.map(({ node }) => node);
  });
  for (const view of views) view.show(state);
  others.show(held.filter((bds) => !fed.includes(bds) && !squittered.includes(bds)));
  adsb.show(squittered);
  for (const node of document.querySelectorAll(".with-adsb")) node.hidden = !squittered.length;
  $("inputs").classList.toggle("beside-adsb", squittered.length > 0);
});
