// SPDX-License-Identifier: GPL-3.0-or-later
// Small helpers for building the page. Strings always go in as text, never as markup.
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export const button = (text, onclick, properties) => element("button", { onclick, ...properties }, text);

export function download(name, blob) {
  const href = URL.createObjectURL(blob);
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Calls `take` with a file that is chosen in `input`, or dropped anywhere on `zone`. */
export function acceptFiles(input, zone, take) {
  input.onclick = () => (input.value = "");
  input.onchange = () => input.files[0] && take(input.files[0]);
  zone.ondrop = (event) => event.dataTransfer.files[0] && take(event.dataTransfer.files[0]);
}

const workerAddress = URL.createObjectURL(new Blob([WORKER_SOURCE], { type: "text/javascript" }));

/** Starts a worker, whose events go to the handlers of the same names. Its faults appear in the view's alert. */
export function startWorker(view, handlers) {
  const worker = new Worker(workerAddress);
  const all = { fault: ({ message }) => warn(view, message), ...handlers };
  worker.onmessage = ({ data }) => all[data.event](data);
  worker.onerror = (error) => all.fault(error);
  return { call: (call, values) => worker.postMessage({ call, ...values }), stop: () => worker.terminate() };
}

export function warn(view, message) {
  const alert = view.querySelector("[role=alert]");
  if (alert.textContent !== message) alert.textContent = message;
}

export const count = (value) => value.toLocaleString("en");
export const decibels = (value) =>
  `${value
    .toFixed(1)
    .replace(/^-0.0$/, "0.0")
    .replace("-", "−")} dB`;
export const percent = (share) => `${(100 * share).toFixed(share < 0.1 ? 1 : 0)}%`;
