"""An export's chosen columns in Runout's units, checked and streamed."""

import hashlib
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from runout.domain.errors import InputError
from runout.domain.magnitudes import LARGEST
from runout.exchange.channel_choice import Channels, Scaled
from runout.exchange.inspection import Export, ExportTable
from runout.exchange.options import ReadOptions

# Rows of the array: the file's row number, seconds, cycles, then each channel (all peaks before all valleys).
Rows = NDArray[np.float64]
ROW, TIME, COUNT, SIGNALS = range(4)

_LONGEST_S = 1e9


class ChannelRows:
    """Each iteration starts at the first row. A time or count that the file lacks is 0."""

    def __init__(self, export: Export, table: ExportTable, channels: Channels, options: ReadOptions) -> None:
        self._export, self._table, self._channels, self._options = export, table, channels, options
        self.left_out, self.first_left_out = 0, 0  # rows that lack a time, a count or a force
        self.digest = ""  # of the values, so that it survives a new name, encoding or separator

    def __iter__(self) -> Iterator[Rows]:
        channels, digest, done = self._channels, hashlib.sha256(), 0
        signals = [scaled for side in zip(*channels.signals.values(), strict=True) for scaled in side]
        needed = [TIME, COUNT, *range(SIGNALS, SIGNALS + len(signals), len(channels.signals))]
        last, self.left_out = np.full((SIGNALS, 1), -np.inf), 0
        origin_s: float | None = None
        for chunk in self._export.chunks(self._table, self._options):
            rows = np.zeros((SIGNALS + len(signals), len(chunk.rows)))
            rows[ROW], rows[TIME] = chunk.rows, (done + np.arange(len(chunk.rows))) * (channels.step_s or 0)
            done += len(chunk.rows)
            for index, scaled in enumerate((channels.time, channels.count, *signals), TIME):
                if scaled:
                    rows[index] = chunk.values[scaled.column.index] * scaled.factor + 0.0  # no -0.0
                    _refuse(
                        rows, abs(rows[index]) > LARGEST, scaled, "is too large; correct or delete the row"
                    )
            if (lacking := np.isnan(rows[needed]).any(axis=0)).any():
                self.first_left_out = self.first_left_out or int(rows[ROW, lacking.argmax()])
                self.left_out, rows = self.left_out + int(lacking.sum()), rows[:, ~lacking]
            if rows.size:
                # Some files give the time of day, or seconds since 1970.
                origin_s = rows[TIME, 0] if origin_s is None else origin_s
                rows[TIME] -= origin_s
                if (late := rows[TIME] > _LONGEST_S).any():
                    raise InputError(
                        f"row {rows[ROW, late.argmax()]:.0f} is over 30 years after the first; check the time's unit"
                    )
                self._check_order(rows, np.diff(rows[:SIGNALS], prepend=last) < 0)
                last = rows[:SIGNALS, -1:]
                digest.update(np.nan_to_num(rows[TIME:]).tobytes(order="F"))
                yield rows
        self.digest = digest.hexdigest()

    def _check_order(self, rows: Rows, falls: NDArray[np.bool_]) -> None:
        count, time = self._channels.count, self._channels.time
        if count:
            _refuse(rows, rows[COUNT] < 0, count, "is below 0; give another --cycles-column")
            problem = "goes back, so it is not the specimen's total; give another --cycles-column, or split the file"
            _refuse(rows, falls[COUNT], count, problem)
        if time:
            _refuse(rows, falls[TIME], time, "goes back; give another --time-column, or split the file there")


def _refuse(rows: Rows, wrong: NDArray[np.bool_], scaled: Scaled, problem: str) -> None:
    if wrong.any():
        raise InputError(f"row {rows[ROW, wrong.argmax()]:.0f}: column {scaled.column.name!r} {problem}")
