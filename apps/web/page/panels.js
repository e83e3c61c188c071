// SPDX-License-Identifier: GPL-3.0-or-later
// The kinds of plot. Each function returns a panel: its plots, and a function that draws a reading in them.
// A trace names a link, its label and its colour.
import { count, decibels, percent } from "./dom.js";
import { COLOURS, pairs, Plot } from "./plot.js";

const FFT_LEN = 256;
const DASHES = [undefined, [8, 4], [8, 3, 2, 3], [3, 3], [12, 4]];
const MOST_HISTORY = 300;
const COUNTED_FRAMES = 30;

export const ccdfPlot = (title) =>
  new Plot(
    title,
    { title: "Peak over mean power (dB)", min: 0 },
    { title: "Probability", isLog: true, min: 1e-4, max: 1.3 },
  );

export const cloudPlot = (title, reach = 1.7) =>
  new Plot(
    title,
    ...["In phase", "Quadrature"].map((axis) => ({ title: axis, min: -reach, max: reach })),
    true,
  );

export function ccdfSeries(reading, shares = reading.shares) {
  const end = shares.findIndex((share) => share < 1e-7);
  const levels = reading.levels.subarray(0, end < 0 ? undefined : end + 1);
  return Array.from(levels, (x, i) => ({ x, y: shares[i] || 1e-12 }));
}

export const theorySeries = (reading, name) => ({
  name,
  data: ccdfSeries(reading, reading.theory),
  colour: "black",
  dash: [2, 3],
  width: 1,
});

export const levelText = (db) => `${decibels(db)} (${Math.sqrt(2 * 10 ** (db / 10)).toFixed(2)}σ)`;

export function ccdf(traces, title = "CCDF of the true PAPR") {
  const plot = ccdfPlot(title);
  plot.chart.options.scales.x.max = 13;
  const draw = ({ links }) => {
    const readings = traces.map(({ link, meter = 0 }) => links[link].meters[meter]);
    const series = readings.map((reading, i) => ({
      ...traces[i],
      data: ccdfSeries(reading),
      dash: DASHES[i % DASHES.length],
      figure: reading.peaks >= 1000 ? `${decibels(reading.papr_db)} at 1e-3` : "counting…",
      note: `highest ${decibels(reading.peak_db)}, in ${count(reading.peaks)} symbols`,
    }));
    plot.show([...series, theorySeries(readings[0], "theory, unclipped")]);
  };
  return { plots: [plot], draw };
}

function errorSeries(trace, { errors, trials, evm }, data, hasEvm) {
  const figure = !trials ? "no signal" : errors ? (errors / trials).toExponential(1) : "0";
  const note = `${count(errors)} errors in ${count(trials)} symbols${hasEvm && trials ? `, EVM ${percent(evm)}` : ""}`;
  return { ...trace, data, figure, note };
}

/** A trace's `stage` is "before" or "after" recovery. */
export function errorRates(traces, hasEvm = false) {
  const plot = new Plot(
    "Symbol error rate",
    { title: "OFDM symbols sent", min: 0 },
    { title: "SER", isLog: true, min: 1e-6, max: 1.3 },
  );
  let histories;
  const draw = ({ links, sent, isFirst }) => {
    if (isFirst) histories = traces.map(() => []);
    histories = histories.map((data) =>
      data.length > MOST_HISTORY ? data.filter((_, i) => i % 2 === 0) : data,
    );
    const series = traces.map((trace, i) => {
      const reading = links[trace.link][trace.stage];
      if (reading.errors) histories[i].push({ x: sent, y: reading.errors / reading.trials });
      return { ...errorSeries(trace, reading, [...histories[i]], hasEvm), dash: DASHES[i % DASHES.length] };
    });
    plot.chart.options.scales.x.max = sent;
    plot.show(series);
  };
  return { plots: [plot], draw };
}

const idealPoints = (points) => ({
  name: "ideal points",
  data: pairs(points),
  colour: "black",
  mark: "plus",
  isUnlisted: true,
});

export function constellations(traces) {
  const plots = traces.map(({ name }) => cloudPlot(name));
  const draw = ({ links }) =>
    traces.forEach(({ link, stage, colour }, i) => {
      const points = {
        name: "received",
        data: pairs(links[link][stage].points),
        colour,
        mark: "dot",
        isUnlisted: true,
      };
      plots[i].show([idealPoints(links[link].constellation), points]);
    });
  return { plots, draw };
}

/** The first `samples` of the link "main". It may mark the clips and their estimates, or the Nyquist samples. */
export function envelope(title, samples, { hasClips, hasSamples, isAlone } = {}) {
  const plot = new Plot(
    title,
    { title: "Time (samples)", min: 0, max: samples },
    { title: "Amplitude / rms", min: 0, suggestedMax: 3 },
  );
  const along = (values) =>
    Array.from(values, (y, i) => ({ x: (i * FFT_LEN) / values.length, y })).filter(({ x }) => x <= samples);
  const standing = (values) => along(values).filter(({ y }) => y > 0.02);
  const draw = ({ links }, { clip_db }) => {
    const { unclipped, sent, clips, found_clips } = links.main.envelope;
    const level = 10 ** (clip_db / 20);
    const series = [
      hasClips && { name: "estimate", data: standing(found_clips), colour: COLOURS.recovered, mark: "cross" },
      hasClips && {
        name: "amount cut off",
        data: standing(clips),
        colour: COLOURS.unrecovered,
        mark: "ring",
      },
      hasSamples && {
        name: "samples",
        data: along(sent).filter(({ x }) => x % 1 === 0),
        colour: COLOURS.orange,
        mark: "square",
      },
      { name: isAlone ? "sum" : "clipped", data: along(sent), colour: COLOURS.clipped },
      !isAlone && { name: "unclipped", data: along(unclipped), colour: COLOURS.unclipped, width: 1 },
      !isAlone && {
        name: levelText(clip_db),
        data: pairs([0, level, samples, level]),
        colour: "black",
        dash: [5, 4],
        width: 1,
      },
    ];
    plot.show(series.filter(Boolean));
  };
  return { plots: [plot], draw };
}

export function reservedTones() {
  const plot = new Plot(
    "What arrives on the reserved tones",
    { title: "Carrier", min: -128, max: 128 },
    { title: "Power (dB)", min: -60, max: 0 },
  );
  const draw = ({ links }) => {
    const data = pairs(links.main.reserved).map(({ x, y }) => ({ x, y: 10 * Math.log10(y) }));
    plot.show([{ name: "reserved tones", data, colour: COLOURS.clipped, mark: "square" }]);
  };
  return { plots: [plot], draw };
}

export function spectrum(traces) {
  const plot = new Plot(
    "Spectrum",
    { title: "Carrier", min: -128, max: 128 },
    { title: "Power (dB)", min: -40, max: 5 },
  );
  const levels = (powers) =>
    Array.from(powers, (power, bin) => ({ x: bin - FFT_LEN / 2, y: 10 * Math.log10(power + 1e-12) }));
  const draw = ({ links }) =>
    plot.show(
      traces.map((trace, i) => ({ ...trace, data: levels(links[trace.link].spectrum), dash: DASHES[i] })),
    );
  return { plots: [plot], draw };
}

export function amplifierCurve() {
  const input = { title: "Input amplitude / rms", min: 0, max: 3 };
  const plots = [
    new Plot("AM/AM, as learnt", input, { title: "Gain (dB)", min: -8, max: 4 }, true),
    new Plot("AM/PM, as learnt", input, { title: "Phase (degrees)", min: -20, max: 20 }, true),
  ];
  const parts = [
    ({ x, y }) => 20 * Math.log10(Math.hypot(x, y)),
    ({ x, y }) => (Math.atan2(y, x) * 180) / Math.PI,
  ];
  const draw = ({
    links: {
      main: { curve },
    },
  }) =>
    plots.forEach((plot, part) => {
      const data = curve
        ? pairs(curve.gains).map((gain, i) => ({ x: curve.amplitudes[i], y: parts[part](gain) }))
        : [];
      plot.show([{ name: curve ? "learnt" : "learning is off", data, colour: COLOURS.recovered }]);
    });
  return { plots, draw };
}

function drawRound(plot, name, round, constellation) {
  if (!round) return plot.show([], name);
  const cloud = (part, colour) => ({
    name: part,
    data: pairs(round[part]),
    colour,
    mark: "dot",
    isUnlisted: true,
  });
  const series = [
    idealPoints(constellation),
    cloud("wrong", COLOURS.unrecovered),
    cloud("right", COLOURS.clipped),
  ];
  plot.show(series, `${name}: SER ${percent(round.ser)}`);
}

/** One frame's constellation in three of its rounds and once it is decoded, and its errors in every round. */
export function decoderRounds() {
  const clouds = ["First round", "Middle round", "Last round", "Decoded"].map((title) => cloudPlot(title, 2));
  const progress = new Plot(
    "Round by round",
    { title: "Round", min: 0, suggestedMax: 12 },
    { title: "Percent", min: 0, suggestedMax: 60 },
  );
  let outcomes;
  const draw = ({ frame, isFirst }) => {
    const { rounds = [], recovered, constellation } = frame ?? {};
    outcomes = [...(isFirst ? [] : outcomes), Boolean(recovered)].slice(-COUNTED_FRAMES);
    const last = rounds.length - 1;
    const shown = [...new Set([0, Math.round(last / 2), last])].filter((round) => rounds[round]);
    clouds
      .slice(0, -1)
      .forEach((plot, i) =>
        drawRound(plot, i in shown ? `Round ${shown[i]}` : "No more rounds", rounds[shown[i]], constellation),
      );
    drawRound(clouds.at(-1), recovered ? "Decoded" : "Not decoded", recovered, constellation);
    const trace = (part, colour) => ({
      name: part.toUpperCase(),
      data: rounds.map((round, x) => ({ x, y: 100 * round[part] })),
      colour,
      figure: frame && `from ${percent(rounds[0][part])} to ${percent(rounds[last][part])}`,
    });
    const decoded = `${outcomes.filter(Boolean).length} of the last ${outcomes.length} frames were decoded`;
    progress.show(
      [trace("evm", COLOURS.clipped), trace("ser", COLOURS.unrecovered)],
      `Round by round: ${decoded}`,
    );
  };
  return { plots: [...clouds, progress], draw, isWide: true };
}
