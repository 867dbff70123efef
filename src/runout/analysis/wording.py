"""Numbers as they are given to a reader, or to JSON."""

import math


def significant(value: float, digits: int = 12) -> float:
    """Round; by default only enough to turn 0.30000000000000004 back into 0.3."""
    return float(f"{value:.{digits}g}")


def finite(value: float) -> float | None:
    """JSON has no infinity."""
    return float(value) if math.isfinite(value) else None


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def cycles_text(cycles: float) -> str:
    """Three figures, which is more than the scatter of fatigue lives deserves."""
    if math.isinf(cycles):
        return "unlimited"
    return f"{significant(cycles, 3):,.0f}" if 1 <= cycles < 1e10 else f"{cycles:.3g}"
