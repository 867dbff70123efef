"""Streams take turns at handing over their samples.

A block costs much the same to look at whatever its size. So the turns are spaced: with many frames the blocks grow, and
the event loop keeps time to spare for a stop.
"""

import asyncio
import time
from collections import deque
from weakref import WeakValueDictionary

from runout.domain import right_of_way

APART_S = 0.003


class Turns:
    """Given in the order of asking, each `APART_S` or more after the last, and none while a stop has the way."""

    def __init__(self) -> None:
        self._next_s = 0.0
        self._loop = asyncio.get_running_loop()
        self._asked: deque[asyncio.Future[None]] = deque()

    def ask(self) -> asyncio.Future[None]:
        """Whoever cannot wait may complete the future."""
        self._asked.append(turn := self._loop.create_future())
        if len(self._asked) == 1:
            self._give()
        return turn

    def _give(self) -> None:
        now_s = time.monotonic()
        wait_s = max(self._next_s - now_s, right_of_way.remaining_s())
        while self._asked and wait_s <= 0:
            if not (turn := self._asked.popleft()).done():
                turn.set_result(None)
                self._next_s, wait_s = now_s + APART_S, APART_S
        if self._asked:
            self._loop.call_later(wait_s, self._give)


_BY_LOOP: WeakValueDictionary[asyncio.AbstractEventLoop, Turns] = WeakValueDictionary()


def shared_turns() -> Turns:
    return _BY_LOOP.setdefault(asyncio.get_running_loop(), Turns())
