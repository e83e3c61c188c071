// SPDX-License-Identifier: GPL-3.0-or-later
// The view that sends text through the loudspeaker, and receives it through the microphone.
import { openMicrophone, play, wavOf } from "./audio.js";
import {
  acceptFiles,
  button,
  count,
  decibels,
  download,
  element,
  percent,
  startWorker,
  warn,
} from "./dom.js";
import { cloudPlot } from "./panels.js";
import { COLOURS, pairs } from "./plot.js";

const WAV_RATE = 48000;
const SHOWN_POINTS = 2000;

function messageOf(bytes) {
  try {
    return element("li", {}, new TextDecoder("utf-8", { fatal: true }).decode(bytes));
  } catch {
    const save = button("Save", () => download("received.bin", new Blob([bytes])));
    return element("li", {}, `${count(bytes.length)} bytes that are not text. `, save);
  }
}

export function showModem(view) {
  const part = (name) => view.querySelector(`#${name}`);
  const plots = { before: cloudPlot("Before recovery", 2), after: cloudPlot("After recovery", 2) };
  let context, closeMicrophone;
  const sound = () => (context ??= new AudioContext());

  async function audio({ audio: samples, rate, purpose }) {
    if (purpose === "save") return download("message.wav", wavOf(samples, rate));
    part("sending").textContent = `Playing for ${Math.ceil(samples.length / rate)} s…`;
    part("play").disabled = true;
    await play(context, samples);
    part("sending").textContent = "Sent.";
    part("play").disabled = false;
  }

  function status({ level_db, frames_seen, frames_failed, advice, isLast }) {
    const level = isFinite(level_db) ? `Level in the band ${decibels(level_db)}FS.` : "Silence.";
    part("hearing").textContent =
      `${isLast ? "" : level} Frames: ${frames_seen} seen, ${frames_failed} failed.`;
    if (advice || (isLast && !frames_seen)) warn(view, advice || "No frame of the room profile was found.");
  }

  function frame({ payload, snr_db, rounds, file, share, ...clouds }) {
    for (const [stage, colour] of [
      ["before", COLOURS.unrecovered],
      ["after", COLOURS.recovered],
    ]) {
      plots[stage].show([
        {
          name: stage,
          data: pairs(clouds[stage].subarray(0, 2 * SHOWN_POINTS)),
          colour,
          mark: "dot",
          isUnlisted: true,
        },
      ]);
    }
    const outcome = payload.length ? `was decoded in round ${rounds}` : "failed";
    const progress = share ? ` ${percent(share)} of its message has come.` : "";
    part("last-frame").textContent =
      `The last frame ${outcome}, at an SNR of ${decibels(snr_db)}.${progress}`;
    if (file) part("messages").prepend(messageOf(file));
  }

  const worker = startWorker(view, { audio, status, frame });

  function send(purpose) {
    const text = part("text").value;
    warn(view, text ? "" : "Type a message first.");
    if (text)
      worker.call("send", { text, purpose, rate: purpose === "save" ? WAV_RATE : sound().sampleRate });
  }

  function stopListening() {
    if (!closeMicrophone) return;
    closeMicrophone();
    closeMicrophone = undefined;
    part("listen").textContent = "Listen";
    worker.call("hear", { audio: [], isLast: true });
  }

  async function startListening() {
    warn(view, "");
    part("listen").onclick = null;
    try {
      worker.call("listen", { rate: sound().sampleRate });
      closeMicrophone = await openMicrophone(context, (samples) => worker.call("hear", { audio: samples }));
      part("listen").textContent = "Stop listening";
    } catch (error) {
      warn(view, error.message);
    }
    part("listen").onclick = toggleListening;
  }

  const toggleListening = () => (closeMicrophone ? stopListening() : startListening());
  part("play").onclick = () => send("play");
  part("save").onclick = () => send("save");
  part("listen").onclick = toggleListening;
  acceptFiles(part("wav"), view, (file) => {
    stopListening();
    warn(view, "");
    worker.call("hearFile", { file });
  });
  part("clouds").append(plots.before.element, plots.after.element);
  return () => {
    stopListening();
    worker.stop();
    context?.close();
    Object.values(plots).forEach((plot) => plot.destroy());
  };
}
