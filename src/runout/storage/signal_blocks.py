"""Blocks that grow in memory. Writing one replaces the shorter version of it that was written before."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta

import numpy as np
import sqlalchemy as sa

from runout.domain.signals import Samples
from runout.storage.signal_summaries import summarise
from runout.storage.signal_tables import TIME, VALUE, cycle_blocks, waveform_blocks
from runout.storage.writer import Job


@dataclass(frozen=True)
class Run:
    specimen_id: str
    channels: tuple[str, ...]
    rate_hz: float
    started_at: datetime


@dataclass
class CycleBlock:
    """Consecutive cycles."""

    run: Run
    sequence: int
    first_cycle: int
    start_s: float
    quantities: tuple[str, ...]
    parts: list[Samples] = field(default_factory=list)
    count: int = 0
    changed: bool = False

    @property
    def size_bytes(self) -> int:
        return self.count * (1 + len(self.quantities)) * VALUE.itemsize

    def job(self, sealed: bool) -> Job:
        parts, last_cycle = tuple(self.parts), self.first_cycle + self.count - 1

        def write(connection: sa.Connection) -> None:
            values = np.concatenate(parts, axis=1, dtype=VALUE)
            row = {
                "first_cycle": self.first_cycle,
                "last_cycle": last_cycle,
                "sealed": sealed,
                "at": self.run.started_at + timedelta(seconds=self.start_s),
                "quantities": [TIME, *self.quantities],
                "data": values.tobytes(),
            }
            _put(connection, cycle_blocks, self.run.specimen_id, self.sequence, row)
            if sealed:
                summarise(connection, self.run.specimen_id, self.quantities, self.first_cycle, values[1:])

        return write


@dataclass
class WaveformBlock:
    run: Run
    sequence: int
    tail: bool = False
    parts: list[tuple[np.ndarray, Samples]] = field(default_factory=list)  # entries, and their samples
    size_bytes: int = 0
    changed: bool = False

    def job(self) -> Job:
        parts = tuple(self.parts)

        def write(connection: sa.Connection) -> None:
            entries = np.concatenate([entries for entries, _ in parts])
            samples = np.concatenate([own for _, own in parts], axis=1) if len(parts) > 1 else parts[0][1]
            row = {
                "first_cycle": int(entries["cycle"].min()),
                "last_cycle": int(entries["cycle"].max()),
                "tail": self.tail,
                "started_at": self.run.started_at,
                "rate_hz": self.run.rate_hz,
                "channels": self.run.channels,
                "entries": entries.tobytes(),
                "data": np.ascontiguousarray(samples, VALUE).data.cast("B"),
            }
            _put(connection, waveform_blocks, self.run.specimen_id, self.sequence, row)

        return write


_DELETE = {
    table: table.delete().where(
        table.c.specimen_id == sa.bindparam("specimen_id"), table.c.sequence == sa.bindparam("sequence")
    )
    for table in (cycle_blocks, waveform_blocks)
}
_INSERT = {table: table.insert() for table in _DELETE}


def _put(
    connection: sa.Connection, table: sa.Table, specimen_id: str, sequence: int, row: dict[str, object]
) -> None:
    key = {"specimen_id": specimen_id, "sequence": sequence}
    connection.execute(_DELETE[table], key)
    connection.execute(_INSERT[table], key | row)
