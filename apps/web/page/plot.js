// SPDX-License-Identifier: GPL-3.0-or-later
// A titled chart with a key under it, which saves itself as CSV and PNG.
import { Chart, LinearScale, LineController, LineElement, LogarithmicScale, PointElement } from "chart.js";
import { button, download, element } from "./dom.js";

Chart.register(LinearScale, LineController, LineElement, LogarithmicScale, PointElement);
Chart.defaults.color = "#222";

// Okabe and Ito's colours, for the same things as in the flowgraphs' windows.
export const COLOURS = {
  unclipped: "#888888",
  clipped: "#0072B2",
  unrecovered: "#D55E00",
  recovered: "#009E73",
  orange: "#E69F00",
  purple: "#CC79A7",
  sky: "#56B4E9",
  black: "#000000",
};
const MARKS = { dot: ["circle", 1.3, "•"], ring: ["circle", 5, "○"], cross: ["crossRot", 4, "×"] };
Object.assign(MARKS, { plus: ["cross", 5, "+"], square: ["rect", 4, "■"] });

/** From a complex array, or any other of pairs. */
export const pairs = (values) =>
  Array.from({ length: values.length / 2 }, (_, i) => ({ x: values[2 * i], y: values[2 * i + 1] }));

function scaleOf({ title, isLog, ...range }) {
  const scale = { type: "linear", title: { display: true, text: title }, grid: { color: "#eee" }, ...range };
  if (!isLog) return { ...scale, ticks: { maxRotation: 0, maxTicksLimit: 8, includeBounds: false } };
  const decades = Array.from({ length: 1 - Math.round(Math.log10(range.min)) }, (_, i) => ({
    value: 10 ** -i,
  }));
  const afterBuildTicks = (axis) => (axis.ticks = decades.toReversed());
  return {
    ...scale,
    type: "logarithmic",
    afterBuildTicks,
    ticks: { callback: (y) => (y < 1 ? y.toExponential(0) : 1) },
  };
}

function datasetOf({ name, data, colour, mark, dash, width = 2 }) {
  const [pointStyle, pointRadius] = MARKS[mark] ?? [false, 0];
  return {
    label: name,
    data,
    borderColor: colour,
    backgroundColor: mark === "ring" ? "transparent" : colour,
    borderWidth: width,
    borderDash: dash,
    showLine: !mark,
    pointStyle,
    pointRadius,
    pointBorderWidth: mark === "dot" ? 0 : 1.5,
  };
}

function keyOf({ name, colour, mark, dash, figure, note }) {
  const swatch = element(
    "span",
    { className: "swatch", ariaHidden: "true" },
    MARKS[mark]?.[2] ?? (dash ? "╍" : "━"),
  );
  swatch.style.color = colour;
  const reading = figure ? [" ", element("b", {}, figure), note ? ` (${note})` : ""] : [];
  return element("li", { className: figure ? "reading" : "" }, swatch, name, ...reading);
}

export class Plot {
  #series = [];

  /** Each axis has a title, and may have min, max and isLog. */
  constructor(title, x, y, isSquare = false) {
    Object.assign(this, { title, axes: [x.title, y.title], key: element("ul", { className: "key" }) });
    this.heading = element("h3", {}, title);
    const canvas = element("canvas", { role: "img", ariaLabel: `${title}: ${y.title} against ${x.title}` });
    const save = (kind, action) => button(kind, action, { ariaLabel: `Save ${title} as ${kind}` });
    this.element = element(
      "figure",
      { className: isSquare ? "square" : "" },
      element(
        "header",
        {},
        this.heading,
        save("CSV", () => this.#saveCsv()),
        save("PNG", () => this.#savePng()),
      ),
      element("div", { className: "chart" }, canvas),
      this.key,
    );
    const options = { animation: false, parsing: false, maintainAspectRatio: false, events: [] };
    this.chart = new Chart(canvas, {
      type: "line",
      options: { ...options, scales: { x: scaleOf(x), y: scaleOf(y) } },
    });
  }

  /** A series has a name, data and a colour. It may have a mark or a dash, and a figure with a note for the key. */
  show(series, heading = this.title) {
    this.#series = series;
    this.heading.textContent = heading;
    this.key.replaceChildren(...series.filter((each) => !each.isUnlisted).map(keyOf));
    Chart.defaults.font.size = 0.8 * parseFloat(getComputedStyle(document.documentElement).fontSize);
    this.chart.data.datasets = series.map(datasetOf);
    this.chart.update();
  }

  destroy() {
    this.chart.destroy();
  }

  #fileName(extension) {
    return `${this.title.toLowerCase().replace(/\W+/g, "-")}.${extension}`;
  }

  #saveCsv() {
    // A spreadsheet would run a cell that starts with one of these signs, and a file's name can.
    const quoted = (text) => `"${text.replace(/^[=+\-@]/, " $&").replaceAll('"', '""')}"`;
    const rows = this.#series.flatMap(({ name, data }) =>
      data.map(({ x, y }) => `${quoted(name)},${x},${y}\n`),
    );
    const heading = `${["Series", ...this.axes].map(quoted).join(",")}\n`;
    download(this.#fileName("csv"), new Blob([heading, ...rows], { type: "text/csv" }));
  }

  #savePng() {
    const source = this.chart.canvas;
    const line = 22 * this.chart.currentDevicePixelRatio;
    const keys = [...this.key.children];
    const picture = element("canvas", {
      width: source.width,
      height: source.height + line * (keys.length + 2),
    });
    const pen = picture.getContext("2d");
    const write = (text, colour, x, y) =>
      Object.assign(pen, { fillStyle: colour }).fillText(text, x, y, source.width - x);
    Object.assign(pen, { fillStyle: "white", font: `${0.6 * line}px sans-serif` }).fillRect(
      0,
      0,
      picture.width,
      picture.height,
    );
    pen.drawImage(source, 0, 1.5 * line);
    write(this.heading.textContent, "black", line / 2, line);
    keys.forEach(({ firstChild: swatch, textContent }, row) => {
      const y = source.height + line * (row + 2.3);
      write(swatch.textContent, swatch.style.color, line / 2, y);
      write(textContent.slice(1), "black", 1.5 * line, y);
    });
    picture.toBlob((blob) => download(this.#fileName("png"), blob));
  }
}
