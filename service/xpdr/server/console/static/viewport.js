// The part of the map that is in sight, and the pointer, wheel and keys that move it.

/** Pixels to the nautical mile. */
const SCALES = [0.03, 20_000];
const ZOOM_STEP = 1.5;
const KEY_STRIDE = 80;
const MARGIN = 50;
const SMALLEST_FIT_NM = 20;
/** Pixels that a pointer may move, and still click. */
const SLACK = 5;

const KEYS = {
  ArrowLeft: (view) => view.pan(KEY_STRIDE, 0),
  ArrowRight: (view) => view.pan(-KEY_STRIDE, 0),
  ArrowUp: (view) => view.pan(0, KEY_STRIDE),
  ArrowDown: (view) => view.pan(0, -KEY_STRIDE),
  "+": (view) => view.zoomIn(),
  "=": (view) => view.zoomIn(),
  "-": (view) => view.zoomOut(),
};

export class Viewport {
  centre = { x: 0, y: 0 };
  scale = 1;
  width = 0;
  height = 0;
  /** The pointers that are down, by id. */
  #down = new Map();
  #travelled = 0;

  /** `moved` is told of each change; `pointed` and `clicked` get a place in pixels. */
  constructor(node, { moved, pointed, clicked }) {
    Object.assign(this, { node, moved });
    const listen = (name, listener) => node.addEventListener(name, listener, { passive: false });
    listen("pointerdown", (event) => {
      node.setPointerCapture(event.pointerId);
      if (!this.#down.size) this.#travelled = 0;
      this.#down.set(event.pointerId, this.#placeOf(event));
    });
    listen("pointermove", (event) =>
      this.#down.has(event.pointerId) ? this.#drag(event) : pointed(this.#placeOf(event)),
    );
    listen("lostpointercapture", ({ pointerId }) => this.#down.delete(pointerId));
    listen("click", (event) => this.#travelled < SLACK && clicked(this.#placeOf(event)));
    listen("wheel", (event) => {
      event.preventDefault();
      this.zoom(ZOOM_STEP ** (-event.deltaY / (event.deltaMode ? 3 : 100)), this.#placeOf(event));
    });
    listen("keydown", (event) => {
      if (!KEYS[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      KEYS[event.key](this);
    });
  }

  measure() {
    [this.width, this.height] = [this.node.clientWidth, this.node.clientHeight];
  }

  toScreen({ x, y }) {
    const { centre, scale } = this;
    return [this.width / 2 + (x - centre.x) * scale, this.height / 2 - (y - centre.y) * scale];
  }

  shows([left, top], margin = 0) {
    return left > -margin && left < this.width + margin && top > -margin && top < this.height + margin;
  }

  fit(points) {
    if (!points.length) return;
    this.measure();
    const [xs, ys] = [points.map(({ x }) => x), points.map(({ y }) => y)];
    const middle = (values) => (Math.min(...values) + Math.max(...values)) / 2;
    const span = (values) => Math.max(Math.max(...values) - Math.min(...values), SMALLEST_FIT_NM);
    this.centre = { x: middle(xs), y: middle(ys) };
    this.scale = Math.min((this.width - 2 * MARGIN) / span(xs), (this.height - 2 * MARGIN) / span(ys));
    this.moved();
  }

  pan(right, down) {
    this.centre = { x: this.centre.x - right / this.scale, y: this.centre.y + down / this.scale };
    this.moved();
  }

  /** What is at that place stays there. */
  zoom(factor, [left, top] = [this.width / 2, this.height / 2]) {
    const [right, down] = [left - this.width / 2, top - this.height / 2];
    this.pan(-right, -down);
    this.scale = Math.min(Math.max(this.scale * factor, SCALES[0]), SCALES[1]);
    this.pan(right, down);
  }

  zoomIn() {
    this.zoom(ZOOM_STEP);
  }

  zoomOut() {
    this.zoom(1 / ZOOM_STEP);
  }

  #placeOf({ clientX, clientY }) {
    const { left, top } = this.node.getBoundingClientRect();
    return [clientX - left, clientY - top];
  }

  /** One pointer pans. With two, the other stays put, and the map stretches between them. */
  #drag(event) {
    const [from, to] = [this.#down.get(event.pointerId), this.#placeOf(event)];
    const apart = (one, other) => Math.hypot(one[0] - other[0], one[1] - other[1]);
    const [, other] = [...this.#down].find(([id]) => id !== event.pointerId) ?? [];
    this.#down.set(event.pointerId, to);
    this.#travelled += apart(from, to);
    if (other) this.zoom(apart(to, other) / apart(from, other) || 1, other);
    else this.pan(to[0] - from[0], to[1] - from[1]);
  }
}
