"""One process to a rig. A serial port sees to that itself, but a network link does not."""

import hashlib
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from runout.config import Lab
from runout.config.lab import COMMANDED_ROLES
from runout.domain.errors import RunoutError


@contextmanager
def owning(lab: Lab, rigs: Iterable[str]) -> Iterator[None]:
    """Holds among the processes that share a temporary folder, whatever their lab file calls the rig.

    Windows and macOS give each user a separate one.
    """
    claims = {
        f"{lab.links[device.link].url.lower()} {device.unit}": name
        for name in rigs
        for role, device in lab.rigs[name].devices.items()
        if role in COMMANDED_ROLES and not lab.rigs[name].simulated
    }
    with ExitStack() as stack:
        for address, name in claims.items():
            path = Path(
                tempfile.gettempdir(), f"runout-{hashlib.sha256(address.encode()).hexdigest()[:16]}.lock"
            )
            try:
                stack.enter_context(FileLock(path, timeout=0, mode=0o666))
            except Timeout:
                raise RunoutError(f"{name} belongs to another Runout process; stop that one first") from None
            except OSError as error:
                raise RunoutError(f"{name} cannot be claimed: {path}: {error.strerror}") from None
        yield
