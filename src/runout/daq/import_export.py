"""One test from a machine's export: its rows go through the cycles and the criteria of a live test."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import IO

import numpy as np

from runout.config.signals import Action, Detectors, Waveforms
from runout.daq import import_counted
from runout.daq.detectors import Firing
from runout.daq.import_batches import Batch, Sampling
from runout.daq.import_criteria import CycleCriteria
from runout.daq.import_load import LoadHistory
from runout.daq.import_options import GIVE_SECTION, ImportOptions
from runout.daq.import_separation import SeparationWatch
from runout.daq.import_signals import SignalSpool
from runout.daq.import_specimen import Found, FoundEnding, FoundSpecimen, ending_of
from runout.daq.import_uncounted import NO_CYCLES, UncountedCycles, usual_cycle
from runout.domain.cycles import CycleKind, LedgerEntry, Survival, life_range
from runout.domain.errors import InputError
from runout.domain.load import AxialLoad, Control, Setup
from runout.domain.signals import DISPLACEMENT
from runout.exchange.channel_choice import Channels, choose_channels
from runout.exchange.channel_roles import force_rank
from runout.exchange.channel_rows import COUNT, ChannelRows, Rows
from runout.exchange.formats import Format
from runout.exchange.inspection import Export, ExportTable, file_name
from runout.exchange.stated_section import stated_section

SAMPLE_ROWS = 200_000  # looked at first, to learn what a usual cycle is
CONSTANT = 0.1  # of the amplitude: a force that varies more has no single level
FEW_ROWS = 10  # a table this short, beside a far longer one, is a record of the start or the end


def read_export(
    export: Export, options: ImportOptions, detectors: Detectors, waveforms: Waveforms, scratch: IO[bytes]
) -> Found:
    table, warnings = _table(export, options.table), list(export.warnings)
    if len(export.tables) > 1 and options.table is None:
        number = export.tables.index(table) + 1
        warnings.append(
            f"Of its {len(export.tables)} tables, only table {number} is read. --table changes that."
        )
    section = options.section or stated_section(export.notes)
    channels = choose_channels(table, options.channels, section.area_mm2 if section else 1.0)
    if section is None:
        raise InputError(f"it does not state the specimen's section with a unit; {GIVE_SECTION}")
    if options.section is None:
        warnings.append(f"The section, {section}, is the one that the file states.")
    names, rows = tuple(channels.signals), ChannelRows(export, table, channels, options.reading)
    sampling, batches, counter = _batches(export.format, table, channels, rows, options)
    spool, history = SignalSpool(scratch, names, sampling, waveforms), LoadHistory()
    criteria, separation = CycleCriteria(detectors, names), SeparationWatch(detectors, sampling)
    for batch in batches:
        spool.add(batch)
        history.add(batch.numbers, batch.cycles)
        criteria.look(batch.numbers, batch.cycles)
        if sampling.has_loops and DISPLACEMENT in names:
            separation.look(batch)
    total, firings = counter.total if counter else _last_count(channels), criteria.finish()
    if not history.stored or not history.load(total).amplitude_kn > 0:
        raise InputError(NO_CYCLES)
    if separation.firing:
        firings.append(_weighed(separation.firing, history.load(separation.firing.cycle)))
    ending = ending_of(total, firings, options.outcome, options.reading.runout_cycles)
    life = life_range(ending.entries)[0]
    load = history.load(life)
    level_mpa = 1000 * load.amplitude_kn / section.area_mm2
    warnings += [
        *channels.warnings,
        *_about_rows(rows, counter),
        *_about_ending(ending, firings, names, total),
    ]
    low_mpa, high_mpa = (1000 * kn / section.area_mm2 for kn in history.amplitudes_kn(life))
    if high_mpa - low_mpa > CONSTANT * level_mpa:
        warnings.append(
            f"The amplitude varies from {low_mpa:.4g} to {high_mpa:.4g} MPa. The level is its median."
        )
    if counter and counter.ramp:
        ramp = LedgerEntry(CycleKind.LOAD_RAMP, counter.ramp, counter.ramp, Survival.SURVIVED)
        ending = replace(ending, entries=(ramp, *ending.entries))
    note = f"Imported from {file_name(export.path)}, which holds {history.stored:,} of its {total:,} cycles."
    specimen = FoundSpecimen(Setup(level_mpa, level_mpa, section, load), ending, note, firings, spool)
    return Found(export.format, rows.digest, [specimen], warnings, channels.sources())


def _table(export: Export, number: int | None) -> ExportTable:
    tables = export.tables
    if number is not None:
        if not 1 <= number <= len(tables):
            raise InputError(f"it has no table {number}; give --table a number from 1 to {len(tables)}")
        return tables[number - 1]
    loaded = [table for table in tables if any(map(force_rank, table.columns))] or list(tables)
    longest = max(table.rows for table in loaded)
    likely = [table for table in loaded if table.rows > min(FEW_ROWS, longest / 10)]
    if len(likely) > 1:
        listed = ", ".join(f"{tables.index(table) + 1} ({table.rows:,} rows)" for table in likely[:20])
        raise InputError(
            f"the test could be any of tables {listed}; see `runout inspect`, and choose with --table"
        )
    return likely[0]


def _batches(
    kind: Format, table: ExportTable, channels: Channels, rows: ChannelRows, options: ImportOptions
) -> tuple[Sampling, Iterator[Batch], UncountedCycles | None]:
    names = tuple(channels.signals)
    if channels.count is None:
        # From the middle, which is past any ramp or wait at the start.
        usual = usual_cycle(_sample(rows, (table.rows - SAMPLE_ROWS) // 2), names)
        counter = UncountedCycles(names, usual, options.gaps)
        return usual.sampling, counter.batches(rows), counter
    if options.gaps:
        raise InputError(f"column {channels.count.column.name!r} counts the cycles; leave out --gaps")
    if channels.peaks_only:
        sampling = Sampling.of(np.empty(0), 0)
        return sampling, import_counted.peak_batches(rows, names, sampling), None
    sample = _sample(rows, 0)
    completed = kind in (Format.MTS_793, Format.BLUEHILL) or bool((sample[COUNT] % 1).any())
    sampling = import_counted.counted_sampling(sample, completed)
    return (
        sampling,
        import_counted.counted_batches(rows, names, sampling, completed, _last_count(channels)),
        None,
    )


def _sample(chunks: Iterable[Rows], skip: int) -> Rows:
    held: list[Rows] = []
    for chunk in chunks:
        held = [*held, chunk] if skip <= 0 else [chunk]
        skip -= chunk.shape[1]
        if skip <= 0 and sum(part.shape[1] for part in held) >= SAMPLE_ROWS:
            break
    if not held:
        raise InputError("no row holds a time, a count and a force together; check the --*-column options")
    return np.concatenate(held, axis=1)


def _last_count(channels: Channels) -> int:
    count = channels.count
    assert count is not None
    return int(import_counted.whole_cycles(np.array([(count.column.max or 0) * count.factor]))[0])


def _weighed(separation: Firing, load: AxialLoad) -> Firing:
    """In displacement control a live test asks a person, and so does an import."""
    doubtful = load.control is Control.DISPLACEMENT and separation.action is Action.FAILURE
    return replace(separation, action=Action.VERIFY) if doubtful else separation


def _about_rows(rows: ChannelRows, counter: UncountedCycles | None) -> Iterator[str]:
    if rows.left_out:
        yield f"Rows left out, lacking a time, a count or a force: {rows.left_out:,}, from row {rows.first_left_out}."
    if counter:
        yield "No column counts the cycles, so they were counted in the force."
    if counter and counter.ramp:
        yield f"Cycles below full load at the start, or too quick to be driven, are not counted: {counter.ramp:,}."
    if counter and counter.in_gaps:
        yield f"{counter.in_gaps:,} of the cycles lie in gaps, and are estimated from the period."


def _about_ending(
    ending: FoundEnding, firings: list[Firing], names: tuple[str, ...], total: int
) -> Iterator[str]:
    if len(names) == 1:
        yield "It has no displacement or strain, so no failure criterion can apply."
    for firing in firings:
        if firing.message not in ending.reason and (
            not firing.ends_test or ending.reason.endswith("--outcome")
        ):
            yield f"{firing.detector} fired at cycle {firing.cycle:,}: {firing.message}."
    if (life := life_range(ending.entries)[0]) < total:
        yield f"The file counts {total:,} cycles, but the life ends at {life:,}, where a criterion fired."
    if ending.outcome is None:
        yield f"The outcome is unknown ({ending.reason}), so analyses leave it out. Set it with `runout mark`."
