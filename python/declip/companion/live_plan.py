# SPDX-License-Identifier: GPL-3.0-or-later
"""Lets a slider move a Plan. A plan itself never changes, so the blocks that use it are set one by one."""
from __future__ import annotations

from typing import Any, Callable
from weakref import WeakKeyDictionary

from .._native import Plan
from ..link.plans import replace
from ..support.text import say

LIVE_FIELDS = ("clip_db", "peak_db", "oversampling")
FIXED = (
    "Only a Plan's Clip Level, Peak Limit and Oversampling can change while the flowgraph runs: "
    "run it again for a new value of anything else."
)
OVERRULED = "The Plan's Clip Level moves nothing, because the sender has its own: set that one to None."

_followers: WeakKeyDictionary[Any, tuple[Plan, list[str]]] = WeakKeyDictionary()


def follow(link: Plan, block: Any, *own_values: Any) -> None:
    """Makes the block follow the plan in each of LIVE_FIELDS for which its own value is given as None."""
    _followers[block] = link, [name for name, value in zip(LIVE_FIELDS, own_values) if value is None]


class LivePlan:
    """What a flowgraph calls when a variable in its Plan changes. `fixed` is all that cannot follow."""

    def __init__(self, graph: Any, link: Plan, fixed: Any) -> None:
        self._graph, self._fixed = graph, repr(fixed)
        self._first = self._current = link

    def move(self, clip_db: float, peak_db: float | None, oversampling: int) -> Plan:
        """Returns the plan that now holds. A value that a block refuses is reported, and not raised."""
        followers = {block: names for block, (link, names) in _followers.items() if link is self._first}
        try:
            wanted = replace(self._first, clip_db=clip_db, peak_db=peak_db, oversampling=oversampling)
            for block, names in followers.items():
                for name in names:
                    getattr(block, f"set_{name}")(getattr(wanted, name) or 0)
        except ValueError as error:
            self._say("move", f"The Plan cannot follow: {error}.")
            return self._current
        self._current = wanted
        senders = [block for block in followers if hasattr(block, "clip_db")]

        def doubt() -> str:
            # Asked later, since the same slider may be about to set the sender itself.
            is_overruled = senders and all(sender.clip_db() != wanted.clip_db for sender in senders)
            return OVERRULED if is_overruled and wanted.clip_db != self._first.clip_db else ""

        self._show("move", doubt)
        return wanted

    def hold(self, fixed: Any) -> None:
        self._say("hold", FIXED if repr(fixed) != self._fixed else "")

    def _say(self, topic: str, sentence: str) -> None:
        if not self._show(topic, lambda: sentence) and sentence:
            say(sentence)

    def _show(self, topic: str, sentence: Callable[[], str]) -> bool:
        """Puts it in the first of our windows. False if the flowgraph has none."""
        for block in vars(self._graph).values():
            if hasattr(type(block), "set_notice"):
                block.set_notice((id(self), topic), sentence)
                return True
        return False
