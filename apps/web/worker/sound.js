// SPDX-License-Identifier: GPL-3.0-or-later
// The `room` modem: from text to audio, and back.
import { Assembly, cutIntoPieces } from "./pieces.js";
import { channelOf, realChannel, valuesOf, wavLayout } from "./recordings.js";

const PROFILE = "room";

export class Sound {
  #assembly = new Assembly();
  #receiver;

  constructor(core, reply) {
    Object.assign(this, { core, reply });
  }

  send({ text, rate, purpose }) {
    const modem = new this.core.SoundModem(PROFILE, rate);
    const audio = modem.send(cutIntoPieces(new TextEncoder().encode(text), modem.frameBytes()));
    modem.delete();
    this.reply("audio", { audio, rate, purpose });
  }

  listen(rate) {
    this.#receiver?.delete();
    this.#receiver = undefined;
    this.#receiver = new this.core.SoundModem(PROFILE, rate);
  }

  hear(audio, isLast = false) {
    if (!this.#receiver) return;
    const { frames, ...status } = this.#receiver.receive(audio, isLast);
    this.reply("status", { ...status, isLast });
    for (const frame of frames) {
      this.reply("frame", { ...frame, ...(frame.payload.length ? this.#assembly.add(frame.payload) : {}) });
    }
  }

  async hearFile(file) {
    const layout = await wavLayout(file);
    if (!layout) throw new Error(`${file.name} is not a WAV file`);
    const channel = (await realChannel(file, layout)) ?? 0;
    this.listen(layout.rate);
    for await (const [values] of valuesOf(file, layout))
      this.hear(channelOf(values, channel, layout.channels));
    this.hear([], true);
  }
}
