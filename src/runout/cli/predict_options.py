"""The checks on the options of the `predict` commands."""

from typing import Any

import typer

from runout.cli.analyze_options import flag
from runout.domain.errors import InputError
from runout.domain.magnitudes import LARGEST, SMALLEST


def size(text: str) -> Any:
    """An option that takes a number above 0."""
    return typer.Option(help=text, callback=_above_zero, metavar="X")


def together(**given: object) -> bool:
    """Whether these options are given. Some of them without the others is an error."""
    flags = {flag(name): value is not None for name, value in given.items()}
    if any(flags.values()) and not all(flags.values()):
        missing = " and ".join(option for option, there in flags.items() if not there)
        raise InputError(
            f"{next(option for option, there in flags.items() if there)} needs {missing}; add it"
        )
    return all(flags.values())


def _above_zero(value: float | None) -> float | None:
    if value is not None and not SMALLEST <= value <= LARGEST:
        raise typer.BadParameter(f"give a number above 0 and below {LARGEST:g}, not {value:g}")
    return value
