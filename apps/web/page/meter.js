// SPDX-License-Identifier: GPL-3.0-or-later
// The view that measures a recording's CCDF.
import { acceptFiles, count, decibels, percent, startWorker, warn } from "./dom.js";
import { ccdfPlot, ccdfSeries, theorySeries } from "./panels.js";
import { COLOURS } from "./plot.js";

function describe({ reading, samples, isReal }) {
  const idle = reading.idle_samples;
  const ungated = `${decibels(reading.ungated_papr_db)} at 1e-3, and the highest peak is ${decibels(reading.ungated_peak_db)}`;
  return [
    `The CCDF counts each of ${count(samples - idle)} samples, with the peaks between them.`,
    `Their mean power is ${decibels(10 * Math.log10(reading.mean_power))}FS.`,
    isReal && "The signal is real, so this is its envelope.",
    idle &&
      `Idle gaps, ${percent(idle / samples)} of the file, are left out. With them the PAPR is ${ungated}.`,
    reading.spoiled_samples &&
      `Samples that are not finite, ${count(reading.spoiled_samples)} in all, count as 0.`,
  ];
}

export function showMeter(view) {
  const [input, format, progress, status] = ["input", "select", "progress", "[role=status]"].map((each) =>
    view.querySelector(each),
  );
  const plot = ccdfPlot("CCDF of the true PAPR");
  let worker, file;

  function measured(result) {
    const { reading } = result;
    const figure = `${decibels(reading.papr_db)} at 1e-3`;
    const series = {
      name: file.name,
      data: ccdfSeries(reading),
      colour: COLOURS.clipped,
      figure,
      note: `highest ${decibels(reading.peak_db)}`,
    };
    plot.show([series, theorySeries(reading, "theory, for noise or unclipped OFDM")]);
    status.textContent = describe(result).filter(Boolean).join(" ");
  }

  function measure(chosen) {
    file = chosen;
    worker?.stop();
    warn(view, "");
    plot.show([]);
    status.textContent = "";
    progress.value = 0;
    worker = startWorker(view, { measured, progress: ({ share }) => (progress.value = share) });
    worker.call("measure", { file, format: format.value });
  }

  acceptFiles(input, view, measure);
  format.onchange = () => file && measure(file);
  view.querySelector(".plots").append(plot.element);
  return () => {
    worker?.stop();
    plot.destroy();
  };
}
