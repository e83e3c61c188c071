# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends files with the modem's blocks, through recordings, radios or ZeroMQ."""
