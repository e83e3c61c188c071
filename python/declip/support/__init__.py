# SPDX-License-Identifier: GPL-3.0-or-later
"""Files, processes and the machine: nothing here knows of signals."""
