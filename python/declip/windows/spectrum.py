# SPDX-License-Identifier: GPL-3.0-or-later
"""The Spectrum Sink."""
from __future__ import annotations

from collections import deque
from typing import Any, Sequence

import numpy as np
from gnuradio import blocks, fft, gr

from ..link import plans
from .._native import snapshot_probe
from .base import REFRESH_MS, Window, check_labels, legend_cells, pens_of, set_line

AVERAGED_SECONDS = 0.5
SPECTRA_PER_REFRESH = 32
FLOOR_DB = -200  # where a power of 0 is drawn


class spectrum_sink(Window):
    """The mean power in each of `fft_len` frequency bins, over the last half second.

    The inputs are time samples, which are windowed and transformed (Welch's method), or with `bins` they
    are vectors of bins. White noise of power 1 is drawn at 0 dB. The frequency is in carriers, or in kHz
    if a `sample_rate` is given.
    """

    def __init__(
        self,
        labels: Sequence[str] = ("signal",),
        fft_len: int = 512,
        bins: bool = False,
        sample_rate: float = 0,
        low_db: float = -60,
        high_db: float = 10,
        title: str = "",
    ) -> None:
        self._labels = check_labels(labels)
        size = plans.whole_number("fft_len", fft_len, 16)
        if not low_db < high_db:
            raise ValueError(f"low_db is {low_db}: it must be below high_db, which is {high_db}")
        item_size = gr.sizeof_gr_complex * (size if bins else 1)
        Window.__init__(self, "spectrum_sink", [item_size] * len(self._labels))
        self._probes = [snapshot_probe([size], SPECTRA_PER_REFRESH) for _ in self._labels]
        self._transforms = [[] if bins else self._transform(size) for _ in self._labels]
        for port, (transform, probe) in enumerate(zip(self._transforms, self._probes)):
            self.connect((self, port), *transform, probe)
        self._recent: list[deque[np.ndarray]] = [
            deque(maxlen=round(AVERAGED_SECONDS * 1000 / REFRESH_MS)) for _ in self._labels
        ]

        self._frequencies = (np.arange(size) - size // 2) * (sample_rate / size / 1e3 or 1)
        unit = "Frequency (kHz)" if sample_rate else "Carrier" if bins else "Frequency (bins)"
        plot = self._add_plot(title or "Spectrum", unit, "Power (dB)")
        plot.setRange(xRange=self._frequencies[[0, -1]], yRange=(low_db, high_db), padding=0.01)
        self._curves = [
            plot.plot(pen=pen, name=name) for pen, name in zip(pens_of(self._labels, 1), self._labels)
        ]
        legend = self._add_caption()
        legend.setText(" &nbsp; ".join("&nbsp;".join(cells) for cells in legend_cells(self._labels)))

    @staticmethod
    def _transform(size: int) -> list[Any]:
        taper = np.array(fft.window.blackman_harris(size))
        return [
            blocks.stream_to_vector(gr.sizeof_gr_complex, size),
            fft.fft_vcc(size, True, taper / np.linalg.norm(taper), True),
        ]

    def refresh(self) -> None:
        for probe, recent, curve in zip(self._probes, self._recent, self._curves):
            spectra = probe.latest()[0][0].reshape(-1, len(self._frequencies))
            if len(spectra):
                recent.append(np.mean(np.abs(spectra.astype(complex)) ** 2, axis=0))
                power = np.maximum(np.mean(np.array(recent), axis=0), 10 ** (FLOOR_DB / 10))
                set_line(curve, self._frequencies, 10 * np.log10(power))
