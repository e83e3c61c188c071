# SPDX-License-Identifier: GPL-3.0-or-later
"""Real amplifiers: describing one, and driving it."""
