"""The FILE|NAME of an `analyze` command, and what is refused before its work begins."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from runout.cli.analyze_options import flag
from runout.config.extras import require
from runout.domain.errors import InputError

if TYPE_CHECKING:
    import sqlalchemy as sa

    from runout.storage.records import CampaignRecord

SIMULATED = "These results are simulated. They say nothing about a real material."


def check_file(target: str) -> None:
    if not Path(target).suffix and not Path(target).exists():
        raise InputError(f"{target}: no such file; for a stored campaign of that name, add --db DB")


def check_figures(*paths: Path | str | None) -> None:
    for path in filter(None, paths):
        from runout.dashboards.figures.files import figure_format

        figure_format(Path(path))
        require("plots", "matplotlib")


@contextmanager
def stored_campaign(
    name: str, db: str, for_files: Sequence[str]
) -> Iterator[tuple["CampaignRecord", "sa.Engine", str]]:
    """With its place, for an error message. `for_files` names the parameters given that only a file takes."""
    if for_files:
        raise InputError(f"{flag(for_files[0])} is for a file; leave it out with --db")
    from runout.storage.database import open_database
    from runout.storage.locations import place
    from runout.storage.queries import read_campaign

    with open_database(db) as engine:
        yield read_campaign(engine, name), engine, f"{place(engine)}, campaign {name!r}"
