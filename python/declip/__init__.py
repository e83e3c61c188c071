# SPDX-License-Identifier: GPL-3.0-or-later
"""Clipped OFDM, with a receiver that works out what was clipped and puts it back."""
from ._native import *
from .arrays import *
from .plans import *
from .profiles import *
