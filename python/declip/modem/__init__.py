# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem: its profiles, its packets, and files sent in pieces."""
