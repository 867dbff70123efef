"""Saying where a refusal applies."""

from collections.abc import Iterator
from contextlib import contextmanager

from runout.domain.errors import RunoutError


@contextmanager
def about(place: object) -> Iterator[None]:
    """Name the file, row or campaign in an error from code that knows none."""
    try:
        yield
    except RunoutError as error:
        if str(error).startswith((f"{place}: ", f"{place}, sheet ")):
            raise
        raise type(error)(f"{place}: {error}") from error


def listed(rows: list[int]) -> str:
    numbers = ", ".join(map(str, rows[:8]))
    more = f" and {len(rows) - 8} more" if len(rows) > 8 else ""
    return f"row{'s' * (len(rows) > 1)} {numbers}{more}"
