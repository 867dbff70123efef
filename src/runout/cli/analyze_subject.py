"""What the commands on damage, loops and uncertainty share: a file or a stored campaign in, a result out."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from runout.cli.analyze_options import read_options
from runout.cli.analyze_target import SIMULATED, check_figures, check_file, stored_campaign
from runout.cli.output import console, print_json
from runout.cli.tables import show_warnings
from runout.exchange.options import ReadOptions
from runout.exchange.places import about

if TYPE_CHECKING:
    import sqlalchemy as sa

    from runout.exchange.named_table import NamedTable
    from runout.storage.records import CampaignRecord

_FOR_FILES = ("decimal", "sheet", "encoding", "column", "unit", "lives", "cantilever")


@dataclass
class Subject:
    """`given` holds the command's parameters."""

    given: Mapping[str, Any]
    simulated: bool = False
    warnings: Sequence[str] = ()

    def __post_init__(self) -> None:
        check_figures(self.given["plot"])
        if self.given["db"] is None:
            check_file(self.given["target"])

    @property
    def path(self) -> Path:
        return Path(self.given["target"])

    @property
    def options(self) -> ReadOptions:
        return read_options(self.given["decimal"], self.given["encoding"], self.given["sheet"])

    @contextmanager
    def stored(self) -> Iterator[tuple["CampaignRecord", "sa.Engine"]]:
        for_files = [name for name in _FOR_FILES if self.given.get(name)]
        with stored_campaign(self.given["target"], self.given["db"], for_files) as (record, engine, place):
            self.simulated = record.simulated
            with about(place):
                yield record, engine

    @contextmanager
    def read(self, table: "NamedTable") -> Iterator[None]:
        """Around the evaluation of a file's table."""
        self.simulated, self.warnings = table.simulated, table.warnings
        with about(self.path):
            yield

    def emit(
        self, result: Any, document: dict[str, Any], draw: Callable[..., Any], view: Iterable[Any]
    ) -> None:
        """Draw the result if asked to, then print the document or the view."""
        from runout.dashboards.figures.files import save_figure

        name = self.given["target"] if self.given["db"] else self.path.name
        warnings = [*[SIMULATED] * self.simulated, *self.warnings, *document["warnings"]]
        if self.given["plot"]:
            save_figure(draw(result, title=name, simulated=self.simulated), self.given["plot"])
        if self.given["as_json"]:
            print_json({**document, "warnings": warnings, "simulated": self.simulated})
            return
        out = console()
        out.print(name + " (SIMULATED)" * self.simulated, style="bold", end="\n\n")
        for part in view:
            out.print(part)
        show_warnings(out, warnings)
