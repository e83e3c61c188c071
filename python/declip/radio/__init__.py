# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the samples go and come from: radios, sockets and pipes."""
