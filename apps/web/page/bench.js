// SPDX-License-Identifier: GPL-3.0-or-later
// The view of the demo or of a lesson: its controls, its live plots and its text.
import { button, element, startWorker, warn } from "./dom.js";
import { EXPERIMENTS } from "./experiments.js";
import { levelText } from "./panels.js";

function inputFor(control) {
  if (!control.options)
    return element("input", { type: "range", min: control.min, max: control.max, step: control.step });
  return element(
    "select",
    {},
    ...control.options.map((value, i) => element("option", { value }, control.labels[i])),
  );
}

/** A control's `value` is a list if it follows the control that `leader` names. The address may overrule it. */
class Controls {
  #inputs = {};

  constructor(controls, address, onChange) {
    this.controls = controls;
    this.labels = controls.map((control) => {
      const input = (this.#inputs[control.name] = Object.assign(inputFor(control), { name: control.name }));
      input.oninput = () => {
        controls.filter(({ leader }) => leader === control.name).forEach((each) => this.#reset(each));
        onChange();
      };
      return element(
        "label",
        {},
        element("span", {}, control.label),
        input,
        ...(control.options ? [] : [element("output", { ariaHidden: "true" })]),
      );
    });
    for (const control of controls.toSorted((a, b) => Boolean(a.leader) - Boolean(b.leader))) {
      const input = this.#inputs[control.name];
      input.value = address.get(control.name);
      if (!address.has(control.name) || !input.value) this.#reset(control);
    }
  }

  #reset({ name, value, leader }) {
    this.#inputs[name].value = leader ? value[this.#inputs[leader].value] : value;
  }

  /** It also writes each slider's value beside it. */
  read() {
    const entries = this.controls.map(({ name, options, isLevel }) => {
      const input = this.#inputs[name];
      if (options) return [name, options[input.selectedIndex]];
      input.nextSibling.value = input.ariaValueText = isLevel ? levelText(input.valueAsNumber) : input.value;
      return [name, input.valueAsNumber];
    });
    return Object.fromEntries(entries);
  }
}

/** Returns the function that stops it. The address's `symbols` ends each run, as `gr_declip demo --symbols` does. */
export function showBench(view, flowgraph, address) {
  const experiment = EXPERIMENTS[flowgraph.name];
  const panels = experiment.panels();
  const symbols = Math.max(Math.round(address.get("symbols")), 0) || 0;
  let [run, drawnRun, isStarting, isStale, values] = [0, 0, false, false, {}];

  // A slider that is dragged asks for many settings. Only the last is worth starting.
  function restart() {
    values = controls.read();
    isStale = isStarting;
    if (isStarting) return;
    isStarting = true;
    const settings = { links: experiment.links?.(values), frames: experiment.frames?.(values) };
    worker.call("simulate", { run: ++run, rate: flowgraph.rate, symbols, ...settings });
  }

  function settle(message) {
    warn(view, message);
    isStarting = false;
    if (isStale) restart();
  }

  function reading(latest) {
    if (latest.run !== run) return;
    panels.forEach(({ draw }) => draw({ ...latest, isFirst: drawnRun !== run }, values));
    drawnRun = run;
    view.dataset.sent = latest.sent;
    settle("");
  }

  function togglePause() {
    const isPaused = pause.textContent === "Pause";
    pause.textContent = isPaused ? "Resume" : "Pause";
    worker.call("pause", { isPaused });
  }

  function fault({ message }) {
    panels.forEach(({ plots }) => plots.forEach((plot) => plot.show([])));
    settle(message);
  }

  const worker = startWorker(view, { reading, fault });
  const controls = new Controls(flowgraph.controls, address, restart);
  const pause = button("Pause", togglePause);
  view
    .querySelector(".controls")
    .append(...controls.labels, element("div", {}, pause, " ", button("Reset", restart)));
  const groups = panels.map(({ plots, isWide }) =>
    element("div", { className: `panel${isWide ? " wide" : ""}` }, ...plots.map((plot) => plot.element)),
  );
  view.querySelector(".plots").append(...groups);
  restart();
  return () => {
    worker.stop();
    panels.forEach(({ plots }) => plots.forEach((plot) => plot.destroy()));
  };
}
