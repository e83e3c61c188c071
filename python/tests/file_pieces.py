# SPDX-License-Identifier: GPL-3.0-or-later
"""Files as the payloads that carry them."""
import io
import zlib

import numpy as np
from gnuradio.declip.modem import pieces as piece_format


def pieces_of(content, room=1000, **options):
    return list(piece_format.payloads(io.BytesIO(content), room + 16, **options))


def self_checking(seed):
    """Sections that each end in their own CRC-32. All such files, and their mixtures, share one CRC-32."""
    sections = [np.random.default_rng([seed, number]).bytes(9996) for number in range(3)]
    return b"".join(section + zlib.crc32(section).to_bytes(4, "little") for section in sections)
