"""`runout report`."""

from pathlib import Path
from typing import Annotated

import typer

from runout.cli.out_file import replacing
from runout.cli.output import ReadDbOption, console
from runout.cli.stored import NameArgument
from runout.domain.errors import InputError


def report(
    name: NameArgument,
    db: ReadDbOption,
    out: Annotated[Path, typer.Option(help="The report.", metavar="FILE.html")],
    figures: Annotated[
        Path | None, typer.Option(help="Also write each figure there, as SVG and PDF.", metavar="FOLDER")
    ] = None,
) -> None:
    """Write a stored campaign's test report: one HTML file that prints on A4."""
    from runout.dashboards.figures import save_figure
    from runout.dashboards.report import Report
    from runout.storage.database import open_database
    from runout.storage.queries import read_campaign

    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out}: the report is HTML; end its name in .html, and print that to get a PDF")
    with open_database(db) as engine:
        written = Report.of(read_campaign(engine, name), engine)
    with replacing(out) as file:
        file.write(written.html().encode("utf-8"))
    if figures:
        try:
            figures.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{figures}: {error.strerror}; check --figures") from None
        for chart in written.charts:
            for kind in ("svg", "pdf"):
                save_figure(chart.figure, figures / f"{chart.name}.{kind}")
    console().print(f"Wrote {out}" + (f", and its figures to {figures}" if figures else ""), soft_wrap=True)
