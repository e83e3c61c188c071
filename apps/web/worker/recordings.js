// SPDX-License-Identifier: GPL-3.0-or-later
// Reads WAV and raw recordings, a piece at a time.
const CHUNK_SAMPLES = 1 << 16;

// Each type's size in bytes, and how to read one value at a full scale of 1.
const TYPES = {
  f32: [4, (view, at) => view.getFloat32(at, true)],
  f64: [8, (view, at) => view.getFloat64(at, true)],
  i32: [4, (view, at) => view.getInt32(at, true) / 2 ** 31],
  i24: [3, (view, at) => (view.getUint8(at) + 256 * view.getInt16(at + 1, true)) / 2 ** 23],
  i16: [2, (view, at) => view.getInt16(at, true) / 2 ** 15],
  i8: [1, (view, at) => view.getInt8(at) / 128],
  u8: [1, (view, at) => (view.getUint8(at) - 127.5) / 128],
  wav8: [1, (view, at) => (view.getUint8(at) - 128) / 128],
};
const WAV_TYPES = {
  "1/8": "wav8",
  "1/16": "i16",
  "1/24": "i24",
  "1/32": "i32",
  "3/32": "f32",
  "3/64": "f64",
};
const EXTENSIBLE = 0xfffe;
const RAW_EXTENSIONS = {
  cf32: ["cf32", "fc32", "cfile", "complex"],
  ci16: ["ci16", "cs16", "sc16", "c16", "complex32s"],
  ci8: ["ci8", "cs8", "sc8", "complex16s"],
  cu8: ["cu8", "complex16u"],
};

const viewOf = async (file, start, length) =>
  new DataView(await file.slice(start, start + length).arrayBuffer());
const nameAt = (view, at) => String.fromCharCode(...new Uint8Array(view.buffer).subarray(at, at + 4));

function wavFormat(view) {
  const isExtensible = view.byteLength >= 26 && view.getUint16(0, true) === EXTENSIBLE;
  const tag = view.byteLength >= 16 && view.getUint16(isExtensible ? 24 : 0, true);
  const type = tag && WAV_TYPES[`${tag}/${view.getUint16(14, true)}`];
  if (!type) throw new Error("its samples are compressed or damaged: save it as a PCM WAV");
  const channels = view.getUint16(2, true);
  if (channels !== 1 && channels !== 2) throw new Error(`it has ${channels} channels: it must have 1 or 2`);
  return { type, channels, rate: view.getUint32(4, true) };
}

/** Null if it is no WAV. A length of 0 is that of a recorder which never came back to fill it in. */
export async function wavLayout(file) {
  const head = await viewOf(file, 0, 12);
  if (!["RIFF", "RF64"].includes(nameAt(head, 0)) || nameAt(head, 8) !== "WAVE") return null;
  let format;
  for (let at = 12, chunks = 0; at + 8 <= file.size && chunks < 100; chunks++) {
    const header = await viewOf(file, at, 8);
    const [name, length, start] = [nameAt(header, 0), header.getUint32(4, true), at + 8];
    if (name === "fmt ") format = wavFormat(await viewOf(file, start, Math.min(length, 40)));
    const isOpenEnded = length === 0 || length === 0xffffffff;
    if (name === "data" && format) {
      return { ...format, start, end: isOpenEnded ? file.size : Math.min(start + length, file.size) };
    }
    at = start + length + (length % 2);
  }
  throw new Error("it is a WAV file with no samples");
}

/** `format` is one of RAW_EXTENSIONS, or empty to go by the file's name. */
export function rawLayout(file, format) {
  const extension = file.name.split(".").pop().toLowerCase();
  format ||= Object.keys(RAW_EXTENSIONS).find((name) => RAW_EXTENSIONS[name].includes(extension));
  if (!format) throw new Error("its name does not say how its samples are stored: choose their type");
  return { type: format.slice(1), channels: 2, start: 0, end: file.size };
}

/** Yields arrays of interleaved values, each with the share of the file that has then been read. */
export async function* valuesOf(file, { type, channels, start, end }) {
  const [size, read] = TYPES[type];
  const step = CHUNK_SAMPLES * size * channels;
  for (let at = start; at < end; at += step) {
    const view = await viewOf(file, at, Math.min(step, end - at));
    const values = new Float32Array(Math.floor(view.byteLength / size / channels) * channels);
    for (let i = 0; i < values.length; i++) values[i] = read(view, i * size);
    yield [values, Math.min((at + step) / end, 1)];
  }
}

export const channelOf = (values, channel, channels) => values.filter((_, i) => i % channels === channel);

/** The channel that holds a real signal: the only one, or the one beside its double or beside silence. Else null. */
export async function realChannel(file, layout) {
  if (layout.channels === 1) return 0;
  let [isDoubled, hasLeft, hasRight] = [true, false, false];
  for await (const [values] of valuesOf(file, layout)) {
    for (let i = 0; i < values.length; i += 2) {
      isDoubled &&= values[i] === values[i + 1];
      hasLeft ||= values[i] !== 0;
      hasRight ||= values[i + 1] !== 0;
    }
    if (!isDoubled && hasLeft && hasRight) return null;
  }
  return hasLeft ? 0 : 1;
}
