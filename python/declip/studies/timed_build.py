# SPDX-License-Identifier: GPL-3.0-or-later
"""A program that times one build's modem on request, so that two builds can take turns in one run.

Its argument is the folder that holds gnuradio/declip. It uses only what release 2.0 made public.
"""
from __future__ import annotations

import importlib
import os
import pickle
import sys
import time


def serve(folder: str) -> None:
    """A request is the payloads, with samples to receive or None to send. It answers seconds and frames."""
    answers = os.fdopen(os.dup(1), "w", 1)
    os.dup2(2, 1)  # GNU Radio logs to standard output
    importlib.import_module("gnuradio").__path__.insert(0, os.path.join(folder, "gnuradio"))
    declip = importlib.import_module("gnuradio.declip")
    link = declip.profile(frame_version=2)
    sender = declip.PacketSender(link.plan, link.cp_len)
    receiver = declip.PacketReceiver(link.plan, link.cp_len, link.method)
    while sys.stdin.buffer.peek(1):  # type: ignore[attr-defined]
        payloads, samples = pickle.load(sys.stdin.buffer)
        start = time.process_time()
        made = list(map(sender.send, payloads)) if samples is None else receiver.receive(samples)
        seconds = time.process_time() - start
        frames = made if samples is None else {packet.payload for packet in made} & set(payloads)
        print(seconds, len(frames), file=answers)


if __name__ == "__main__":
    serve(sys.argv[1])
