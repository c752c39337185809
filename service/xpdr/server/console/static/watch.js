// Follows one transponder, with reads that change nothing in it, and tells the panels what it sees.

import { unitPath, view } from "./api.js";
import { tell } from "./events.js";
import { IDLE_MS, poll, SHORTEST_MS } from "./polling.js";

const POLL_MS = 250;

/** The transponder on show, and the service's tables. Every action is aimed at this `id`. */
export const seen = { id: null, state: null, profile: null, ended: null };

class Watch {
  /** What the page has had, as the service words it. Until the first answer, nothing. */
  #had = null;
  #shown = "";

  constructor(id) {
    this.id = id;
  }

  read() {
    return view(unitPath(this.id), this.#had);
  }

  show({ seen: had, opening, ended, lost, entries, squitters, more, ...now }) {
    if (!had) return this.#miss();
    this.#had = had;
    if (opening) tell("leaving");
    Object.assign(seen, now);
    if (opening) this.#open(opening);
    if (lost)
      tell("entry", { kind: "lost", count: lost, line: JSON.stringify({ kind: "lost", count: lost }) });
    for (const entry of entries) tell("entry", { ...JSON.parse(entry.line), ...entry });
    for (const squitter of squitters) tell("squitter", squitter);
    // On a manual clock most reads bring nothing new.
    const news = JSON.stringify([now, had]);
    if (news !== this.#shown) tell("state", seen.state);
    this.#shown = news;
    if (ended) this.#end(ended);
    return more ? SHORTEST_MS : ended ? IDLE_MS : POLL_MS;
  }

  #open({ layouts, ...tables }) {
    // A squitter's register has several layouts, and `messages` names the one that it holds.
    const byRegister = new Map(layouts.filter(({ types }) => !types).map((each) => [each.bds, each]));
    const messageLayouts = layouts.filter(({ types }) => types);
    Object.assign(seen, tables, { id: this.id, ended: null, layouts: byRegister, messageLayouts });
    tell("opened", seen);
  }

  #miss() {
    if (this.#had) this.#end(`transponder ${this.id} is no longer on the service`);
    else tell("absent", this.id);
    return IDLE_MS;
  }

  #end(why) {
    if (!seen.ended) tell("leaving");
    if (why !== seen.ended) tell("ended", (seen.ended = why));
  }
}

export function watch(id) {
  const watched = new Watch(id);
  poll(
    () => watched.read(),
    (answer) => watched.show(answer),
  );
}
