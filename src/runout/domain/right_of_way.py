"""While a stop is on its way to the wire, whatever can wait does.

A stop needs several rounds of the event loop, and each round is as long as all that is ready in it. Other threads
lengthen it too, since a process has one interpreter lock; which is why the claim is the whole process's.
Waits here are real whatever clock a test runs on.
"""

import asyncio
import threading
import time

CLAIM_S = 0.02  # enough for a request under way and the stop itself, on a local network

_claimed_until_s = 0.0


def claim() -> None:
    global _claimed_until_s
    _claimed_until_s = time.monotonic() + CLAIM_S


def remaining_s() -> float:
    return max(_claimed_until_s - time.monotonic(), 0.0)


async def give_way() -> None:
    """To the claim that stands now, and not to later ones: nothing can be held up for good."""
    if wait_s := remaining_s():
        await asyncio.sleep(wait_s)


def give_way_in_thread() -> None:
    """The main thread runs the control loop, and so never waits here."""
    if (wait_s := remaining_s()) and threading.current_thread() is not threading.main_thread():
        time.sleep(wait_s)
