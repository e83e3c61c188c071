// SPDX-License-Identifier: GPL-3.0-or-later
// The worker, which keeps all computing off the page's thread. Each view starts one of its own.
// A request is {call, ...}. A reply is {event, ...}, and the event "fault" carries a message for the user.
import { measure } from "./meter.js";
import { Simulation } from "./simulation.js";
import { Sound } from "./sound.js";

const reply = (event, values) => postMessage({ event, ...values });
const complain = (error) => reply("fault", { message: error.message });

const calls = createCore().then((core) => {
  const simulation = new Simulation(core, reply, complain);
  const sound = new Sound(core, reply);
  return {
    simulate: (request) => simulation.start(request),
    pause: ({ isPaused }) => simulation.pause(isPaused),
    measure: (request) => measure(core, request, reply),
    send: (request) => sound.send(request),
    listen: ({ rate }) => sound.listen(rate),
    hear: ({ audio, isLast }) => sound.hear(audio, isLast),
    hearFile: ({ file }) => sound.hearFile(file),
  };
});

onmessage = ({ data }) => calls.then((known) => known[data.call](data)).catch(complain);
