// SPDX-License-Identifier: GPL-3.0-or-later
import { channelOf, rawLayout, realChannel, valuesOf, wavLayout } from "./recordings.js";

const MOST_SPOILED_SHARE = 0.001;
const PLAUSIBLE_POWERS = [1e-20, 1e20];

function check(reading, samples) {
  const [least, most] = PLAUSIBLE_POWERS;
  const power = reading.mean_power;
  if (
    reading.spoiled_samples > MOST_SPOILED_SHARE * samples + 1 ||
    (power && !(power > least && power < most))
  ) {
    throw new Error("its values make no sense as this type: choose another");
  }
  if (!power) throw new Error("it holds no signal");
}

/** Reports its progress, and then the file's PAPR. */
export async function measure(core, { file, format }, reply) {
  let meter;
  try {
    const layout = (await wavLayout(file)) ?? rawLayout(file, format);
    const channel = await realChannel(file, layout);
    let samples = 0;
    meter = new core.Meter(channel !== null);
    for await (const [values, share] of valuesOf(file, layout)) {
      meter.push(channel === null ? values : channelOf(values, channel, layout.channels));
      samples += values.length / layout.channels;
      reply("progress", { share });
    }
    const reading = meter.finish();
    check(reading, samples);
    reply("measured", { reading, samples, isReal: channel !== null });
  } catch (error) {
    throw new Error(`${file.name}: ${error.message}`, { cause: error });
  } finally {
    meter?.delete();
  }
}
