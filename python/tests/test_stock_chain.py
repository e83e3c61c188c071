# SPDX-License-Identifier: GPL-3.0-or-later
"""The stock transmitter and receiver do all the rest: only the Clipper and the equalizer object are ours."""
import re

import numpy as np
import pytest
from gnuradio import analog, blocks, channels, declip, digital, fft, gr

import stock_recipe as recipe
from support import through, to_bins, to_time

PACKET, PACKETS = 95, 60  # with its CRC, a packet leaves the last symbol part empty
PILOTS = dict(pilot_carriers=[-21, -7, 7, 21], pilot_symbols=[1, 1, 1, -1])
SIZE, PREFIX, BITS = 64, 16, 3
PACKET_KEY, FRAME_KEY = "packet_length", "frame_length"
HEADER_POINTS, PAYLOAD_POINTS = digital.constellation_bpsk(), digital.constellation_8psk()


def layout_of(plan):
    return (plan.data_carriers,), (plan.pilot_carriers,), (plan.pilot_symbols,)


def header_of(plan):
    return digital.packet_header_ofdm(
        (plan.data_carriers,), 1, PACKET_KEY, FRAME_KEY, "packet_number", 1, BITS, True
    ).formatter()


class StockSender(gr.hier_block2):
    """Wired as in GNU Radio's example tx_ofdm.grc, with the Clipper behind the allocator if the plan clips.

    The pilots of successive symbols are multiplied by `signs`.
    """

    def __init__(self, plan, signs):
        gr.hier_block2.__init__(self, "sender", gr.io_signature(1, 1, 1), gr.io_signature(1, 1, 8))
        checked, joined = digital.crc32_bb(False, PACKET_KEY), blocks.tagged_stream_mux(8, PACKET_KEY)
        self.connect(self, checked)
        header = digital.packet_headergenerator_bb(header_of(plan), PACKET_KEY)
        payload = blocks.repack_bits_bb(8, BITS, PACKET_KEY)
        for port, (bits, points) in enumerate([(header, HEADER_POINTS), (payload, PAYLOAD_POINTS)]):
            self.connect(checked, bits, digital.chunks_to_symbols_bc(points.points()), (joined, port))
        layout = *layout_of(plan)[:2], np.outer(signs, plan.pilot_symbols).tolist()
        self.connect(
            joined,
            digital.ofdm_carrier_allocator_cvc(SIZE, *layout, declip.sync_words(plan), PACKET_KEY),
            *([declip.clipper(plan, 3, PACKET_KEY)] if plan.clip_db < 100 else []),
            fft.fft_vcc(SIZE, False, (), True),
            digital.ofdm_cyclic_prefixer(SIZE, SIZE + PREFIX, 0, PACKET_KEY),
            self,
        )


class StockReceiver(gr.hier_block2):
    """Wired as in rx_ofdm.grc. With a method, the payload's equalizer is ours."""

    def __init__(self, plan, method):
        gr.hier_block2.__init__(self, "receiver", gr.io_signature(1, 1, 8), gr.io_signature(1, 1, 1))
        sync, mixer = digital.ofdm_sync_sc_cfb(SIZE, PREFIX), blocks.multiply_cc()
        demux = digital.header_payload_demux(3, SIZE, PREFIX, FRAME_KEY, "", True)
        self.connect(self, sync, analog.frequency_modulator_fc(-2 / SIZE), mixer, demux)
        self.connect(self, blocks.delay(8, SIZE + PREFIX), (mixer, 1))
        self.connect((sync, 1), (demux, 1))

        parser = digital.packet_headerparser_b(header_of(plan))
        equalizer = digital.ofdm_equalizer_simpledfe(SIZE, HEADER_POINTS.base(), *layout_of(plan))
        self.connect(
            demux,
            fft.fft_vcc(SIZE, True, (), True),
            digital.ofdm_chanest_vcvc(*declip.sync_words(plan), 1),
            digital.ofdm_frame_equalizer_vcvc(equalizer.base(), PREFIX, FRAME_KEY, True, 1),
            digital.ofdm_serializer_vcc(SIZE, (plan.data_carriers,), FRAME_KEY),
            digital.constellation_decoder_cb(HEADER_POINTS.base()),
            parser,
        )
        self.msg_connect(parser, "header_data", demux, "header_data")

        equalizer = digital.ofdm_equalizer_simpledfe(SIZE, PAYLOAD_POINTS.base(), *layout_of(plan), 1)
        if method:
            equalizer = declip.ofdm_equalizer(plan, PREFIX, method, PACKET_KEY)
        self.connect(
            (demux, 1),
            fft.fft_vcc(SIZE, True, (), True),
            digital.ofdm_frame_equalizer_vcvc(equalizer.base(), PREFIX, FRAME_KEY),
            digital.ofdm_serializer_vcc(SIZE, (plan.data_carriers,), FRAME_KEY, PACKET_KEY, 1),
            digital.constellation_decoder_cb(PAYLOAD_POINTS.base()),
            blocks.repack_bits_bb(BITS, 8, PACKET_KEY, True),
            digital.crc32_bb(True, PACKET_KEY),
            self,
        )


def packets_received(plan, method, back_off_db=None, signs=(1,)):
    sender, receiver = StockSender(plan, signs), StockReceiver(plan, method)
    data = np.random.default_rng(1).integers(256, size=PACKET * PACKETS, dtype=np.uint8)
    frames = through(data, blocks.stream_to_tagged_stream(1, 1, PACKET, PACKET_KEY), sender).reshape(
        PACKETS, -1
    )
    if back_off_db is not None:
        frames = declip.amplify(frames.ravel() / frames.std(), -back_off_db).reshape(frames.shape)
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


def test_a_stock_transmitter_gains_learning_behind_an_amplifier():
    plan = declip.spread_plan(64, 52, 0, constellation=PAYLOAD_POINTS, clip_db=np.inf, **PILOTS)
    stock, smoothed, learnt = (packets_received(plan, method, -2) for method in (None, "none", "learn"))
    assert learnt >= 0.95 * PACKETS and max(stock, smoothed) < 0.2 * PACKETS


@pytest.mark.parametrize("method, clip_db, back_off_db", [("learn", np.inf, -2), ("ep", -1, None)])
def test_pilots_may_be_inverted_as_the_stock_transmitters_are(method, clip_db, back_off_db):
    plan = declip.spread_plan(
        64, 52, 0, constellation=PAYLOAD_POINTS, clip_db=clip_db, oversampling=2, **PILOTS
    )
    assert packets_received(plan, method, back_off_db, (1, -1, 1, -1, -1)) >= 0.9 * PACKETS


def test_our_sync_words_are_the_stock_transmitters_own():
    plan = declip.spread_plan(64, 52, 10, **PILOTS)
    stock = digital.ofdm_tx()
    np.testing.assert_allclose(declip.sync_words(plan), [stock.sync_word1, stock.sync_word2])


def true_papr_db(samples):
    """At 1e-3 of the symbols, by NumPy alone."""
    power = abs(to_time(to_bins(samples.reshape(-1, SIZE + PREFIX)[:, PREFIX:]), 4)) ** 2
    return 10 * np.log10(np.quantile(power.max(1), 0.999) / power.mean())


@pytest.mark.skipif(not recipe.STOCK_EXAMPLES.is_dir(), reason="GNU Radio's examples are not installed")
def test_the_manuals_recipe_gives_the_figures_on_its_page(tmp_path):
    sent = [
        recipe.send(tmp_path, 500),
        recipe.send(tmp_path, 500, 2, clip_db="100"),
        recipe.send(tmp_path, 500, 2),
    ]
    stated = re.findall(r"\| (\d+\.\d) dB \|$", recipe.PAGE, re.MULTILINE)
    assert list(map(true_papr_db, sent)) == pytest.approx(list(map(float, stated)), abs=0.15)
    assert recipe.packets_received(tmp_path, sent[2], recovers=True) == 500
    assert recipe.packets_received(tmp_path, sent[2], recovers=False) < 10
