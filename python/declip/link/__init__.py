# SPDX-License-Identifier: GPL-3.0-or-later
"""Plans, and the link of OFDM symbols on NumPy arrays."""
