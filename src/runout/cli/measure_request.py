"""What `runout measure` was asked to do, and whether that fits the instrument."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from runout.cli.analyze_options import pairs
from runout.config.equipment import Equipment
from runout.config.instruments import ManualTable, StrainTable
from runout.domain.errors import InputError
from runout.exchange.numbers import readings
from runout.exchange.options import ReadOptions


@dataclass(frozen=True, kw_only=True)
class Request:
    name: str
    db: Path | None
    label: str | None
    position: str | None
    campaign: str | None
    specimen: int | None
    cycles: float | None
    zero: bool
    shunt_ohm: float | None
    gauge: str | None
    values: Sequence[str]
    file: Path | None
    columns: Sequence[str]
    options: ReadOptions

    def problems(self, table: Equipment) -> Iterator[str]:
        shunt, by_hand = self.shunt_ohm is not None, bool(self.values or self.file)
        if self.zero + shunt + bool(self.values) + bool(self.file) > 1:
            yield "give only one of --zero, --shunt-ohm, --value and --import"
        if (self.campaign is None) != (self.specimen is None):
            yield "--campaign and --specimen go together; for any other specimen use --label"
        if self.db is None and (self.zero or shunt or self.campaign is not None):
            yield "calibrations and campaigns are kept in a database; add --db"
        if self.cycles is not None and not (0 <= self.cycles <= 1e15 and self.cycles.is_integer()):
            yield f"--cycles should be a whole number from 0, not {self.cycles:g}"
        if self.shunt_ohm is not None and not 1 <= self.shunt_ohm <= 1e9:
            yield f"--shunt-ohm should be the resistor's value in ohms, not {self.shunt_ohm:g}"
        if not self.file and (self.columns or self.options.sheet or self.options.encoding):
            yield "--column, --sheet and --encoding describe a table; add --import"
        if by_hand and not isinstance(table, ManualTable):
            yield f'{self.name} is read by Runout; --value and --import need an instrument of kind "manual"'
        if isinstance(table, ManualTable) and not by_hand:
            yield f"{self.name} is read by hand; give --value {table.quantities[0]}=NUMBER, or --import FILE"
        if not (self.zero or shunt):
            if self.gauge is not None:
                yield "--gauge is for --zero and --shunt-ohm; leave it out"
        elif not isinstance(table, StrainTable):
            yield f"{self.name} has no strain gauges; leave out --zero and --shunt-ohm"
        elif self.gauge not in table.gauges and (self.gauge is not None or (shunt and len(table.gauges) > 1)):
            yield f"give --gauge one of {', '.join(table.gauges)}"

    def typed_values(self, quantities: Sequence[str]) -> dict[str, float]:
        values = {}
        for name, text in pairs("--value", self.values, quantities, "NUMBER").items():
            found, mark = readings(text), self.options.decimal
            numbers = {number for used, number in found.items() if mark in (None, used)}
            if not numbers:
                raise InputError(f"--value {name}: {text!r} is not a number; give it without its unit")
            if len(numbers) > 1:
                either = " or ".join(f"{number:g} with --decimal {used}" for used, number in found.items())
                raise InputError(f"--value {name}: {text!r} could be {either}; give one of them")
            values[name] = numbers.pop()
        return values
