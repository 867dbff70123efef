"""An export's numbers, kept from the pass that inspects it, since parsing is most of an import's time."""

import pickle
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO

from runout.exchange.machine_tables import Chunk

DISK_SHARE = 0.5  # of what is free at the start


class ChunkSpool:
    """A temporary file in `folder`. Short of room, it gives up what it holds and is no longer `whole`."""

    def __init__(self, folder: Path | None) -> None:
        self._file: IO[bytes] | None = None
        self._size = self._room = 0
        with suppress(OSError):
            self._room = int(DISK_SHARE * shutil.disk_usage(folder or tempfile.gettempdir()).free)
            self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115

    @property
    def whole(self) -> bool:
        return self._file is not None

    def add(self, chunk: Chunk) -> None:
        if self._file is None:
            return
        if self._size + chunk.rows.nbytes + chunk.values.nbytes > self._room:
            return self.close()
        try:
            pickle.dump(chunk, self._file, pickle.HIGHEST_PROTOCOL)
            self._file.flush()
            self._size = self._file.tell()
        except OSError:
            self.close()

    def __iter__(self) -> Iterator[Chunk]:
        at = 0
        while self._file and at < self._size:
            self._file.seek(at)
            chunk, at = pickle.load(self._file), self._file.tell()  # only what `add` wrote
            yield chunk

    def close(self) -> None:
        file, self._file = self._file, None
        if file:
            with suppress(OSError):  # closing tries a failed write again
                file.close()
