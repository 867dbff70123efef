"""Tables of block tests and of strain-life tests."""

import re
from pathlib import Path

from runout.analysis.damage import BlockTest
from runout.analysis.strain_life_summary import StrainTest
from runout.domain.errors import InputError
from runout.domain.trial import Outcome
from runout.exchange import roles
from runout.exchange.headings import Heading, Quantity, Rank
from runout.exchange.named_table import NamedTable, named, read_named
from runout.exchange.options import ReadOptions
from runout.exchange.places import about
from runout.exchange.spelling import vocabulary
from runout.exchange.units import Dimension, size_of

_STRESS, _STRAIN = "stress_amplitude_mpa", "strain_amplitude"
_NO_AMPLITUDE = vocabulary("range max maximum máxima smax delta faixa variação rango requested")
_STRAIN_WORDS = vocabulary("strain deformação deformación")
_MOST_STRAIN = 0.1  # as a fraction; more is surely per cent

SPECIMEN_COLUMNS: dict[str, Rank] = {
    "specimen": roles.specimen_rank,
    "cycles": roles.cycles_rank,
    "outcome": roles.outcome_rank,
}


def read_block_tests(path: Path, options: ReadOptions) -> tuple[list[BlockTest], NamedTable]:
    """A row for each block. Without block numbers, a specimen's rows are in test order."""
    ranks = {_STRESS: _stress_rank, "group": roles.group_rank, "block": named("block bloco bloque stage")}
    with about(path):
        table = read_named(
            path, SPECIMEN_COLUMNS | ranks, ["specimen", _STRESS, "cycles", "outcome"], options
        )
        stress, cycles, outcomes = table.stresses_mpa(_STRESS), table.counts("cycles"), table.outcomes()
        order = table.counts("block") if "block" in table.columns else list(range(len(cycles)))
        specimens: dict[tuple[str, str], list[int]] = {}
        for index, who in enumerate(zip(table.labels("group"), table.labels("specimen"), strict=True)):
            specimens.setdefault(who, []).append(index)
        tests = []
        for (group, name), rows in specimens.items():
            rows.sort(key=order.__getitem__)
            for place, index in enumerate(rows):
                if "block" in table.columns and order[index] != place + 1:
                    problem = f"should be block {place + 1} of {name!r}; give each block once, from 1"
                    raise table.refusal(index, "block", problem)
                if outcomes[index] is Outcome.FAILURE and index != rows[-1]:
                    raise table.refusal(
                        index, "outcome", f"comes before the last block of {name!r}; correct it"
                    )
            levels, counts = tuple(stress[i] for i in rows), tuple(cycles[i] for i in rows)
            tests.append(BlockTest(name, levels, counts, outcomes[rows[-1]], group))
        return tests, table


def read_strain_tests(path: Path, options: ReadOptions) -> tuple[list[StrainTest], NamedTable]:
    """A row for each specimen. Without outcomes, all are failures."""
    ranks = SPECIMEN_COLUMNS | {_STRESS: _stress_rank, _STRAIN: _strain_rank}
    with about(path):
        table = read_named(path, ranks, [_STRAIN, _STRESS, "cycles"], options)
        strain, stress, cycles = _strains(table), table.stresses_mpa(_STRESS), table.counts("cycles")
        exceeded = [life.exceeded for life in table.figures.lives(table.columns["cycles"])]
        unstated = Outcome.SUSPENDED if "outcome" in table.columns else Outcome.FAILURE
        return [
            StrainTest(
                name or str(i + 1),
                strain[i],
                stress[i],
                cycles[i],
                outcome or (Outcome.RUNOUT if exceeded[i] else unstated),
            )
            for i, (name, outcome) in enumerate(zip(table.texts("specimen"), table.outcomes(), strict=True))
        ], table


def _is_no_amplitude(heading: Heading) -> bool:
    return heading.says(_NO_AMPLITUDE) or heading.contains("breite oberspannung \u03b4")


def _stress_rank(heading: Heading) -> int:
    if roles.quantity(heading) is not Quantity.STRESS or _is_no_amplitude(heading):
        return 0
    return roles.level_rank(heading)


def _strain_rank(heading: Heading) -> int:
    if _is_no_amplitude(heading) or heading.contains("plast elast mean mittel ratio rate"):
        return 0
    return (heading.says(_STRAIN_WORDS) or heading.contains("dehnung")) * (1 + heading.contains("amplitud"))


def _strains(table: NamedTable) -> list[float]:
    heading = table.columns[_STRAIN]
    per_cent = re.search(r"%|percent|pct", heading.text, re.IGNORECASE)
    unit = "%" if per_cent else next((b for b in heading.brackets if b not in ("-", "1")), heading.name[-1])
    dimension, factor = size_of(unit) or (None if unit in heading.brackets else Dimension.STRAIN, 1.0)
    if dimension is not Dimension.STRAIN:
        raise InputError(f"column {heading.text!r} is not in a known unit of strain; use %, mm/mm or µm/m")
    strains = [factor * value for value in table.numbers(_STRAIN, unit)]
    if max(strains) > _MOST_STRAIN:
        problem = "is over 10 %; put the unit in the heading, as in 'Strain amplitude (%)'"
        raise table.refusal(strains.index(max(strains)), _STRAIN, problem)
    return strains
