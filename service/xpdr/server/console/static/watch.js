// Follows one transponder, with reads that change nothing in it, and tells the panels what it sees.

import { unitPath, view } from "./api.js";
import { lostEntry } from "./entries.js";
import { tell } from "./events.js";
import { IDLE_MS, poll, SHORTEST_MS } from "./polling.js";
import { seen } from "./seen.js";

const POLL_MS = 250;
/** The page keeps what it has gathered of so many transponders. */
export const REMEMBERED = 8;

/** By id, the one that was opened last at the end. */
const watches = new Map();

class Watch {
  /** Why it is gone, once it is. */
  ended = null;
  /** What the page has had, as the service words it. Until the first answer, nothing. */
  #had = null;
  #tables = null;
  #now = null;
  /** The news that the panels were last told. Null while they show another transponder. */
  #shown = null;

  constructor(id) {
    this.id = id;
  }

  start() {
    this.#shown = null;
    poll(
      () => view(unitPath(this.id), this.#had),
      (answer) => (answer.seen ? this.#show(answer) : this.#miss()),
    );
  }

  #show({ seen: had, opening, ended, lost, entries, squitters, more, ...now }) {
    [this.#had, this.#now] = [had, { ...now, isBehind: more }];
    if (opening) this.#begin(opening);
    if (this.#shown === null) this.#open();
    Object.assign(seen, this.#now);
    if (lost) tell("entry", lostEntry(lost));
    for (const entry of entries) tell("entry", { ...JSON.parse(entry.line), ...entry });
    for (const squitter of squitters) tell("squitter", squitter);
    this.#tellState();
    if (ended) this.#end(ended);
    return more ? SHORTEST_MS : ended ? IDLE_MS : POLL_MS;
  }

  #begin({ layouts, ...tables }) {
    // A squitter's register has several layouts, and `messages` names the one that it holds.
    const byRegister = new Map(layouts.filter(({ types }) => !types).map((each) => [each.bds, each]));
    const messageLayouts = layouts.filter(({ types }) => types);
    this.#tables = { ...tables, layouts: byRegister, messageLayouts, gathered: {} };
    [this.ended, this.#shown] = [null, null];
  }

  #open() {
    tell("leaving");
    Object.assign(seen, this.#now, this.#tables, { id: this.id, ended: null });
    tell("opened", seen);
  }

  /** On a manual clock most reads bring nothing new. */
  #tellState() {
    const news = JSON.stringify([this.#now, this.#had]);
    if (news !== this.#shown) tell("state", seen.state);
    this.#shown = news;
  }

  #miss() {
    if (this.#had) {
      if (this.#shown === null) this.#open();
      this.#tellState();
      this.#end(this.ended ?? `transponder ${this.id} is no longer on the service`);
    } else tell("absent", this.id);
    return IDLE_MS;
  }

  #end(why) {
    if (!seen.ended) tell("leaving");
    if (why !== seen.ended) tell("ended", (seen.ended = this.ended = why));
  }
}

export const endedIds = () => [...watches.values()].filter(({ ended }) => ended).map(({ id }) => id);

export function watch(id) {
  const watched = watches.get(id) ?? new Watch(id);
  watches.delete(id);
  watches.set(id, watched);
  // What a running transponder has left on the service can be read again, so it goes first.
  const oldest = [...watches.values()].slice(0, -1).sort((one, other) => !!one.ended - !!other.ended)[0];
  if (watches.size > REMEMBERED) watches.delete(oldest.id);
  watched.start();
}
