"""A results sheet as the specimens of a campaign."""

import hashlib
from pathlib import Path

from runout.daq.import_options import GIVE_SECTION, ImportOptions
from runout.daq.import_specimen import RESULTS, Found, FoundEnding, FoundSpecimen, counted
from runout.domain.errors import InputError
from runout.domain.load import DeadWeights, Setup
from runout.exchange.headings import Heading
from runout.exchange.inspection import file_name
from runout.exchange.places import listed
from runout.exchange.results import read_results
from runout.exchange.spelling import vocabulary
from runout.exchange.units import Dimension, size_of

_MAXIMUM = vocabulary("max maximum máxima máximo smax \u03c3max upper peak")
_RANGE = vocabulary("range rango faixa variação delta \u03b4\u03c3 \u03b4s")
_UNSTATED = DeadWeights(())  # a sheet does not say how the stress was applied


def read_sheet(path: Path, options: ImportOptions) -> Found:
    table = read_results(path, options.reading)
    table = table if options.pool_groups else table.select(options.group)
    size, section = size_of(table.unit), options.section
    if not size or size[0] is not Dimension.STRESS:
        raise InputError(
            f"its levels are in {table.unit}, and a campaign holds stresses; add a column of stresses, "
            "or evaluate the file as it is with `runout analyze`"
        )
    if table.simulated:
        raise InputError(
            "it holds simulated results, which would pass for real; evaluate it with `runout analyze`"
        )
    if section is None:
        raise InputError(f"a campaign records its specimens' section; {GIVE_SECTION}")
    share, warnings = _amplitude_share(table.level_column, options.stress_ratio), list(table.warnings)
    if share != 1:
        warnings.append(f"The levels are stored as amplitudes: {share:g} times {table.level_column!r}.")
    if unknown := [row.number for row in table.rows if row.trial.cycles is None]:
        warnings.append(
            f"No cycles are given in {listed(unknown)}. They show as 0, and S-N fits leave them out."
        )
    specimens, to_mpa = [], size[1] * share
    for row in table.rows:
        trial, place = row.trial, f"row {row.number} of {file_name(path)}"
        setup = Setup(trial.level * to_mpa, (trial.achieved or trial.level) * to_mpa, section, _UNSTATED)
        said = [
            f"Imported from {place}",
            row.specimen and f"specimen {row.specimen}",
            row.group and f"group {row.group}",
        ]
        note = ", ".join(filter(None, [*said, "cycles unknown" * (trial.cycles is None)])) + "."
        specimens.append(
            FoundSpecimen(setup, FoundEnding(trial.outcome, place, counted(trial.cycles or 0)), note)
        )
    content = [(trial.level, trial.cycles, trial.outcome.value) for trial in table.trials]
    digest = hashlib.sha256(repr(content).encode()).hexdigest()
    return Found(RESULTS, digest, specimens, warnings, {"level": [table.level_column]})


def _amplitude_share(level_column: str, stress_ratio: float | None) -> float:
    """Amplitude = range / 2 = maximum (1 - R) / 2, from R = minimum / maximum."""
    heading = Heading(0, level_column)
    amplitude = heading.contains("amplitud")
    if not amplitude and (heading.says(_MAXIMUM) or heading.contains("oberspannung maximal")):
        if stress_ratio is None:
            raise InputError(
                f"column {level_column!r} holds maximum stresses, and a campaign holds amplitudes; "
                "give R with --stress-ratio"
            )
        return (1 - stress_ratio) / 2
    if stress_ratio is not None:
        raise InputError(
            f"column {level_column!r} is not named as a maximum stress; leave out --stress-ratio"
        )
    return 0.5 if not amplitude and (heading.says(_RANGE) or heading.contains("schwingbreite")) else 1.0
