// SPDX-License-Identifier: GPL-3.0-or-later
// Drives the page in headless Chromium, for python/tests/test_web.py.
// Usage: node browse.js CHROMIUM MICROPHONE.wav
// Each line of input is a JSON array of an action's name and its arguments. Each line of output is its result.
import { createInterface } from "node:readline";

import { chromium } from "playwright-core";

const [executablePath, microphone] = process.argv.slice(2);
const args = [
  ...["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"],
  ...["--disable-component-update", "--disable-sync", "--mute-audio"],
  ...["--use-fake-ui-for-media-stream", "--use-fake-device-for-media-stream"],
  `--use-file-for-fake-audio-capture=${microphone}`,
];
const browser = await chromium.launch({ executablePath, args });
const page = await browser.newPage({ viewport: { width: 1366, height: 768 } });
page.setDefaultTimeout(120_000);

const faults = [];
page.on("pageerror", (error) => faults.push(error.message));
page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
page.on(
  "request",
  (request) => /^(file|blob|data):/.test(request.url()) || faults.push(`asked for ${request.url()}`),
);

const actions = {
  open: (address) => page.goto(address).then(() => null),
  resize: (width, height) => page.setViewportSize({ width, height }),
  click: (selector) => page.click(selector),
  fill: (selector, text) => page.fill(selector, text),
  choose: (selector, value) => page.selectOption(selector, value),
  press: (key) => page.keyboard.press(key),
  upload: (selector, path) => page.setInputFiles(selector, path),
  evaluate: (expression) => page.evaluate(expression),
  screenshot: (path, fullPage = false) => page.screenshot({ path, fullPage }).then(() => null),
  faults: () => faults.splice(0),
  async texts(selector) {
    await page.waitForSelector(selector);
    return page.locator(selector).allTextContents();
  },
  async download(selector, path) {
    const [file] = await Promise.all([page.waitForEvent("download"), page.click(selector)]);
    await file.saveAs(path);
  },
};

for await (const line of createInterface({ input: process.stdin })) {
  const [name, ...values] = JSON.parse(line);
  try {
    console.log(JSON.stringify({ result: (await actions[name](...values)) ?? null }));
  } catch (error) {
    console.log(JSON.stringify({ error: [error.message, ...faults].join("\n") }));
  }
}
await browser.close();
