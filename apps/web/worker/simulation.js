// SPDX-License-Identifier: GPL-3.0-or-later
// Runs the links of the demo or of a lesson, in slices, so that a new setting is taken up at once.
const REPORT_MS = 200;
const FRAME_MS = 400;
const SYMBOLS_AT_ONCE = 16;

export class Simulation {
  #links = new Map();
  #timer;

  constructor(core, reply, complain) {
    Object.assign(this, { core, reply, complain });
  }

  /** `links` maps names to settings, or `frames` is the modem's. It stops after `symbols`, unless that is 0. */
  start({ run, links = {}, frames, rate, symbols }) {
    clearTimeout(this.#timer);
    [...this.#links.values(), this.frames].forEach((each) => each?.delete());
    this.#links.clear();
    this.frames = undefined;
    Object.assign(this, { run, rate, isReady: false, sent: 0, last: symbols || Infinity });
    for (const [name, settings] of Object.entries(links)) {
      this.#links.set(name, new this.core.Link({ meters: [], ...settings }));
    }
    this.frames = frames && new this.core.NoisyFrames(frames);
    this.isReady = true;
    this.#step();
  }

  /** A paused simulation still shows the first moment of a new setting. */
  pause(isPaused) {
    this.isPaused = isPaused;
    clearTimeout(this.#timer);
    if (!isPaused && this.isReady) this.#step();
  }

  #step() {
    const start = performance.now();
    try {
      const reading = this.frames ? { frame: this.frames.next() } : this.#runLinks(start + REPORT_MS);
      this.reply("reading", { run: this.run, sent: this.sent, ...reading });
    } catch (error) {
      return this.complain(error);
    }
    const rest = start + (this.frames ? FRAME_MS : REPORT_MS) - performance.now();
    if (!this.isPaused && this.sent < this.last) this.#timer = setTimeout(() => this.#step(), rest);
  }

  #runLinks(deadline) {
    const goal = Math.min(this.sent + (this.rate * REPORT_MS) / 1000, this.last);
    while (this.sent < goal && performance.now() < deadline) {
      const count = Math.min(SYMBOLS_AT_ONCE, this.last - this.sent);
      this.#links.forEach((link) => link.run(count));
      this.sent += count;
    }
    return { links: Object.fromEntries([...this.#links].map(([name, link]) => [name, link.read()])) };
  }
}
