"""A staircase in the terminal: the chart, then the estimate."""

from collections.abc import Sequence

from rich.console import Console
from rich.table import Table
from rich.text import Text

from runout.analysis.staircase import Method, Spacing, StaircaseResult
from runout.analysis.wording import counted
from runout.cli.staircase_chart import NEXT_STYLE, level_text, show_chart
from runout.cli.tables import show_warnings
from runout.domain.trial import Outcome, Trial


def show_staircase(
    console: Console, trials: Sequence[Trial], result: StaircaseResult, *, show_next: bool = True
) -> None:
    upcoming = result.next_level if show_next else None
    if trials:
        show_chart(console, trials, result, upcoming)
        console.print()
    console.print(_figures(result, upcoming))
    if result.warnings:
        console.print()
        show_warnings(console, result.warnings)


def _figures(result: StaircaseResult, upcoming: float | None) -> Table:
    table = Table.grid(padding=(0, 2))
    table.add_column(no_wrap=True)
    table.add_column(no_wrap=True)
    table.add_column(style="dim")

    def row(name: str, value: float | None, note: str = "", style: str = "") -> None:
        shown = "none" if value is None else f"{level_text(value)} {result.unit}"
        table.add_row(Text(name, style), Text(shown, style), Text("" if value is None else note))

    confidence = f"{100 * result.confidence:g} %"
    geometric = result.spacing is Spacing.GEOMETRIC
    bayes = result.method is Method.BAYES
    row("Fatigue limit", result.mean, f"50 % fail; {result.method.label}" + " in logs" * geometric, "bold")
    if interval := result.mean_interval:
        low, high = interval
        table.add_row(
            f"{confidence} interval",
            Text(f"{level_text(low)} to {level_text(high)} {result.unit}"),
            "" if geometric or bayes else f"+/- {(high - low) / 2:.3g}",
        )
        doubt = "mostly from the prior" if bayes else "fallback, not measured"
        known = "known beforehand" if result.method is Method.MODIFIED else ""
        row("Standard deviation", result.sd, known if result.sd_valid else doubt)
        if bayes:
            row("10 % quantile", result.quantile(0.1), "90 % survive, best estimate")
        row(
            "Lower limit",
            result.lower_limit(result.reliability, result.confidence) or None,  # bayes gives 0 for none
            f"{100 * result.reliability:g} % survive, {'credibility' if bayes else 'nominal'} {confidence}",
        )
        probit = result.probit
        row("Probit mean", probit.mean if probit else None, f"sd {level_text(probit.sd)}" if probit else "")
    if average := result.average:
        sums = ", ".join(
            f"{letter} {value:.4g}" for letter, value in average.working.items() if letter != "F"
        )
        table.add_row("Counted", f"{average.F} levels", f"{sums}; lead-in {result.lead_in}")
    if fit := result.dixon_mood:
        table.add_row(
            "Counted",
            counted(fit.C, "failure" if fit.counted is Outcome.FAILURE else "run-out"),
            f"A {fit.A}, B {fit.B}, D {fit.D:.3f}, G {fit.G:.2f}; lead-in {result.lead_in}",
        )
    if result.step is not None and not bayes:
        table.add_row(
            "Step", Text(f"factor {result.step:.5g}" if geometric else f"{result.step:.4g} {result.unit}")
        )
    if upcoming is not None:
        table.add_row("Next level", Text(f"{upcoming:.6g} {result.unit}"), style=NEXT_STYLE)
    return table
