"""What `runout import` does with its files."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import fields
from pathlib import Path
from typing import Any

from runout.cli.importing_view import print_imports
from runout.cli.user import user_name
from runout.daq.imports import Imported, ImportOptions, import_file
from runout.domain.errors import DatabaseInUse, InputError, StorageError
from runout.exchange.channel_choice import ChannelOptions
from runout.exchange.machine_file import container
from runout.exchange.numbers import DecimalMark
from runout.exchange.options import ReadOptions
from runout.exchange.places import about
from runout.storage.database import open_database
from runout.storage.queries import read_campaign
from runout.storage.writer import Writer


def import_files(files: Sequence[Path], db: Path, given: Mapping[str, Any], as_json: bool) -> None:
    """`given` holds the command's parameters. A file that is refused does not hold up the others."""
    options = _options(given)
    if len(files) > 1 and options.campaign is None:
        raise InputError("several files go into one campaign; name it with --campaign")
    for path in files:
        with about(path):
            container(path)
    done: list[Imported] = []
    refusals: list[str] = []
    with ExitStack() as stack:
        try:
            engine = stack.enter_context(open_database(db, write=True, create=True))
        except DatabaseInUse:
            raise StorageError(
                f"{db}: a service or a run is writing to it, and an import cannot write beside that; "
                "import once it has stopped, or into another --db"
            ) from None
        with Writer(engine) as writer:
            for path in files:
                try:
                    done.append(import_file(writer, path, options, user_name()))
                except InputError as error:
                    refusals.append(str(error))
        if done:
            print_imports(done, read_campaign(engine, done[0].campaign), refusals, as_json)
    if refusals:
        raise InputError("\n".join(refusals))


def _options(given: Mapping[str, Any]) -> ImportOptions:
    def values(kind: Any) -> dict[str, Any]:
        """An option that can be repeated has a field in the plural."""
        found = {f.name: given.get(f.name, given.get(f.name.removesuffix("s"))) for f in fields(kind)}
        return {key: tuple(v) if isinstance(v, list) else v for key, v in found.items() if v is not None}

    decimal: dict[str, Any] = {"decimal": DecimalMark(given["decimal"])} if given["decimal"] else {}
    reading = ReadOptions(**values(ReadOptions) | decimal)
    return ImportOptions(
        **values(ImportOptions), reading=reading, channels=ChannelOptions(**values(ChannelOptions))
    )
