# SPDX-License-Identifier: GPL-3.0-or-later
"""A link's threshold: the lowest level, in steps of 0.1 dB, at which at most a tenth of its frames are lost.

The level may be any that helps as it rises, such as the SNR or the peak over the noise.
"""
from __future__ import annotations

import functools
import math
from typing import Callable, NamedTuple

LOST_SHARE = 0.1
STEP_DB, LEAST_DB, MOST_DB = 0.1, -30.0, 60.0

# Whether the frame of this number arrives at this level.
Arrives = Callable[[int, float], bool]


class Threshold(NamedTuple):
    level_db: float  # infinite if no level is enough
    lost: int  # frames, there


def lowest_db(is_enough: Callable[[float], bool], guess_db: float) -> float:
    """The step at which `is_enough` turns true. It strides away from the guess, and then bisects."""
    low, high = -math.inf, math.inf
    step, stride = round(min(max(guess_db, LEAST_DB), MOST_DB) / STEP_DB), 1
    while high - low > 1:
        if is_enough(step * STEP_DB):
            high = step
        else:
            low = step
        if low * STEP_DB >= MOST_DB or high * STEP_DB <= LEAST_DB:
            break
        step = int(
            low + stride if high == math.inf else high - stride if low == -math.inf else (low + high) // 2
        )
        stride *= 2
    return high * STEP_DB


def find_threshold(lost_at: Callable[[float], int], frames: int, guess_db: float) -> Threshold:
    """`lost_at` counts how many of the `frames` are lost at a level. It may stop once over a tenth are."""
    lost_at = functools.lru_cache(maxsize=None)(lost_at)
    level_db = lowest_db(lambda level_db: lost_at(level_db) <= LOST_SHARE * frames, guess_db)
    return Threshold(level_db, lost_at(level_db) if level_db < math.inf else frames)


def find_threshold_by_frame(arrives: Arrives, frames: int, guess_db: float) -> Threshold:
    """For frames that come one at a time. Those lost before go first, so a low level fails early."""
    order = list(range(frames))

    def lost_at(level_db: float) -> int:
        lost = 0
        for frame in list(order):
            if not arrives(frame, level_db):
                lost += 1
                order.insert(0, order.pop(order.index(frame)))
                if lost > LOST_SHARE * frames:
                    break
        return lost

    return find_threshold(lost_at, frames, guess_db)
