// SPDX-License-Identifier: GPL-3.0-or-later
// Shows the view that the address names, such as #demo?snr_db=20. Each view is made from a template in index.html.
import { showBench } from "./bench.js";
import { warn } from "./dom.js";
import { EXPERIMENTS } from "./experiments.js";
import { showMeter } from "./meter.js";
import { showModem } from "./modem.js";

const VIEWS = { meter: showMeter, modem: showModem };
let stop;

function show(event) {
  const [wanted, query] = location.hash.slice(1).split("?");
  const name = document.getElementById(`view-${wanted}`) ? wanted : "demo";
  stop?.();
  stop = undefined;
  const view = document.getElementById(`view-${name}`).content.firstElementChild.cloneNode(true);
  document.querySelector("main").replaceChildren(view);
  const section = name in VIEWS || name === "demo" ? name : "lessons";
  document
    .querySelectorAll("nav a")
    .forEach((link) => (link.ariaCurrent = link.hash === `#${section}` ? "page" : null));
  const heading = view.querySelector("h1");
  document.title = `${heading.textContent} · gr-declip`;
  if (event) Object.assign(heading, { tabIndex: -1 }).focus();
  if (name in VIEWS) stop = VIEWS[name](view);
  else if (name in EXPERIMENTS) stop = showBench(view, FLOWGRAPHS[name], new URLSearchParams(query));
  else if (name !== "lessons") warn(view, "This lesson's experiment runs only in GNU Radio Companion.");
}

// A file that misses its target would replace the page.
window.ondragover = window.ondrop = (event) => event.preventDefault();
window.onhashchange = show;
show();
