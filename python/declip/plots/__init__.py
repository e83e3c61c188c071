# SPDX-License-Identifier: GPL-3.0-or-later
"""The look of every plot, saved or live."""
