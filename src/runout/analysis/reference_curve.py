"""Lives on the S-N-P curve that a campaign file gives."""

import math
from statistics import NormalDist

from runout.config.curve import BasquinCurve, Curve
from runout.config.sequence import Block


def life(curve: Curve, level_mpa: float, probability: float = 0.5) -> float:
    """The cycles by which a share `probability` of specimens fail."""
    z = NormalDist().inv_cdf(probability)
    if isinstance(curve, BasquinCurve):
        # A pull to fracture is recorded at level 0, where this curve's life has no end.
        ln_ratio = math.log(level_mpa) - math.log(curve.A) if level_mpa > 0 else -math.inf
        ln_life = ln_ratio / curve.b + math.log(10) * curve.sd_log10_life * z
    else:
        ln_life = curve.intercept + curve.slope_per_mpa * level_mpa + curve.scale * z
    return math.exp(min(max(ln_life, 0), 100))


def block_cycles(block: Block, curve: Curve | None) -> int | None:
    """None for a block that runs to fracture."""
    if block.life_share and curve:
        return max(round(block.life_share * life(curve, block.level_mpa, curve.probability)), 1)
    return block.cycles
