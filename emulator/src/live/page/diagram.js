// Paints the state onto the server's drawing of the grid.

import { $, reading, si, write } from "./text.js";
import { Viewport } from "./viewport.js";

/** From low through nominal to high. Blue and orange stay apart for colour-blind eyes. */
const RAMP = [[33, 92, 180], [132, 184, 236], [255, 255, 255], [253, 184, 99], [200, 70, 16]];
/** Pixels to a unit below which readings, and then numbers, are too small to read. */
const [FAR, FARTHER] = [0.62, 0.27];
/** A line with less than this has no direction worth showing, A. */
const IDLE = 0.05;

export class Diagram {
  #vRef;
  #svg;
  #buses;
  #lines;
  #viewport;

  /** `onSelect` gets targets as `Controls` names them: "bus 13" (an index), "line 0", "cluster 2". */
  constructor(setup, onSelect) {
    this.#vRef = setup.v_ref;
    // The server has escaped every name in these.
    $("#diagram").innerHTML = setup.diagram;
    $("#key").innerHTML = setup.key;
    $("#colours").style.background = `linear-gradient(to right, ${RAMP.map((stop) => `rgb(${stop})`)})`;
    const svg = (this.#svg = $("#diagram svg"));
    this.#buses = [...svg.querySelectorAll(".bus")].map(dressBus);
    this.#lines = [...svg.querySelectorAll(".line")].map(dressLine);
    for (const group of svg.querySelectorAll(".cluster")) group.dataset.target = `cluster ${group.dataset.cluster}`;

    const onScale = (scale) => {
      svg.classList.toggle("far", scale < FAR);
      svg.classList.toggle("farther", scale < FARTHER);
    };
    const onClick = (clicked) => {
      const target = clicked.closest("[data-target]")?.dataset.target;
      if (target) onSelect(target);
    };
    this.#viewport = new Viewport($("#diagram"), svg, onScale, onClick);
    $("#grid-in").onclick = () => this.#viewport.zoomBy(1.6);
    $("#grid-out").onclick = () => this.#viewport.zoomBy(1 / 1.6);
    $("#grid-fit").onclick = () => this.#viewport.fit();
  }

  select(target) {
    this.#svg.querySelector(".selected")?.classList.remove("selected");
    const part = this.#svg.querySelector(`[data-target="${target}"]`);
    part?.classList.add("selected");
    if (part) this.#viewport.reveal(part);
  }

  show({ buses, lines, boards }) {
    const range = this.#vRef * $("#colour-range").value;
    write($("#colour-low"), si(this.#vRef - range, "V"));
    write($("#colour-high"), si(this.#vRef + range, "V"));
    const [lowest, highest] = [-1, 1].map((sign) => buses.reduce((best, bus) => (sign * (bus.v - best.v) > 0 ? bus : best)));
    write($("#extremes"), `${reading(lowest.v, "V")} (bus ${lowest.id}) to ${reading(highest.v, "V")} (bus ${highest.id})`);

    const troubled = new Set(boards.filter(({ state }) => state !== "active").map(({ bus }) => bus));
    buses.forEach((bus, index) => showBus(this.#buses[index], bus, (bus.v - this.#vRef) / range, troubled.has(bus.id)));
    const largest = lines.reduce((most, line) => Math.max(most, Math.abs(line.i)), 1);
    lines.forEach((line, index) => showLine(this.#lines[index], line, largest));
  }
}

function part(tag, attributes) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  return made;
}

/** Unchanged attributes are left alone, which spares the browser painting a still grid. */
function set(target, name, value) {
  if (target.getAttribute(name) !== String(value)) target.setAttribute(name, value);
}

function dressBus(group, index) {
  const label = part("text", { class: "reading", y: group.querySelector(".board") ? 32 : 27 });
  group.dataset.target = `bus ${index}`;
  group.prepend(part("circle", { class: "halo", r: 27 }));
  group.append(label);
  return { group, label, shape: group.querySelector(".shape") };
}

function dressLine(group, index) {
  const wire = group.querySelector("path");
  const [x, y, angle] = group.dataset.middle.split(" ").map(Number);
  // The reading lies along the line, and never upside down.
  const upright = Math.abs(angle) > 90 ? angle + 180 : angle;
  const label = part("text", { class: "reading", y: -7, transform: `translate(${x} ${y}) rotate(${upright})` });
  const arrow = part("path", { class: "arrow", d: "M6 0L-4 5V-5Z" });
  group.dataset.target = `line ${index}`;
  wire.classList.add("wire");
  group.append(part("path", { class: "reach", d: wire.getAttribute("d") }), arrow, label);
  return { group, wire, arrow, label, x, y, angle };
}

/** `offset` is from −1 to 1 across the range of colours. */
function showBus({ group, shape, label }, bus, offset, isTroubled) {
  const place = ((Math.max(-1, Math.min(1, offset)) + 1) / 2) * (RAMP.length - 1);
  const stop = Math.min(Math.floor(place), RAMP.length - 2);
  const colour = RAMP[stop].map((from, part) => Math.round(from + (place - stop) * (RAMP[stop + 1][part] - from)));
  set(shape, "fill", `rgb(${colour})`);
  set(shape, "rx", bus.mode === "setting" ? 3 : 14);
  for (const mode of ["setting", "following", "passive"]) group.classList.toggle(mode, mode === bus.mode);
  group.classList.toggle("dark", Math.abs(offset) > 0.8);
  group.classList.toggle("troubled", isTroubled);
  group.classList.toggle("strained", bus.shorted || bus.at_limit);
  write(label, reading(bus.v, "V") + (bus.shorted ? ", short" : bus.at_limit ? ", at limit" : ""));
}

function showLine({ group, wire, arrow, label, x, y, angle }, { i, closed }, largest) {
  const size = Math.abs(i);
  group.classList.toggle("open", !closed);
  set(wire, "stroke-width", closed ? (1.2 + (3.8 * size) / largest).toFixed(1) : 2.5);
  set(arrow, "transform", `translate(${x} ${y}) rotate(${i < 0 ? angle + 180 : angle}) scale(${+(closed && size > IDLE)})`);
  write(label, !closed ? "open" : size < 1000 ? `${size.toFixed(size < 10 ? 1 : 0)} A` : si(size, "A", 2));
}
