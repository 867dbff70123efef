"""The file that --out names."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from runout.domain.errors import InputError


@contextmanager
def replacing(out: Path) -> Iterator[BinaryIO]:
    """It takes the name only once it is whole, so that a failure spoils no earlier file."""
    partial = out.with_name(f"{out.name}.partial")
    try:
        with partial.open("wb") as file:
            yield file
        partial.replace(out)
    except OSError as error:
        raise InputError(f"{out}: {error.strerror}; check --out") from None
    finally:
        with suppress(OSError):
            partial.unlink()
