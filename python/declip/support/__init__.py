# SPDX-License-Identifier: GPL-3.0-or-later
"""Files, chunks, processes and the machine: nothing here knows of signals."""
