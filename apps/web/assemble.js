// SPDX-License-Identifier: GPL-3.0-or-later
// Joins the core, the page's scripts, the flowgraphs' controls and the manual's lessons into one HTML file.
// Usage: node assemble.js CORE.js OUT.html
import { readFileSync, writeFileSync } from "node:fs";
import { basename } from "node:path";

import { buildSync } from "esbuild";
import { Marked } from "marked";
import temml from "temml";
import YAML from "yaml";

const ROOT = "../..";
const SHIPPED = { "chart.js": "LICENSE.md", "@kurkle/color": "LICENSE", "@noble/hashes": "LICENSE" };
const read = (path) => readFileSync(path, "utf8");
const escaped = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
const nameOf = (path) => basename(path).replace(/^\d+[-_]|\.\w+$/g, "");

function bundle(entry, constants = {}) {
  const define = Object.fromEntries(
    Object.entries(constants).map(([name, value]) => [name, JSON.stringify(value)]),
  );
  return buildSync({ entryPoints: [entry], bundle: true, minify: true, write: false, define }).outputFiles[0]
    .text;
}

/** A control's value is a Python literal, which YAML reads too, or a list that another control indexes. */
function openingValue(expression) {
  const [, list, leader] = `${expression}`.match(/^(\[.*\])\[(\w+)\]$/) ?? [];
  return { value: YAML.parse(list ?? `${expression}`), leader };
}

function controlOf({ id, name, parameters }) {
  const control = { name, label: parameters.label, ...openingValue(parameters.value) };
  if (id === "declip_clip_slider") {
    const { label = "Clip level", low = -4, high = 12 } = parameters;
    return { ...control, label, min: Number(low), max: Number(high), step: 0.1, isLevel: true };
  }
  if (id === "variable_qtgui_range") {
    return {
      ...control,
      min: Number(parameters.start),
      max: Number(parameters.stop),
      step: Number(parameters.step),
    };
  }
  const [options, labels] = [parameters.options, parameters.labels].map((list) => YAML.parse(list));
  return {
    ...control,
    options,
    labels,
    value: control.leader || options.includes(control.value) ? control.value : options[0],
  };
}

function flowgraphOf(path) {
  const { blocks } = YAML.parse(read(path));
  const controls = blocks.filter(({ id }) =>
    /^(declip_clip_slider|variable_qtgui_(range|chooser))$/.test(id),
  );
  const rate = blocks.find(({ id }) => id === "declip_throttle")?.parameters.rate;
  const value = blocks.find(({ name }) => name === rate)?.parameters.value ?? rate;
  return { name: nameOf(path), controls: controls.map(controlOf), rate: Number(value) };
}

const math = (name, pattern, displayMode) => ({
  name,
  level: "inline",
  start: (source) => source.indexOf("$"),
  tokenizer(source) {
    const [raw, text] = source.match(pattern) ?? [];
    return raw && { type: name, raw, text };
  },
  renderer: ({ text }) => temml.renderToString(text, { displayMode, throwOnError: true }),
});

const linksIn = (text, pattern) => [...new Set([...text.matchAll(pattern)].map(([, target]) => target))];
const index = read(`${ROOT}/docs/lessons/README.md`);
const lessonFiles = linksIn(index.match(/^\|.*$/gm).join("\n"), /\]\(([\w-]+\.md)\)/g);

// The plots are live here, so the manual's pictures of them are left out. So are the answers, for the teacher's sake.
const markdown = new Marked({
  extensions: [math("formula", /^\$\$([^$]+)\$\$/, true), math("symbol", /^\$([^$]+)\$/, false)],
  renderer: {
    image: () => "",
    link({ href, tokens }) {
      const [file, text] = [href.split("#")[0], this.parser.parseInline(tokens)];
      if (file === "README.md") return `<a href="#lessons">${text}</a>`;
      return lessonFiles.includes(file) ? `<a href="#${nameOf(file)}">${text}</a>` : text;
    },
  },
});

const htmlOf = (text) =>
  markdown
    .parse(text)
    .replaceAll("<table>", '<div class="table" tabindex="0"><table>')
    .replaceAll("</table>", "</table></div>");

function lessonOf(file) {
  const text = read(`${ROOT}/docs/lessons/${file}`);
  const [flowgraph] = linksIn(text, /\]\(\.\.\/\.\.\/(examples\/lessons\/[\w-]+\.grc)\)/g);
  const [title, ...body] = text
    .replace(/Run\s+\[[^\]]*\]\([^)]*\.grc\)[^.]*\.\s+It\s+opens/, "The experiment above opens")
    .replace(/,?\s+as\s+in\s+the\s+picture/g, "")
    .replace(/Check\s+your\s+\[answers\]\([^)]*\),\s+and\s+go/, "Go")
    .split("\n");
  const bench = '<div class="controls"></div><p role="alert"></p><div class="plots"></div>';
  const section = `<section>${htmlOf(title)}${bench}<article>${htmlOf(body.join("\n"))}</article></section>`;
  return {
    html: `<template id="view-${nameOf(file)}">${section}</template>`,
    flowgraph: { ...flowgraphOf(`${ROOT}/${flowgraph}`), name: nameOf(file) },
  };
}

function listOfLessons() {
  const intro =
    "# Lessons\n\nEach lesson is a live experiment, with its theory and its exercises. Each plot saves as CSV or PNG, for a lab report.";
  return `<template id="view-lessons"><section class="narrow">${htmlOf(`${intro}\n\n${index.match(/(^\|.*\n)+/m)[0]}`)}</section></template>`;
}

const [core, out] = process.argv.slice(2);
const lessons = lessonFiles.map(lessonOf);
const flowgraphs = [flowgraphOf(`${ROOT}/examples/demo.grc`), ...lessons.map(({ flowgraph }) => flowgraph)];
const script = bundle("page/main.js", {
  FLOWGRAPHS: Object.fromEntries(flowgraphs.map((each) => [each.name, each])),
  WORKER_SOURCE: `${read(core)}\n${bundle("worker/main.js")}`,
});
const notices = Object.entries(SHIPPED).map(
  ([name, file]) => `${name}\n\n${read(`node_modules/${name}/${file}`)}`,
);
const parts = {
  style: `<style>${bundle("page/style.css")}</style>`,
  notices: `<details><summary>Other people's software in it</summary>It holds parts of Eigen (MPL 2.0), VOLK (GPL 3) and Emscripten (MIT), and these:<pre>${escaped(notices.join("\n"))}</pre></details>`,
  lessons: listOfLessons() + lessons.map(({ html }) => html).join("\n"),
  script: `<script>${script}</script>`,
};
writeFileSync(
  out,
  read("page/index.html").replace(/<!-- (\w+) -->/g, (_, name) => parts[name]),
);
