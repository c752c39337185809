// Reads one thing again and again. An answer that comes after the page has moved on is dropped.

import { isFailure } from "./api.js";
import { tell } from "./events.js";
import { steadily, unpressed } from "./pointer.js";

export const SHORTEST_MS = 80;
export const IDLE_MS = 1000;

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

let current = null;

class Poll {
  #closed = false;
  #wake = () => {};
  #waiting = [];

  refresh() {
    this.#wake();
    return new Promise((resolve) => this.#waiting.push(resolve));
  }

  close() {
    this.#closed = true;
    this.#wake();
  }

  async run(read, show) {
    while (!this.#closed) {
      const waiting = this.#waiting.splice(0);
      const rest = await this.#look(read, show);
      for (const resolve of waiting) resolve();
      await sleep(SHORTEST_MS);
      if (this.#waiting.length) continue;
      const woken = new Promise((resolve) => (this.#wake = resolve));
      await Promise.race([sleep((document.hidden ? IDLE_MS : rest) - SHORTEST_MS), woken]);
    }
    for (const resolve of this.#waiting) resolve();
  }

  async #look(read, show) {
    const started = performance.now();
    try {
      const view = await read();
      const took = performance.now() - started;
      await unpressed();
      if (this.#closed) return 0;
      tell("online", true);
      tell("advance", view.advance);
      // A service that takes long to answer is left at least as long for its own work.
      return view.advance
        ? 0
        : Math.max(
            steadily(() => show(view)),
            took,
          );
    } catch (error) {
      if (!isFailure(error)) throw error;
      if (!this.#closed) tell("online", error.message);
      return IDLE_MS;
    }
  }
}

/** Takes the place of the poll before. `show` returns the milliseconds until the next read. */
export function poll(read, show) {
  current?.close();
  current = new Poll();
  current.run(read, show);
}

/** Resolves once a read that began after this call has been shown, or has failed. */
export const refresh = () => current.refresh();
