# SPDX-License-Identifier: GPL-3.0-or-later
"""The stock transmitter and receiver do all the rest: only the Clipper and the equalizer object are ours."""
from unittest import mock

import numpy as np
import pytest
from gnuradio import blocks, channels, declip, digital, gr
from gnuradio.digital import ofdm_txrx

from support import through

PACKET, PACKETS = 95, 60  # with its CRC, a packet leaves the last symbol part empty
PILOTS = dict(pilot_carriers=[-21, -7, 7, 21], pilot_symbols=[1, 1, 1, -1])


class ClippingAllocator(gr.hier_block2):
    def __init__(self, allocator, plan):
        gr.hier_block2.__init__(self, "clipping", gr.io_signature(1, 1, 8), gr.io_signature(1, 1, 8 * 64))
        self.connect(self, allocator, declip.clipper(plan, 3, "packet_length"), self)


def packets_received(plan, method):
    layout = dict(
        occupied_carriers=(plan.data_carriers,),
        pilot_carriers=(plan.pilot_carriers,),
        bps_payload=3,
        pilot_symbols=(plan.pilot_symbols,),
        scramble_bits=True,
        sync_word1=declip.sync_words(plan)[0],
        sync_word2=declip.sync_words(plan)[1],
    )
    stock = ofdm_txrx.digital
    allocate, equalize = stock.ofdm_carrier_allocator_cvc, stock.ofdm_equalizer_simpledfe

    def equalizer(*arguments, **options):
        is_payloads = "alpha" in options
        return (
            declip.ofdm_equalizer(plan, 16, method, "packet_length")
            if method and is_payloads
            else equalize(*arguments, **options)
        )

    with mock.patch.multiple(
        stock,
        ofdm_equalizer_simpledfe=equalizer,
        ofdm_carrier_allocator_cvc=lambda *given, **named: ClippingAllocator(allocate(*given, **named), plan),
    ):
        sender, receiver = digital.ofdm_tx(**layout), digital.ofdm_rx(**layout)
    data = np.random.default_rng(1).integers(256, size=PACKET * PACKETS, dtype=np.uint8)
    frames = through(data, blocks.stream_to_tagged_stream(1, 1, PACKET, "packet_length"), sender).reshape(
        PACKETS, -1
    )
    channel = channels.channel_model(frames.std() * 10 ** (-30 / 20), 2.3 / 64, 1, [0.8, 0.4j, -0.2], 1)
    arrived = through(
        np.pad(np.pad(frames, ((0, 0), (200, 200))).ravel(), (0, 4000)), channel, receiver, dtype=np.uint8
    )
    assert {bytes(packet) for packet in arrived.reshape(-1, PACKET)} <= {
        bytes(packet) for packet in data.reshape(-1, PACKET)
    }
    return len(arrived) // PACKET


@pytest.mark.parametrize(
    "method, options",
    [("ep", dict(reserved=0, clip_db=-1, oversampling=2)), ("wpal", dict(reserved=12, clip_db=1))],
)
def test_the_stock_chain_gains_recovery(method, options):
    plan = declip.spread_plan(64, 52, constellation=digital.constellation_8psk(), **PILOTS, **options)
    assert packets_received(plan, method) >= 0.9 * PACKETS > 2 * packets_received(plan, None)


def test_our_sync_words_are_the_stock_transmitters_own():
    plan = declip.spread_plan(64, 52, 10, **PILOTS)
    stock = digital.ofdm_tx()
    np.testing.assert_allclose(declip.sync_words(plan), [stock.sync_word1, stock.sync_word2])
