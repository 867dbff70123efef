"""A text file with one number a line, which has too little of a heading to pass for a machine's table."""

from pathlib import Path

import numpy as np

from runout.analysis.turns import Floats
from runout.domain.errors import InputError
from runout.exchange.code_pages import decode
from runout.exchange.formats import Format
from runout.exchange.machine_file import container
from runout.exchange.numbers import DecimalMark, is_number, readings
from runout.exchange.options import ReadOptions

MOST_BARE_MB = 50
_SAMPLED = 20


def read_bare_column(path: Path, options: ReadOptions) -> tuple[str, Floats] | None:
    """Its heading, which may be empty, and its numbers. None if it is another kind of file."""
    if options.sheet or container(path) is not Format.CSV or path.stat().st_size > MOST_BARE_MB * 10**6:
        return None
    try:
        lines = decode(path.read_bytes(), options.encoding)[0].splitlines()
    except OSError:
        return None
    lines = [line.strip().rstrip(",;").strip('"') for line in lines]
    rows = [number for number, line in enumerate(lines) if line]
    heading = lines[rows.pop(0)] if rows and lines[rows[0]][0].isalpha() else ""
    if not rows or set(heading) & set(",;\t") or not any(is_number(lines[row]) for row in rows[:_SAMPLED]):
        return None
    # A comma could also part two columns, so it is never guessed to be the decimal mark.
    mark, values = options.decimal or DecimalMark.POINT, np.empty(len(rows))
    for index, row in enumerate(rows):
        line = lines[row]
        if mark not in (found := readings(line)) or " " in line or ("," in line and not options.decimal):
            raise InputError(f"row {row + 1}: {line[:60]!r} is not one number; correct it, or give --decimal")
        values[index] = found[mark]
    return heading, values
