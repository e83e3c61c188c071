// SPDX-License-Identifier: GPL-3.0-or-later
// What each flowgraph runs and shows, by its file's name. Its controls and its rate come from the file itself.
// `links` turns the controls' values into the settings of bridge/link.h, and `frames` into those of the modem.
import * as panels from "./panels.js";
import { COLOURS } from "./plot.js";

const trace = (name, link, colour, stage = "before") => ({ name, link, colour: COLOURS[colour], stage });
const clipped = trace("clipped", "main", "clipped");
const unclipped = trace("unclipped", "plain", "unclipped");
const recovered = trace("recovered", "main", "recovered", "after");
const uncompensated = trace("uncompensated", "main", "unrecovered");
const textbook = trace("textbook", "textbook", "orange", "after");
const ESTIMATORS = { lasso: "orange", wpal: "purple", ep: "recovered" };

export const EXPERIMENTS = {
  demo: {
    links: ({ setting, clip_db, snr_db, method }) => ({
      main: {
        clip_db,
        snr_db,
        method,
        taps: 32,
        oversampling: [2, 1, 2][setting],
        peak_db: [0, 0, 3.8][setting],
        meters: [8],
      },
      plain: { snr_db, taps: 32, meters: [8] },
    }),
    panels: () => [
      panels.ccdf([clipped, unclipped]),
      panels.envelope("Envelope", 64, { hasClips: true }),
      panels.constellations([
        { ...uncompensated, name: "Before recovery" },
        { ...recovered, name: "After recovery" },
      ]),
      panels.errorRates([recovered, uncompensated, unclipped]),
    ],
  },
  peaks: {
    links: ({ carriers }) => {
      const plain = { constellation: "qpsk", reserved: 0, meters: [4] };
      return { main: { ...plain, carriers }, plain };
    },
    panels: () => [
      panels.envelope("The sum of the carriers", 256, { isAlone: true }),
      panels.ccdf([
        { ...clipped, name: "your carriers" },
        { ...unclipped, name: "all 256" },
      ]),
    ],
  },
  cost: {
    links: ({ clip_db, snr_db }) => {
      const plain = { constellation: "16qam", reserved: 0, oversampling: 2, snr_db, meters: [4] };
      return { main: { ...plain, clip_db }, plain };
    },
    panels: () => [
      panels.ccdf([clipped, unclipped]),
      panels.constellations([
        { ...clipped, name: "Clipped" },
        { ...unclipped, name: "Unclipped" },
      ]),
      panels.errorRates([clipped, unclipped], true),
    ],
  },
  reserved_tones: {
    links: (values) => ({ main: values }),
    panels: () => [
      { ...panels.envelope("True and estimated clips", 128, { hasClips: true }), isWide: true },
      panels.reservedTones(),
      panels.errorRates([recovered, uncompensated]),
    ],
  },
  estimators: {
    links: ({ clip_db, snr_db, taps }) => ({
      ...Object.fromEntries(
        Object.keys(ESTIMATORS).map((method) => [method, { clip_db, snr_db, taps, method }]),
      ),
      main: { clip_db, snr_db, taps, meters: [4] },
      plain: { meters: [4] },
      tellado: { tellado: true, snr_db, taps, meters: [4] },
    }),
    panels: () => [
      panels.ccdf([clipped, unclipped, trace("Tellado", "tellado", "sky")]),
      panels.errorRates([
        { ...uncompensated, name: "none" },
        ...Object.entries(ESTIMATORS).map(([method, colour]) => trace(method, method, colour, "after")),
        trace("Tellado", "tellado", "sky"),
      ]),
    ],
  },
  true_papr: {
    links: (values) => ({
      main: { ...values, constellation: "16qam", occupied: 208, reserved: 0, meters: [8, 1] },
    }),
    panels: () => [
      panels.envelope("Between the samples", 40, { hasSamples: true }),
      panels.ccdf(
        [
          { ...clipped, name: "true" },
          { ...trace("at the samples", "main", "orange"), meter: 1 },
        ],
        "CCDF of the PAPR",
      ),
    ],
  },
  learning: {
    links: (values) => ({
      main: { ...values, constellation: "64qam", occupied: 104, reserved: 0, snr_db: 24 },
    }),
    panels: () => [
      panels.constellations([{ ...recovered, name: "Received points" }]),
      panels.errorRates([{ ...recovered, name: "64-QAM" }], true),
      panels.amplifierCurve(),
    ],
  },
  textbook: {
    // The lesson's SNR counts only the noise on the occupied quarter of the band.
    links: ({ method, clip_db, snr_db }) => {
      const sender = { constellation: "16qam", occupied: 64, reserved: 0, meters: [4] };
      const plain = { ...sender, snr_db: snr_db - 6.02 };
      const main = { ...plain, clip_db, oversampling: 2, method: "auto" };
      const alone = { ...main, method: "bussgang", meters: [] };
      return {
        main,
        alone,
        plain,
        textbook: { ...plain, textbook: method },
        tellado: { ...sender, reserved: 13, tellado: true },
      };
    },
    panels: () => [
      panels.ccdf([textbook, clipped, unclipped, trace("tone reservation", "tellado", "sky")]),
      panels.spectrum([textbook, clipped]),
      panels.errorRates([
        { ...recovered, name: "with recovery" },
        trace("clipping alone", "alone", "unrecovered", "after"),
        textbook,
        unclipped,
      ]),
    ],
  },
  decoder: {
    frames: (values) => ({
      ...values,
      constellation: "16qam",
      code_rate: "5/6",
      occupied: 208,
      reserved: 0,
      oversampling: 2,
    }),
    panels: () => [panels.decoderRounds()],
  },
};
