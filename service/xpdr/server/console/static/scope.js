// The scope: a canvas for the map, which is painted when it changes, and one over it for the turning beams.

import { $ } from "./dom.js";
import { on } from "./events.js";
import { go, linkTo } from "./navigation.js";
import { drawBeams, drawMap } from "./scope-drawing.js";
import { Viewport } from "./viewport.js";

const COLOURS = ["panel", "line", "edge", "quiet", "ink", "accent", "warn", "bad", "good", "trouble"];
const REACH_PX = 18;
/** Real seconds. A beam that turns faster would only flicker. */
const FASTEST_TURN = 1;
const stillness = matchMedia("(prefers-reduced-motion: reduce)");

export class Scope {
  #picture = null;
  #pointed = null;
  #colours = null;
  #frame = null;
  #outdated = false;
  /** How fast the clock runs on, and since when. */
  #speed = 0;
  #takenAt = 0;

  /** `onPoint` gets the id of the aircraft that the pointer has come to. */
  constructor(onPoint) {
    this.view = new Viewport($("scope"), {
      moved: () => this.#redraw(),
      pointed: (at) => {
        const near = this.#nearest(at);
        $("scope").classList.toggle("over", Boolean(near));
        if (near) onPoint(near.id);
      },
      clicked: (at) => {
        const near = this.#nearest(at);
        if (near) go(linkTo("transponder", near.id));
      },
    });
    const recolour = () => {
      this.#colours = null;
      this.#redraw();
    };
    new ResizeObserver(() => this.#redraw()).observe($("scope"));
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", recolour);
    $("theme").addEventListener("change", recolour);
    on("online", (status) => status === true || (this.#speed = 0));
    on("leaving", () => (this.#speed = 0));
  }

  /** `speed` is that of the clock, or 0 if it stands. */
  show(picture, speed) {
    const turns = picture.radars.every(({ period }) => period / speed >= FASTEST_TURN) && !stillness.matches;
    this.#picture = picture;
    this.#speed = turns && picture.radars.length ? speed : 0;
    this.#takenAt = performance.now();
    this.#redraw();
  }

  point(id) {
    this.#pointed = id;
    this.#redraw();
  }

  /** All the aircraft and sites, or with no aircraft the sites' cover. */
  fit() {
    const { placed, radars, receivers } = this.#picture;
    const rings = [...radars.map((radar) => radar.rings.at(-1)), ...receivers.map(({ ring }) => ring)];
    this.view.fit(
      placed.length ? [...placed, ...radars, ...receivers] : rings.flatMap(({ points }) => points),
    );
  }

  #nearest([left, top]) {
    let [best, least] = [null, REACH_PX];
    for (const aircraft of this.#picture?.placed ?? []) {
      const [x, y] = this.view.toScreen(aircraft);
      const apart = Math.hypot(x - left, y - top);
      if (apart < least) [best, least] = [aircraft, apart];
    }
    return best;
  }

  #redraw() {
    this.#outdated = true;
    this.#frame ??= requestAnimationFrame(() => this.#paint());
  }

  #paint() {
    const [picture, { view }] = [this.#picture, this];
    this.#frame = null;
    view.measure();
    if (!picture || !view.width) return;
    const colours = (this.#colours ??= this.#readColours());
    if (this.#outdated) {
      const pen = this.#blank($("map"));
      if (picture.origin) drawMap(pen, view, picture, this.#pointed, colours);
    }
    this.#outdated = false;
    const elapsed = (this.#speed * (performance.now() - this.#takenAt)) / 1000;
    drawBeams(this.#blank($("beams")), view, picture, elapsed, colours);
    if (this.#speed) this.#frame = requestAnimationFrame(() => this.#paint());
  }

  #blank(canvas) {
    const [width, height] = [this.view.width, this.view.height].map((size) =>
      Math.round(size * devicePixelRatio),
    );
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    const pen = canvas.getContext("2d");
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, width, height);
    return pen;
  }

  /** A canvas knows no variables of CSS, so an element is asked what each comes to. */
  #readColours() {
    const resolved = (name) => {
      $("map").style.color = `var(--${name})`;
      return [name, getComputedStyle($("map")).color];
    };
    return Object.fromEntries(COLOURS.map(resolved));
  }
}
