"""What every command's output shares."""

import io
import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
DbOption = Annotated[Path, typer.Option("--db", help="The SQLite database.", metavar="DB")]
# Text, since Path would spoil a URL.
ReadDbOption = Annotated[
    str, typer.Option("--db", help="The SQLite file, or a postgresql:// URL.", metavar="DB")
]
LabOption = Annotated[Path, typer.Option("--lab", help="The lab file.", metavar="LAB.toml")]


def console(*, stderr: bool = False) -> Console:
    """A console on which users' text stays text: no markup, emoji codes or highlighting."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def tolerate_console_encoding() -> None:
    """A character that a Windows code page lacks must not end a command."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")


def duration(seconds: float) -> str:
    minutes = round(seconds / 60)
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{minutes // 60} h {minutes % 60:02d} min" if minutes >= 60 else f"{minutes} min"
