# SPDX-License-Identifier: GPL-3.0-or-later
"""The work of `rx --save-amplifier`."""
from __future__ import annotations

from pathlib import Path
from typing import Callable

import numpy as np

from .._native import AmplifierModel, AmplifierSurvey
from ..amplifiers.predistortion import describe, load_amplifier, save_amplifier
from ..modem.profiles import Profile
from ..support.outputs import check_writable
from ..support.text import say

# Frames that show less than this share of a file's compression were likely sent through its inverse.
KEPT_COMPRESSION = 0.5


class AmplifierSaver:
    def __init__(self, path: Path) -> None:
        check_writable(path)
        self._path = path
        self._survey: AmplifierSurvey | None = None

    def listen(self, link: Profile, rate_ratio: float) -> Callable[[np.ndarray], None]:
        """Starts afresh, and gives the function that takes the received samples."""
        self._survey = AmplifierSurvey(link.plan, link.cp_len, rate_ratio)
        return self._survey.push

    def _former(self) -> AmplifierModel | None:
        try:
            return load_amplifier(self._path) if self._path.is_file() else None
        except (OSError, ValueError):
            return None

    def _measure(self, survey: AmplifierSurvey) -> AmplifierModel:
        model, former = survey.finish(), self._former()
        if former and model.compression_db < KEPT_COMPRESSION * former.compression_db:
            raise ValueError(
                f"these frames were compressed by {model.compression_db:.1f} dB, where the file has "
                f"{former.compression_db:.1f}, so they seem to be pre-distorted. Send without --predistort, "
                "or delete the file if the amplifier has changed"
            )
        return model

    def finish(self) -> None:
        if self._survey is None:
            return
        try:
            model = self._measure(self._survey)
        except ValueError as error:
            outcome = "is left as it was" if self._path.exists() else "was not written"
            raise ValueError(f"{self._path} {outcome}: {error}") from None
        save_amplifier(model, self._path)
        frames = f"{self._survey.frames} frame{'s' * (self._survey.frames != 1)}"
        say(f"Saved the amplifier to {self._path}: from {frames}, with an error of {model.error_db:.0f} dB")
        say(describe(model))
