# SPDX-License-Identifier: GPL-3.0-or-later
"""Amplifier files, measuring over the air, and pre-distortion of arrays and streams."""
from __future__ import annotations

import functools
import math
import os
from pathlib import Path
from typing import Callable, Iterable, Iterator

import numpy as np

from .._native import PREDISTORTED_WIDTH as WIDTH
from .._native import TRANSMIT_PEAK, AmplifierModel, AmplifierStream, AmplifierSurvey, PaprMeter
from ..modem.profiles import Profile
from ..support.outputs import write_text

RATE_RATIO = 4  # the radio's rate over the modem's, unless the user chooses
MOST_FILE_BYTES = 1 << 18
EXAMPLE_AMPLIFIER = str(Path(__file__).with_name("example.amplifier"))


def load_amplifier(path: str | os.PathLike[str]) -> AmplifierModel:
    """Raises ValueError, which names the file, if it is damaged or its fit is poor."""
    with open(path, "rb") as file:
        text = file.read(MOST_FILE_BYTES)
    try:
        model = AmplifierModel(text)
        model.inverse(1 / WIDTH)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    return model


def save_amplifier(model: AmplifierModel, path: str | os.PathLike[str]) -> None:
    write_text(Path(path), model.text())


def amplifier_from_frames(link: Profile, samples: np.ndarray, rate_ratio: float = 1) -> AmplifierModel:
    """The sender's amplifier, from received samples. Raises ValueError if their frames do not show it."""
    survey = AmplifierSurvey(link.plan, link.cp_len, rate_ratio)
    survey.push(samples)
    return survey.finish()


def describe(model: AmplifierModel) -> str:
    """For the user: whether the amplifier was driven far enough."""
    compression = f"Its peaks were compressed by {model.compression_db:.1f} dB"
    if model.peak > 1.001:
        return (
            f"{compression}. They reach {model.peak:.3g}, beyond full scale, and pre-distortion stops at 1: "
            "scale the input's recording as it went to the radio."
        )
    if model.is_saturated:
        return f"{compression}, so it was driven far enough to show its saturation."
    return (
        f"{compression}, so it was not driven as far as its saturation. Pre-distortion stops where the "
        "measurement did: for more power, raise the gain and measure again."
    )


def _without_delay(stream: AmplifierStream, chunks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    lead_in = stream.delay
    for chunk in chunks:
        yield stream.push(chunk)[lead_in:]
        lead_in = max(lead_in - len(chunk), 0)
    if stream.delay:
        yield stream.push(np.zeros(stream.delay, np.complex64))[lead_in:]


def predistorted(
    chunks: Iterable[np.ndarray], model: AmplifierModel, peak: float, bandwidth: float, sample_rate: float = 0
) -> Iterator[np.ndarray]:
    """As predistort, chunk by chunk. It raises at once, before it reads any."""
    return _without_delay(AmplifierStream(model.inverse(bandwidth, sample_rate), peak), chunks)


def _bandwidth_of(samples: np.ndarray) -> float:
    meter = PaprMeter(oversampling=1, gate=False, spectrum=True)
    meter.push(samples)
    if not any(meter.spectrum()):
        raise ValueError("the samples are too few or too faint to show their bandwidth: give it")
    return float(meter.estimate_channel()[0])


def predistort(
    samples: np.ndarray,
    amplifier: AmplifierModel | str | os.PathLike[str],
    peak: float | None = None,
    bandwidth: float | None = None,
    sample_rate: float = 0,
) -> np.ndarray:
    """What to send so that the amplifier, a model or its file, gives `samples`. Length and timing are kept.

    The amplitude `peak` becomes the amplifier's highest output, and anything over it is clipped. The signal
    may fill a third of the rate at most. That share, `bandwidth`, and the peak are measured if left out.
    """
    model = amplifier if isinstance(amplifier, AmplifierModel) else load_amplifier(amplifier)
    samples = np.asarray(samples, np.complex64)
    if peak is None:
        peak = float(np.max(abs(samples), initial=0, where=np.isfinite(samples))) or 1
    bandwidth = _bandwidth_of(samples) if bandwidth is None else bandwidth
    return np.concatenate(list(predistorted([samples], model, peak, bandwidth, sample_rate)))


def for_modem(
    model: AmplifierModel, rate_ratio: float, modem_rate: float
) -> Callable[[Iterable[np.ndarray]], Iterator[np.ndarray]]:
    """Pre-distorts the modem's frames, once they are at the radio's rate."""
    if rate_ratio < WIDTH and not math.isclose(rate_ratio, WIDTH, rel_tol=1e-3):
        raise ValueError(
            f"a rate of {rate_ratio * modem_rate / 1e6:g} MS/s is too low to pre-distort, which makes the "
            f"signal {WIDTH} times as wide: raise --radio-rate to {WIDTH * modem_rate / 1e6:g}e6 or more, "
            "or lower --sample-rate"
        )
    settings = {"bandwidth": 1 / rate_ratio, "sample_rate": rate_ratio * modem_rate}
    model.inverse(**settings)  # so that a fault shows before anything is sent
    return functools.partial(predistorted, model=model, peak=TRANSMIT_PEAK, **settings)
