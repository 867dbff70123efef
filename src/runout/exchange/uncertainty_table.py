"""A table of measured inputs, one a row."""

from pathlib import Path

from runout.analysis.uncertainty import COVERAGE, Measured
from runout.analysis.uncertainty_sources import INPUTS
from runout.domain.errors import InputError
from runout.exchange.named_table import NamedTable, named, read_named
from runout.exchange.numbers import readings
from runout.exchange.options import ReadOptions
from runout.exchange.outcome_words import key
from runout.exchange.places import about

_DIVISORS = {"standard_uncertainty": 1, "expanded_uncertainty": COVERAGE}


def read_inputs(path: Path, options: ReadOptions) -> tuple[dict[str, Measured], NamedTable]:
    """An empty uncertainty is one that is not known."""
    ranks = {name: named(name) for name in ("quantity", "value", *_DIVISORS)}
    with about(path):
        table = read_named(path, ranks, ["quantity", "value"], options)
        if not (columns := [name for name in _DIVISORS if name in table.columns]):
            raise InputError(
                "no column is headed standard_uncertainty or expanded_uncertainty; say which it is"
            )
        standard: dict[int, float] = {}
        for column in columns:
            if "%" in table.columns[column].text:
                raise InputError(f"column {table.columns[column].text!r}: give it in each value's own unit")
            given = table.filled(column)
            inexact = given.where([set(readings(text).values()) != {0} for text in given.texts(column)])
            sizes = dict(zip(inexact.rows, inexact.numbers(column), strict=True))
            for index, row in enumerate(given.rows):
                if row.number in standard:
                    raise given.refusal(index, column, "is a second uncertainty; keep one of the two")
                standard[row.number] = sizes.get(row, 0) / _DIVISORS[column]
        known, inputs = {key(name): name for name in INPUTS}, {}
        for index, (text, value) in enumerate(
            zip(table.texts("quantity"), table.numbers("value"), strict=True)
        ):
            if (name := known.pop(key(text), None)) is None:
                raise table.refusal(
                    index, "quantity", f"is unknown or repeated; use each of {', '.join(INPUTS)} once"
                )
            inputs[name] = Measured(value, standard.get(table.rows[index].number))
        return inputs, table
