// Picking one thing of many. A hovering pointer previews; a click, a tap or the arrow keys hold.

const KEY_STEPS = { ArrowLeft: -1, ArrowUp: -1, ArrowRight: 1, ArrowDown: 1 };

class Choice {
  #held = null;
  #hovered = null;

  /** `options` gives the values in the order of the arrow keys. */
  constructor(options, redraw) {
    Object.assign(this, { options, redraw });
  }

  get value() {
    return this.#hovered ?? this.#held;
  }

  /** `valueAt` gives the value under a pointer, or null. */
  follow(element, valueAt) {
    element.addEventListener("pointermove", (event) => {
      if (event.pointerType !== "touch") this.#set(this.#held, valueAt(event));
    });
    element.addEventListener("pointerleave", () => this.#set(this.#held, null));
    element.addEventListener("click", (event) => {
      const value = valueAt(event);
      this.#set(value === this.#held ? null : value, null);
    });
    element.addEventListener("keydown", (event) => {
      if (event.key === "Escape") this.#set(null, null);
      const step = KEY_STEPS[event.key];
      if (!step || event.altKey || event.metaKey) return; // those go back and forward
      event.preventDefault();
      const options = this.options();
      const place = options.indexOf(this.value);
      const next = place < 0 ? Math.min(step, 0) : (place + step) % options.length;
      this.#set(options.at(next) ?? null, null);
    });
  }

  #set(held, hovered) {
    const before = this.value;
    [this.#held, this.#hovered] = [held, hovered];
    if (this.value !== before) this.redraw();
  }
}

/** Where a pointer is in an element, from 0 to 1 in each direction. */
function shareOf(element, event) {
  const box = element.getBoundingClientRect();
  return [(event.clientX - box.left) / box.width, (event.clientY - box.top) / box.height];
}

/** The index of the point nearest to a place, or null if it is farther than `reachOf` that index. */
function nearest(points, [x, y], reachOf) {
  const distances = points.map((point) => Math.hypot(point[0] - x, point[1] - y));
  const index = distances.reduce((best, distance, i) => (distance < distances[best] ? i : best), 0);
  return distances[index] <= reachOf(index) ? index : null;
}
