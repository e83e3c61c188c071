# SPDX-License-Identifier: GPL-3.0-or-later
"""tx, rx and experiment on WAV files, pipes, and a real sound server."""
import os
import re
import subprocess

import numpy as np
import pytest
from gnuradio.declip import sweep
from gnuradio.declip.modem.profiles import AUDIO_PROFILES
from gnuradio.declip.radio import sound
from scipy import signal
from scipy.io import wavfile

from processes import gr_declip, started
from support import GR_DECLIP

pytestmark = pytest.mark.usefixtures("original")
CONTENT = np.random.default_rng(1).bytes(700)
HF, ROOM = ("--profile", "hf-1700"), ("--profile", "room")


@pytest.fixture
def audio(command):
    """Two frames of hf-1700 at 8 kHz."""
    command("tx", "in", "sent.wav", *HF, "--audio-rate", 8000)
    return wavfile.read("sent.wav")[1] / 32768


@pytest.fixture
def hear(command, tmp_path):
    def run(*channels, status=0):
        wavfile.write("heard.wav", 8000, np.int16(np.clip(np.squeeze(np.stack(channels, 1)), -1, 1) * 32767))
        said = command("rx", "heard.wav", "out", *HF, status=status).stderr
        assert status or (tmp_path / "out").read_bytes() == CONTENT
        return said

    return run


@pytest.mark.parametrize(
    "name, rate", [("hf-500", 8000), ("hf-1700", 11025), ("hf-2400", 44100), ("room", None)]
)
def test_a_file_goes_through_a_mono_wav_in_the_profiles_band(command, tmp_path, name, rate):
    command("tx", "in", "a.wav", "--profile", name, *(["--audio-rate", rate] if rate else []))
    stated, samples = wavfile.read("a.wav")
    assert (stated, samples.dtype, samples.ndim) == (rate or 48000, np.int16, 1)
    assert (
        44 + 2 * len(samples) == (tmp_path / "a.wav").stat().st_size
        and 0.7 < abs(samples).max() / 32768 < 0.98
    )
    frequencies, power = signal.welch(samples, stated, nperseg=8192)
    row = AUDIO_PROFILES[name]
    assert power[abs(frequencies - row.centre_hz) <= row.width_hz / 2].sum() > 0.99 * power.sum()
    assert " good, frames" in command("rx", "a.wav", "out", "--profile", name).stderr
    assert (tmp_path / "out").read_bytes() == CONTENT


def test_any_pair_of_channels_is_read(audio, hear):
    noise = 0.25 * np.random.default_rng(1).standard_normal(len(audio))
    first_half = np.arange(len(audio)) < len(audio) / 2
    hear(0 * audio, audio)
    hear(audio, -audio)
    hear(noise, 0.1 * audio)
    hear(audio * first_half, audio * ~first_half)


def test_an_inverted_sideband_is_read_and_named(audio, hear):
    mirrored = (signal.hilbert(audio).conj() * np.exp(2j * np.pi * 3020 / 8000 * np.arange(len(audio)))).real
    said = hear(mirrored)
    assert "sideband is inverted" in said and re.search(r"[-+]20 Hz off tune", said) and "I and Q" not in said


def test_the_status_line_judges_the_volume(audio, hear):
    peak_db = 20 * np.log10(abs(audio).max() / 8)
    assert f"volume [#######---] {peak_db:.0f} dB good" in hear(audio / 8)
    assert "too quiet" in hear(audio / 300)
    said = hear(audio * 1.5)
    assert "[##########] -0 dB too loud" in said and "turn the sender's volume down" in said
    assert "the audio is silent" in hear(0 * audio, status=1)
    noise = np.random.default_rng(1).standard_normal(len(audio))
    assert "turn the volume up" in hear(noise / 1000, 0 * audio, status=1)


def test_the_meter_forgets_a_peak_after_a_second():
    volume = sound.Volume(8000)
    for part in np.array_split(np.r_[np.ones(100), np.full(10000, 0.1)], 37):
        volume.take(part)
    assert [sound.verdict(*each) for each in (volume.recent, volume.loudest)] == ["good", "too loud"]


def test_pipes_carry_16_bit_samples_or_a_wav(audio, command, tmp_path):
    def through(data, *arguments):
        done = command(*arguments, *HF, input=data)
        assert "ri16" not in done.stderr
        return done.stdout

    samples = through(CONTENT, "tx", "-", "-", "--audio-rate=8000")
    assert np.array_equal(np.frombuffer(samples, "<i2") / 32768, audio)
    assert through(samples, "rx", "-", "-", "--audio-rate=8000") == CONTENT
    wavfile.write(tmp_path / "stereo.wav", 8000, np.float32([0 * audio, audio]).T)
    assert through((tmp_path / "stereo.wav").read_bytes(), "rx", "-", "-") == CONTENT
    assert through(through(CONTENT, "tx", "-", "-", "--format=wav"), "rx", "-", "-") == CONTENT


def test_a_wav_header_is_written_once_when_standard_output_appends(tmp_path):
    (tmp_path / "in").write_bytes(b"x")
    for name, mode in (("new.wav", "wb"), ("appended.wav", "ab")):
        with open(tmp_path / name, mode) as file:
            flags = "--profile=hf-2400", "--format=wav", "--audio-rate=8000"
            subprocess.run([GR_DECLIP, "tx", tmp_path / "in", "-", *flags], stdout=file, check=True)
    new, appended = ((tmp_path / name).read_bytes() for name in ("new.wav", "appended.wav"))
    assert appended[44:] == new[44:] and int.from_bytes(new[40:44], "little") == len(new) - 44


def test_compressed_audio_goes_through_ffmpeg(audio, command, tmp_path, monkeypatch):
    wavfile.write("phone.m4a", 8000, np.float32([audio, audio]).T)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert "install ffmpeg" in command("rx", "phone.m4a", "out", *HF, status=1).stderr
    (tmp_path / "ffmpeg").write_text(
        '#!/bin/sh\nfor last; do :; done\n/bin/cp "${7#file:}" "${last#file:}"\n'
    )
    (tmp_path / "ffmpeg").chmod(0o700)
    command("rx", "phone.m4a", "out", *HF)
    assert (tmp_path / "out").read_bytes() == CONTENT


@pytest.mark.parametrize(
    "line, cause",
    [
        ("tx in a.wav", "give --profile hf-500"),
        ("tx in audio:", "give --profile hf-500"),
        ("rx sent.wav out", "give --profile hf-500"),
        ("tx in a.wav --profile room --audio-rate 8000", "8000"),
        ("rx sent.wav out --profile room", "8000"),
        ("rx sent.wav out --profile hf-2400", "--profile matches"),
        ("tx in a.wav --profile room --audio-rate 44100.5", "a whole number"),
        ("tx in a.wav --profile room --frame-version 1", "not for room"),
        ("tx in a.wav --profile room --fft-len 256", "leave it out"),
        ("tx in audio:missing --profile room", "`aplay -L` lists them"),
    ],
)
def test_what_audio_cannot_do_is_named_and_leaves_nothing(audio, command, tmp_path, line, cause):
    assert cause in command(*line.split(), status=1).stderr.splitlines()[-1]
    assert sorted(os.listdir(tmp_path)) == ["in", "sent.wav"]


@pytest.mark.parametrize("flags, best", [((), "wpal"), (ROOM, "ep")], ids=["paper", "room"])
def test_the_experiment_goes_through_audio(command, tmp_path, flags, best):
    command(
        "experiment", "send", "a.wav", *flags, "--values=1.5", "--constellation=16qam", "--audio-rate=16000"
    )
    command("experiment", "receive", "a.wav", *flags, "--methods", "none", best)
    rows = {row.method: row for row in sweep.read_csv(tmp_path / "experiment.csv")}
    assert rows["none"].value > 0.03 and rows[best].value < rows["none"].value / 2
    assert rows["unclipped"].errors == 0 and rows["none"].symbols == 24


def test_a_file_crosses_a_sound_server(sound_server, command, tmp_path):
    with started(gr_declip("rx", "audio:", "out", *ROOM), tmp_path) as receiver:
        assert "Listening" in receiver.stderr.readline()
        for _ in range(3):  # a busy machine may break the sound up
            said = command("tx", "in", "audio:speaker", *ROOM, status=None).stderr
            if "ran out" not in said:
                break
        assert "Sent 1 frame to audio:speaker" in said
        assert receiver.wait(100) == 0 and " good, frames" in receiver.stderr.read()
    assert (tmp_path / "out").read_bytes() == CONTENT


def test_a_sound_server_that_dies_is_named(sound_server, tmp_path):
    with started(gr_declip("rx", "audio:", "out", *ROOM), tmp_path) as receiver:
        assert "Listening" in receiver.stderr.readline()
        sound_server.kill()
        assert "the sound card failed: " in receiver.stderr.read() and receiver.wait() == 1
