// The selected bus, line or cluster: its readings, and the events that the operator can send to it.

import { notify, onSubmit, post } from "./api.js";
import { $, element, list, reading, si, write } from "./text.js";

const LOAD_UNITS = { g: "S", i: "A", p: "W" };

export class Controls {
  #setup;
  #state;
  #scope;
  #onSelect;
  /** "bus" or "line" and an index, or "cluster" and its number. */
  #kind;
  #which;

  constructor(setup, state, scope, onSelect) {
    [this.#setup, this.#state, this.#scope, this.#onSelect] = [setup, state, scope, onSelect];
    const clusters = [...new Set(state.buses.map((bus) => bus.cluster))].sort((a, b) => a - b);
    for (const [label, options] of [
      ["Buses", state.buses.map(({ id }, index) => new Option(`Bus ${id}`, `bus ${index}`))],
      ["Lines", state.lines.map(({ from, to }, index) => new Option(`Line ${from}-${to}`, `line ${index}`))],
      ["Clusters", clusters.map((cluster) => new Option(`Cluster ${cluster}`, `cluster ${cluster}`))],
    ]) {
      const group = $("#target").appendChild(element("optgroup", { label }));
      for (const option of options) group.append(option);
    }
    $("#target").onchange = () => this.select($("#target").value);
    $("#controls").addEventListener("input", ({ target }) => target.matches("input") && (target.dataset.edited = ""));
    this.#wire();
    this.select(`bus ${Math.max(0, state.buses.findIndex((bus) => bus.mode === "setting"))}`);
  }

  #wire() {
    onSubmit($("#setpoint"), ({ v_set }) => this.#sendToBus({ action: "set_voltage", v_set: v_set.value }, [v_set]));
    onSubmit($("#load"), (fields) => {
      // A part that was not edited keeps its exact value, and an emptied one is zero.
      const given = (key) => ("edited" in fields[key].dataset ? fields[key].value.trim() || 0 : this.#bus().load[key]);
      const load = Object.fromEntries(Object.keys(LOAD_UNITS).map((key) => [key, given(key)]));
      this.#sendToBus({ action: "set_load", load }, [...fields]);
    });
    const onLine = (action) => send({ action, lines: [[this.#line().from, this.#line().to]] });
    $("#open-line").onclick = () => onLine("open_lines");
    $("#close-line").onclick = () => onLine("close_lines");
    $("#island").onclick = () => send({ action: "disconnect_clusters", clusters: [this.#cluster()] });
    $("#reconnect").onclick = () => send({ action: "reconnect_clusters", clusters: [this.#cluster()] });
  }

  select(target) {
    const [kind, which] = target.split(" ");
    [this.#kind, this.#which, $("#target").value] = [kind, Number(which), target];
    for (const input of document.querySelectorAll("#controls input")) delete input.dataset.edited;
    for (const row of document.querySelectorAll("[data-for]")) row.hidden = !row.dataset.for.includes(kind);
    this.#onSelect(target);
    this.show(this.#state);
  }

  show(state) {
    this.#state = state;
    if (this.#kind === "line") return this.#showLine(this.#line());
    if (this.#kind === "bus") this.#showBus(this.#bus());
    this.#showCluster(this.#cluster());
  }

  #bus() {
    return this.#state.buses[this.#which];
  }

  #line() {
    return this.#state.lines[this.#which];
  }

  #cluster() {
    return this.#kind === "bus" ? this.#bus().cluster : this.#which;
  }

  async #sendToBus(event, inputs = []) {
    if (await send({ ...event, buses: [this.#bus().id] })) for (const input of inputs) delete input.dataset.edited;
  }

  #showBus(bus) {
    const [modes, board] = [this.#setup.modes[this.#which], this.#state.boards.find((board) => board.bus === bus.id)];
    const own = modes.length ? "built-in controller" : "no converter";
    const notes = [board ? `on the board “${board.board}”` : own];
    if (bus.at_limit) notes.push("at a limit");
    if (bus.shorted) notes.push("short circuit");
    write($("#target-note"), notes.join(", "));
    const signals = [["v", bus.v, "V"], ["i", bus.i, "A"], ["power", bus.v * bus.i, "W"], ["i_load", bus.i_load, "A"]];
    this.#showReadings(signals.map(([name, value, unit]) => [`${name}_${bus.id}`, `${name} ${reading(value, unit)}`]));

    $("#modes").parentElement.hidden = $("#setpoint").hidden = !modes.length;
    list($("#modes"), modes, () => element("button", { className: "acts" }), (button, mode) => {
      write(button, mode);
      button.setAttribute("aria-pressed", mode === bus.mode);
      button.onclick = () => this.#sendToBus({ action: "set_mode", mode });
    });
    fill($("#setpoint").elements.v_set, si(bus.v_set, "V", 6));
    for (const [key, unit] of Object.entries(LOAD_UNITS)) fill($("#load").elements[key], si(bus.load[key], unit));
  }

  #showLine({ from, to, i, closed }) {
    write($("#target-note"), `${closed ? "closed" : "open"}; current counts from bus ${from} to bus ${to}`);
    this.#showReadings([[this.#setup.line_signals[this.#which], `i_line ${reading(i, "A")}`]]);
    this.#offer($("#open-line"), closed);
    this.#offer($("#close-line"), !closed);
  }

  #showCluster(cluster) {
    const buses = this.#state.buses.filter((bus) => bus.cluster === cluster);
    const members = new Set(buses.map(({ id }) => id));
    const ties = this.#state.lines.filter(({ from, to }) => members.has(from) !== members.has(to));
    const closed = ties.filter((line) => line.closed).length;
    write($("#cluster-name"), `Cluster ${cluster}`);
    const joining = closed ? `${closed} of ${ties.length} ties closed` : "islanded";
    write($("#ties"), ties.length ? joining : "no line to another");
    this.#offer($("#island"), closed > 0);
    this.#offer($("#reconnect"), closed < ties.length);
    if (this.#kind !== "cluster") return;
    const setting = buses.filter((bus) => bus.mode === "setting");
    const power = reading(buses.reduce((sum, bus) => sum + bus.v * bus.i, 0), "W");
    write($("#target-note"), `${buses.length} buses, ${setting.length} setting; converters give ${power}`);
    this.#showReadings(setting.slice(0, 8).map(({ id, i }) => [`i_${id}`, `i_${id} ${reading(i, "A")}`]));
  }

  /** Each is a signal's name and its text. A click puts it on the scope, or takes it off. */
  #showReadings(readings) {
    list($("#readings"), readings, () => element("button", { title: "Show on the scope" }), (button, [signal, text]) => {
      write(button, text);
      button.dataset.signal = signal;
      button.setAttribute("aria-pressed", this.#scope.has(signal));
      button.onclick = () => this.#scope.toggle(signal);
    });
  }

  /** The toolbar keeps an idle button off. */
  #offer(button, isUseful) {
    button.toggleAttribute("data-idle", !isUseful);
    button.disabled = !isUseful || this.#state.result !== null;
  }
}

async function send(event) {
  const answer = await post("api/events", event);
  if (answer?.time === null) notify("Time stands. The event will act when it goes on.");
  return answer;
}

/** What the operator is typing stays. */
function fill(input, text) {
  if (!("edited" in input.dataset) && input.value !== text) input.value = text;
}
