"""The text of the live stream. It is made on the control loop, so viewers share it."""

import math
import time
from dataclasses import dataclass

from runout.dashboards.api.view import View
from runout.dashboards.state import json_text

RIGS_FRESH_S = 0.05
LOOP_FRESH_S = 0.2  # the page draws a loop no more often
LOOPS_SHARE = 0.04  # of the time; a loop takes milliseconds, so with many rigs on view each comes less often
UNWATCHED_S = 0.5


@dataclass
class _Loop:
    text: str = ""
    made_at_s: float = -math.inf
    wanted_at_s: float = -math.inf


class LiveStates:
    def __init__(self, view: View) -> None:
        self._view = view
        self._rigs, self._revision, self._rigs_at_s = "", 0, -math.inf
        self._loops: dict[str, _Loop] = {}
        self._next_loop_s = -math.inf

    def text(self, rig: str | None) -> str:
        """A JSON object with `rigs`, `revision`, and the latest `loop` of that rig."""
        view, now_s = self._view, time.monotonic()
        if now_s - self._rigs_at_s >= RIGS_FRESH_S or view.revision != self._revision:
            self._revision, self._rigs_at_s = view.revision, now_s
            self._rigs = json_text(view.rigs())
        loop = self._loop(rig) if rig else "null"
        return f'{{"rigs": {self._rigs}, "revision": {self._revision}, "loop": {loop}}}'

    def _loop(self, rig: str) -> str:
        own, now_s = self._loops.setdefault(rig, _Loop()), time.monotonic()
        watched = [loop for loop in self._loops.values() if now_s - loop.wanted_at_s < UNWATCHED_S]
        is_oldest = all(own.made_at_s <= loop.made_at_s for loop in watched)
        is_due = now_s >= max(own.made_at_s + LOOP_FRESH_S, self._next_loop_s)
        if now_s - own.wanted_at_s >= UNWATCHED_S or (is_oldest and is_due):
            own.text, own.made_at_s = json_text(self._view.loop(rig)), now_s
            self._next_loop_s = now_s + (time.monotonic() - now_s) / LOOPS_SHARE
        own.wanted_at_s = now_s
        return own.text
