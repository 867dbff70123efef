"""A figure beside its target."""

import os
from pathlib import Path


def _ticks() -> list[int]:
    """The machine's processor time by kind. The last is what a virtual machine's host has withheld."""
    return [int(word) for word in Path("/proc/stat").read_text().split()[1:9]]


_AT_THE_START = _ticks()


def verdict(figure: str, target: str, holds: bool) -> None:
    ticks = [now - then for now, then in zip(_ticks(), _AT_THE_START, strict=True)]
    machine = f"load {os.getloadavg()[0]:.1f}, steal {ticks[-1] / max(sum(ticks), 1):.0%}"
    print(f"{figure}  [{'holds' if holds else 'MISSED'}: {target}; {machine}]", flush=True)
