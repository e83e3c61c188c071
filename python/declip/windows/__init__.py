# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks that have a window. Each is a hierarchical block of probes, which a timer reads and draws."""
# flake8: noqa: F401
from .curve import curve_sink
from .messages import message_box
from .frames import frame_sink
from .packet_rate import packet_rate_sink
from .papr import papr_sink
from .rounds import rounds_sink
from .scopes import constellation_sink, envelope_sink
from .ser import ser_sink
from .slider import ClipSlider
from .spectrum import spectrum_sink
from .status import status_sink
