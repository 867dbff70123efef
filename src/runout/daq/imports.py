"""Import a machine's export, or a results sheet, into a campaign."""

import tempfile
import threading
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import IO, cast

from runout.config.model import Table
from runout.config.rigs import RigTable
from runout.daq.import_campaign import RIG, Rules, check_fits, definition, rules_for
from runout.daq.import_export import read_export
from runout.daq.import_options import ImportOptions, refuse_given
from runout.daq.import_sheet import read_sheet
from runout.daq.import_specimen import Found
from runout.domain.event import Event, EventKind
from runout.exchange.chunk_spool import ChunkSpool
from runout.exchange.contents import export_unless_results
from runout.exchange.inspection import file_name, inspect_export
from runout.exchange.places import about
from runout.storage.imports import Together, begin_import, discard_unfinished, finish_import, read_imports
from runout.storage.journal import Journal
from runout.storage.queries import find_campaign
from runout.storage.records import Checkpoint, Remark, Verdict
from runout.storage.writer import Writer

__all__ = ["ImportOptions", "Imported", "import_file"]

UNFINISHED = "The import did not finish; import the file again."
_ONE_AT_A_TIME = threading.Lock()  # so whatever is unfinished when one begins was interrupted


@dataclass(frozen=True)
class Imported:
    file: str
    format: str
    campaign: str
    specimens: tuple[int, ...]  # their numbers in the campaign
    added: bool  # False if they were there already
    columns: dict[str, list[str]]
    warnings: tuple[str, ...]


class _Origin(Table):
    """Stored with a specimen in place of its rig's definition."""

    kind: str = RIG
    file: str
    format: str
    columns: dict[str, list[str]]


def import_file(
    writer: Writer, path: Path | str, options: ImportOptions | None = None, actor: str = "import"
) -> Imported:
    """Blocks until all is on the disk, so call it from a thread. A file that is refused stores nothing."""
    path, options, together = Path(path), options or ImportOptions(), Together(writer)
    name = (
        file_name(path).partition(".steps.")[0]
        if ".steps." in file_name(path)
        else Path(file_name(path)).stem
    )
    name = name[:100] if options.campaign is None else options.campaign
    with _ONE_AT_A_TIME, about(path), tempfile.TemporaryFile() as scratch:
        together.submit(discard_unfinished)
        together.commit()
        stored = find_campaign(writer.engine, name)
        rules = rules_for(stored, options)
        with closing(ChunkSpool(_database_folder(writer))) as spool:
            found = _read(path, options, rules, spool, scratch)
        earlier = read_imports(writer.engine)
        result = Imported(str(path), found.format, name, (), True, found.columns, tuple(found.warnings))
        copies = [other for other in earlier if other.digest == found.digest]
        # Only a campaign that is asked for by name takes a copy of what another holds.
        if same := [c for c in copies if c.campaign == name] or (copies if options.campaign is None else []):
            numbers = tuple(copy.number for copy in same if copy.campaign == same[0].campaign)
            return replace(result, campaign=same[0].campaign, specimens=numbers, added=False, warnings=())
        if copies:
            result = replace(
                result, warnings=(*result.warnings, f"Campaign {copies[0].campaign!r} holds it too.")
            )
        now = datetime.now(UTC)
        if stored:
            check_fits(stored, [other for other in earlier if other.campaign == name], path, found)
            journal = Journal(together, stored)
        else:
            journal = Journal.begin(
                together, definition(name, found, rules, options.material), RIG, now, False
            )
        return replace(result, specimens=_store(together, journal, path, found, now, actor))


def _database_folder(writer: Writer) -> Path | None:
    """It is on a disk, whereas the system's folder for temporary files may be in memory."""
    url = writer.engine.url
    return Path(url.database).parent if url.get_backend_name() == "sqlite" and url.database else None


def _read(path: Path, options: ImportOptions, rules: Rules, spool: ChunkSpool, scratch: IO[bytes]) -> Found:
    reading, channels = options.reading, options.channels
    if options.holds:
        export = inspect_export(path, reading, spool) if options.holds == "test" else None
    else:
        export = export_unless_results(path, reading, spool)
    if export is None:
        refuse_given(
            "a results sheet",
            **{key: getattr(options, key) for key in ("outcome", "table", "gaps")},
            **{key: getattr(channels, key) for key in ("time_column", "count_in", "rate_hz")},
            **{
                f"{key}_column": getattr(channels, f"{key}_columns")
                for key in ("force", "displacement", "strain")
            },
        )
        return read_sheet(path, options)
    refuse_given(
        "one test's export",
        **{key: getattr(options, key) for key in ("group", "pool_groups", "stress_ratio")},
        **{key: getattr(reading, key) for key in ("level_column", "outcome_column", "group_column")},
        failure_mark=reading.failure_marks,
        runout_mark=reading.runout_marks,
    )
    return read_export(export, options, rules.detectors, rules.waveforms, scratch)


def _store(
    writer: Together, journal: Journal, path: Path, found: Found, now: datetime, actor: str
) -> tuple[int, ...]:
    """Signals take many commits. Until the last, a specimen has no cycles, no outcome, and a note that says why."""
    first = max((specimen.number for specimen in journal.record.specimens), default=0) + 1
    origin = cast(RigTable, _Origin(file=file_name(path), format=found.format, columns=found.columns))
    for number, specimen in enumerate(found.specimens, first):
        journal.mount(number, RIG, origin, specimen.setup, now)
        specimen_id, ending = journal.specimen(number).id, specimen.ending
        begin_import(writer, specimen_id, found.digest, file_name(path), found.format)
        if specimen.signals:
            journal.remark(number, Remark(note=UNFINISHED))
            specimen.signals.store(writer, specimen_id, now)
        journal.checkpoint(number, Checkpoint(ending.entries, None, False, now), specimen.setup)
        journal.remark(number, Remark(note=specimen.note))
        journal.log(Event(now, EventKind.COMMAND, specimen.note, RIG, number, actor=actor))
        for firing in specimen.firings:
            journal.log(
                Event(
                    now, EventKind.DETECTOR, f"{firing.detector}: {firing.message}", RIG, number, firing.cycle
                )
            )
        if ending.outcome:
            journal.judge(number, Verdict(now, ending.outcome, ending.reason, actor))
            cycles = journal.specimen(number).cycles
            journal.log(
                Event(
                    now, EventKind.OUTCOME, f"{ending.outcome}: {ending.reason}", RIG, number, cycles, actor
                )
            )
        finish_import(writer, specimen_id)
    for warning in found.warnings:
        journal.log(Event(now, EventKind.WARNING, warning, RIG, first if len(found.specimens) == 1 else None))
    writer.commit()
    return tuple(range(first, first + len(found.specimens)))
