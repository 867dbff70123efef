"""A crack-growth result in the terminal."""

from rich.console import Console

from runout.analysis.crack_growth import CrackGrowthResult
from runout.cli.tables import show_warnings, table

MOST_ROWS = 60


def show_growth(out: Console, result: CrackGrowthResult) -> None:
    headings = ("Specimen", "Cycles", "a, mm", "Delta K, MPa m^0.5", "R", "da/dN, mm/cycle")
    rows = (
        [
            point.specimen,
            f"{point.cycles:,}",
            f"{point.crack_length_mm:.2f}",
            f"{point.delta_k_mpa_sqrt_m:.3f}",
            f"{point.stress_ratio:.2f}",
            f"{point.growth_mm_per_cycle:.2e}",
        ]
        for point in result.points
    )
    if 0 < (count := len(result.points)) <= MOST_ROWS:
        out.print(table(headings, rows, tight=False))
    else:
        out.print(f"{count} points" + "; --json lists them" * bool(count))
    if result.paris_range_mpa_sqrt_m:
        low, high = result.paris_range_mpa_sqrt_m
        law = f"da/dN = {result.paris_c:.3g} dK^{result.paris_m:.3f} mm/cycle"
        out.print(f"Paris law  {law}, from {low:.3g} to {high:.3g} MPa m^0.5")
    if result.threshold_mpa_sqrt_m:
        out.print(
            f"Threshold  {result.threshold_mpa_sqrt_m:.3g} MPa m^0.5 at {result.threshold_mm_per_cycle:g} mm/cycle"
        )
    show_warnings(out, result.warnings)
