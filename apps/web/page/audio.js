// SPDX-License-Identifier: GPL-3.0-or-later
// The loudspeaker, the microphone, and WAV files.

// It runs on the audio thread, and hands the samples on a few times a second.
const TAP = `registerProcessor("tap", class extends AudioWorkletProcessor {
  held = [];
  process([[samples = []]]) {
    if (this.held.push(...samples) >= sampleRate / 5) this.port.postMessage(Float32Array.from(this.held.splice(0)));
    return true;
  }
});`;

// All three would treat the modem's signal as noise.
const RAW_SOUND = {
  echoCancellation: false,
  noiseSuppression: false,
  autoGainControl: false,
  channelCount: 1,
};

const REFUSALS = {
  NotAllowedError:
    "The browser may not use the microphone: allow it in the address bar, and in the system's settings.",
  NotFoundError: "No microphone was found.",
};

/** Resolves once it has been played. */
export function play(context, audio) {
  const buffer = new AudioBuffer({ length: audio.length, sampleRate: context.sampleRate });
  buffer.copyToChannel(audio, 0);
  const source = new AudioBufferSourceNode(context, { buffer });
  source.connect(context.destination);
  // A loudspeaker that was asleep loses its first moment.
  source.start(context.currentTime + 0.3);
  return new Promise((resolve) => (source.onended = resolve));
}

/** Calls `take` with each run of samples. Resolves to the function that stops it. */
export async function openMicrophone(context, take) {
  if (!navigator.mediaDevices) {
    throw new Error(
      "The browser allows the microphone only in a page from the disk, from localhost or over HTTPS.",
    );
  }
  const stream = await navigator.mediaDevices.getUserMedia({ audio: RAW_SOUND }).catch((error) => {
    throw new Error(REFUSALS[error.name] ?? `The microphone cannot be opened: ${error.message}`);
  });
  const close = () => stream.getTracks().forEach((track) => track.stop());
  try {
    context.hasTap ??= context.audioWorklet.addModule(`data:text/javascript,${encodeURIComponent(TAP)}`);
    await context.hasTap;
    const [source, tap] = [context.createMediaStreamSource(stream), new AudioWorkletNode(context, "tap")];
    tap.port.onmessage = ({ data }) => take(data);
    source.connect(tap).connect(context.destination);
    return () => {
      close();
      tap.port.onmessage = null;
      [source, tap].forEach((node) => node.disconnect());
    };
  } catch (error) {
    close();
    throw error;
  }
}

/** Mono, in 16 bits. */
export function wavOf(audio, rate) {
  const samples = Int16Array.from(audio, (value) => Math.round(32767 * value));
  const [halves, words] = [Uint16Array, Uint32Array].map(
    (type) =>
      (...values) =>
        type.from(values),
  );
  const format = ["fmt ", words(16), halves(1, 1), words(rate, 2 * rate), halves(2, 16)];
  const parts = [
    "RIFF",
    words(36 + samples.byteLength),
    "WAVE",
    ...format,
    "data",
    words(samples.byteLength),
    samples,
  ];
  return new Blob(parts, { type: "audio/wav" });
}
