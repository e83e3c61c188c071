# SPDX-License-Identifier: GPL-3.0-or-later
"""The Peak Limiter, measured by NumPy and held against the convex optimum."""
import json

import numpy as np
import pmt
import pytest
from gnuradio import blocks, declip, gr, pdu
from gnuradio.declip._native import PeakLimiter
from gnuradio.declip.amplifiers.predistortion import EXAMPLE_AMPLIFIER
from gnuradio.declip.link.limiting import through
from gnuradio.declip.studies.limiter import dvbt_sent, evm_db, least_change, noise_like, streamed, true_power
from gnuradio.declip.studies.limiter import true_papr_db as papr_db
from gnuradio.filter import firdes
from scipy import signal
from scipy.io import wavfile

from support import gaussian, run, running, tag, tags_of, wait_until

SIGNAL = 0.1 * noise_like(1 << 16, 0.25, 1)


def added_outside_db(before, after, is_inside):
    added = abs(np.fft.fft(after - before, norm="ortho")) ** 2
    return 10 * np.log10(added[~is_inside(np.fft.fftfreq(len(before)))].sum() / np.vdot(before, before).real)


@pytest.mark.parametrize("band, about_db", [(0.1, 4), (0.1, 7), (0.85, 4), (0.85, 8)])
def test_an_array_gets_its_papr_for_nearly_the_least_change(band, about_db):
    before = noise_like(1 << 13, band, 2)
    best = least_change(before, band, about_db)
    after = declip.limit_peaks(before, papr_db(best))
    assert papr_db(after) == pytest.approx(papr_db(best), abs=0.1)
    assert evm_db(before, after) < evm_db(before, best) + 0.5
    assert added_outside_db(before, after, lambda f: abs(f) <= band / 2) < -60


@pytest.mark.parametrize("band, asked_db, scale", [(0.1, 6, 1e-6), (0.5, 4, 1), (0.85, 9, 3e4)])
def test_a_stream_gets_its_papr_at_any_level_in_chunks_of_any_size(band, asked_db, scale):
    before = scale * noise_like(1 << 17, band, 3)
    limiter = PeakLimiter(asked_db)
    after = np.concatenate(list(through(limiter, np.array_split(before, 97))))
    assert np.array_equal(after, streamed(before, asked_db))
    assert papr_db(after) == pytest.approx(asked_db, abs=0.2)
    assert added_outside_db(before, after, lambda f: abs(f) <= band / 2) < -60
    assert limiter.status().evm_db == pytest.approx(evm_db(before, after), abs=0.01)


def test_a_band_may_be_off_centre_and_in_parts():
    def is_inside(f):
        return (abs(f + 0.3) < 0.05) | (abs(f - 0.15) < 0.1)

    before = np.fft.ifft(gaussian(np.random.default_rng(4), 1 << 16) * is_inside(np.fft.fftfreq(1 << 16)))
    given = declip.limit_peaks(before, 6, [(0.05, 0.25), (-0.35, -0.25)])
    for after in (given, declip.limit_peaks(before, 6), streamed(before.astype("c8"), 6)):
        assert (
            papr_db(after) == pytest.approx(6, abs=0.2) and added_outside_db(before, after, is_inside) < -60
        )


def test_shaped_qpsk_is_limited():
    symbols = 1j ** np.random.default_rng(5).integers(4, size=30_000)
    before = signal.upfirdn(firdes.root_raised_cosine(1, 4, 1, 0.2, 129), symbols, 4).astype("c8")
    assert papr_db(before) > 5 and papr_db(streamed(before, 4)) == pytest.approx(4, abs=0.2)


def test_the_spikes_of_dvbts_first_symbols_are_removed():
    before = dvbt_sent(np.c_[np.full(240, 0x47), np.random.default_rng(6).integers(256, size=(240, 187))])
    assert papr_db(before) > 25
    for after in (streamed(before, 7), declip.limit_peaks(before, 7)):
        # What is left of a spike that a symbol's edge cuts rings at half the sample rate.
        assert papr_db(after) < 7.4 and papr_db(after[3 * 2112 :]) == pytest.approx(7, abs=0.1)


@pytest.mark.parametrize("floor", [0, 1e-4])
def test_gaps_stay_silent_and_do_not_count(floor):
    is_on = np.arange(len(SIGNAL)) % 8000 >= 5000
    noise = floor * gaussian(np.random.default_rng(7), len(SIGNAL))
    before = np.where(is_on, SIGNAL, noise).astype("c8")
    for after in (streamed(before, 6), declip.limit_peaks(before, 6)):
        assert 10 * np.log10(true_power(after).max() / np.mean(abs(after[is_on]) ** 2)) == pytest.approx(
            6, abs=0.2
        )
        assert floor or not after[~is_on].any()


@pytest.mark.parametrize("step_db", [-40, -6, 2, 30])
def test_the_level_may_change_on_the_way(step_db):
    first, second = np.split(streamed(np.r_[SIGNAL, SIGNAL[::-1] * 10 ** (step_db / 20)], 6), 2)
    assert [papr_db(first[:-1024]), papr_db(second[4096:])] == pytest.approx([6, 6], abs=0.3)
    assert evm_db(SIGNAL, first) < -21.5 and evm_db(SIGNAL[::-1][512:], second[512:]) < -21.5


def test_no_sample_passes_an_absolute_peak():
    wild = SIGNAL + 3 * (np.arange(len(SIGNAL)) % 9001 == 0)
    wild[77] = np.nan
    assert abs(np.concatenate(list(through(PeakLimiter(peak=0.15), [wild])))).max() <= 0.15
    assert np.sqrt(true_power(declip.limit_peaks(SIGNAL, None, peak=0.15)).max()) == pytest.approx(
        0.149, abs=0.001
    )


@pytest.mark.parametrize(
    "other", [0.7 * noise_like(20_000, 1, 1), np.exp(-0.3j * np.arange(20_000))], ids=["noise", "tone"]
)
def test_a_limit_that_the_band_cannot_hold_raises_no_peak(other):
    before = (np.exp(0.3j * np.arange(20_000)) + other).astype("c8")
    assert abs(streamed(before, 3)).max() < 1.25 * abs(before).max()


def test_it_spends_no_more_evm_than_it_may():
    live = np.concatenate(list(through(PeakLimiter(4, max_evm_db=-26), [SIGNAL] * 4)))
    assert -26.6 < evm_db(np.tile(SIGNAL, 4), live) <= -26
    assert -26.3 < evm_db(SIGNAL, declip.limit_peaks(SIGNAL, 4, max_evm_db=-26)) <= -26
    assert papr_db(declip.limit_peaks(SIGNAL, 8, max_evm_db=-26)) == pytest.approx(8, abs=0.1)


def test_a_stream_goes_on_after_any_flush():
    limiter = PeakLimiter(6)
    pieces = np.split(SIGNAL, np.sort(np.random.default_rng(8).integers(40_000, len(SIGNAL), 6)))
    after = np.concatenate([part for piece in pieces for part in (limiter.push(piece), limiter.flush())])
    assert papr_db(after) == pytest.approx(6, abs=0.3) and evm_db(SIGNAL, after) < -21.5


@pytest.mark.parametrize("count", [0, 1, 700])
def test_short_arrays_and_silence_pass(count):
    assert len(declip.limit_peaks(SIGNAL[:count], 5)) == len(streamed(SIGNAL[:count], 5)) == count
    assert not declip.limit_peaks(np.zeros(count), 5).any() and not streamed(np.zeros(count, "c8"), 5).any()


@pytest.mark.parametrize("chunk", [301, None])
def test_the_block_keeps_tags_and_gives_every_sample(chunk):
    marks = [(0, 1), (40_000, 2), (len(SIGNAL) - 1, 3)]
    source = blocks.vector_source_c(SIGNAL, tags=[tag(place, "mark", value) for place, value in marks])
    limiter, sink = declip.peak_limiter(9), blocks.vector_sink_c()
    limiter.set_papr_db(6)
    run([source, limiter, sink], chunk=chunk)
    after = np.array(sink.data())
    assert tags_of(sink, "mark") == marks and len(after) == len(SIGNAL)
    assert papr_db(after) < 6.5 and limiter.evm_db() == pytest.approx(evm_db(SIGNAL, after), abs=0.01)


@pytest.mark.parametrize("key", ["packet_len", "other"])
def test_a_burst_comes_out_whole_while_the_flowgraph_runs(key):
    graph, source, sink = (
        gr.top_block(),
        pdu.pdu_to_tagged_stream(gr.types.complex_t, key),
        blocks.vector_sink_c(),
    )
    graph.connect(source, declip.peak_limiter(6), sink)
    with running(graph):
        for count in (1, 2):
            source._post(
                pmt.intern("pdus"), pmt.cons(pmt.PMT_NIL, pmt.init_c32vector(3000, SIGNAL[:3000].tolist()))
            )
            wait_until(lambda: len(sink.data()) == 3000 * count)
    assert papr_db(np.array(sink.data())[:3000]) == pytest.approx(6, abs=0.4)


@pytest.mark.parametrize(
    "options, cause",
    [({"papr_db": np.nan}, "PAPR"), ({"bandwidth": 2e6}, "sample rate"), ({"max_evm_db": 5}, "-26 for 5%")],
)
def test_bad_settings_are_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        declip.limit_peaks(SIGNAL, **{"papr_db": 6, **options})


def test_the_command_limits_a_file_and_tells_the_cost(command, tmp_path):
    SIGNAL.tofile(tmp_path / "a.cf32")
    done = command("cfr", "a.cf32", "b.sigmf-data", "--papr-db", 6, "--sample-rate", 2e6, "--json")
    figures, after = json.loads(done.stdout), np.fromfile(tmp_path / "b.sigmf-data", "c8")
    measured = figures["before"]["papr_db"], figures["after"]["papr_db"], figures["evm_db"]
    assert measured == pytest.approx((papr_db(SIGNAL), 6, evm_db(SIGNAL, after)), abs=0.05)
    assert figures["after"]["aclr_db"] > 70 and figures["bands"] == [pytest.approx([-25e4, 25e4], abs=2e3)]
    assert declip.recordings.open_recording(tmp_path / "b").sample_rate == 2e6 and not done.stderr

    command("cfr", "a.cf32", "c.cf32", "--papr-db", 6, "--predistort", EXAMPLE_AMPLIFIER)
    assert evm_db(declip.predistort(after, EXAMPLE_AMPLIFIER), np.fromfile(tmp_path / "c.cf32", "c8")) < -35
    assert "also the input" in command("cfr", "a.cf32", "a.cf32", "--papr-db", 6, status=1, cold=True).stderr


def test_the_command_limits_a_pipe(command):
    done = command("cfr", "-", "-", "--format=cf32", "--papr-db=6", input=SIGNAL.tobytes())
    assert done.stdout == streamed(SIGNAL, 6).tobytes() and "EVM" in done.stderr


def test_the_command_limits_the_envelope_of_audio(command, tmp_path):
    audio = (SIGNAL * np.exp(0.375j * np.pi * np.arange(len(SIGNAL)))).real
    wavfile.write(tmp_path / "a.wav", 8000, audio.astype("f4"))
    assert "real" in command("cfr", "a.wav", "b.wav", "--papr-db", 6).stdout
    rate, after = wavfile.read(tmp_path / "b.wav")
    assert (rate, after.shape) == (8000, audio.shape) and evm_db(audio, after) < -22
    assert papr_db(signal.hilbert(after)) == pytest.approx(6, abs=0.2)
