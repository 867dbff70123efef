"""Keeping the interpreter from holding up the control loop."""

import gc
import sys

SWITCH_INTERVAL_S = 0.0002  # the longest that another thread keeps the control loop from running


def keep_pauses_short() -> None:
    """Call it when everything is loaded, before the rigs start."""
    sys.setswitchinterval(SWITCH_INTERVAL_S)
    # A full collection would go through every imported module, and stop everything for 100 ms.
    gc.collect()
    gc.freeze()
