// Pans and zooms an SVG picture by its viewBox.

/** Pixels that the pointer may stray in a click. */
const SLACK = 4;
/** The most pixels to one unit of the picture: when it is fitted, and at all. */
const [FITTED, CLOSEST] = [1.35, 4];

export class Viewport {
  #svg;
  #frame;
  #whole;
  #onScale;
  /** The picture's point in the middle of the frame, and the magnification beyond the fit. */
  #centre;
  #zoom = 1;

  /** `onScale` gets the pixels to a unit; `onClick` gets clicks that were no drag. */
  constructor(frame, svg, onScale, onClick) {
    const { x, y, width, height } = svg.viewBox.baseVal;
    [this.#frame, this.#svg, this.#whole, this.#onScale] = [frame, svg, { x, y, width, height }, onScale];
    this.fit();
    new ResizeObserver(() => this.#apply()).observe(frame);
    frame.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
    frame.addEventListener("pointerdown", (down) => this.#drag(down, onClick));
  }

  fit() {
    const { x, y, width, height } = this.#whole;
    [this.#centre, this.#zoom] = [[x + width / 2, y + height / 2], 1];
    this.#apply();
  }

  /** `anchor`, in pixels from the middle of the frame, stays where it is. */
  zoomBy(factor, anchor = [0, 0]) {
    const before = this.#scale();
    this.#zoom = Math.max(1, this.#zoom * Math.min(factor, CLOSEST / before));
    if (this.#zoom === 1) return this.fit();
    this.#centre = this.#centre.map((middle, axis) => middle + anchor[axis] * (1 / before - 1 / this.#scale()));
    this.#apply();
  }

  /** Moves a part of the picture to the middle, if it is out of sight. */
  reveal(part) {
    const [box, frame] = [part.getBoundingClientRect(), this.#frame.getBoundingClientRect()];
    if (box.right > frame.left && box.left < frame.right && box.bottom > frame.top && box.top < frame.bottom) return;
    const offset = this.#fromMiddle(box.x + box.width / 2, box.y + box.height / 2);
    this.#centre = this.#centre.map((middle, axis) => middle + offset[axis] / this.#scale());
    this.#apply();
  }

  #scale() {
    const { clientWidth, clientHeight } = this.#frame;
    return this.#zoom * (Math.min(clientWidth / this.#whole.width, clientHeight / this.#whole.height, FITTED) || 1);
  }

  #apply() {
    const scale = this.#scale();
    const [width, height] = [this.#frame.clientWidth / scale, this.#frame.clientHeight / scale];
    const [x, y] = this.#centre;
    this.#svg.setAttribute("viewBox", `${x - width / 2} ${y - height / 2} ${width} ${height}`);
    this.#onScale(scale);
  }

  #fromMiddle(x, y) {
    const frame = this.#frame.getBoundingClientRect();
    return [x - frame.x - frame.width / 2, y - frame.y - frame.height / 2];
  }

  #wheel(event) {
    event.preventDefault();
    this.zoomBy(Math.exp(-event.deltaY / 400), this.#fromMiddle(event.clientX, event.clientY));
  }

  #drag(down, onClick) {
    if (down.button !== 0) return;
    const [start, held] = [this.#centre, new AbortController()];
    let hasMoved = false;
    const move = (event) => {
      const by = [event.clientX - down.clientX, event.clientY - down.clientY];
      hasMoved ||= Math.hypot(...by) > SLACK;
      if (!hasMoved) return;
      this.#centre = start.map((middle, axis) => middle - by[axis] / this.#scale());
      this.#apply();
    };
    const release = (event) => {
      held.abort();
      if (!hasMoved && event.type === "pointerup") onClick(down.target);
    };
    addEventListener("pointermove", move, { signal: held.signal });
    for (const type of ["pointerup", "pointercancel"]) addEventListener(type, release, { signal: held.signal });
  }
}
