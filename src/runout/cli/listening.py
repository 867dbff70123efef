"""What both kinds of service need: a socket, who may use it, and a log."""

import logging
import queue
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from logging.handlers import QueueHandler
from pathlib import Path
from typing import TYPE_CHECKING

from runout.config.extras import require
from runout.config.reading import read_model
from runout.dashboards.api.tokens import Tokens
from runout.domain.errors import InputError, RunoutError

if TYPE_CHECKING:
    from runout.dashboards.api.guard import Access

LOG_BACKLOG = 10_000  # lines; past this, new ones are dropped


@dataclass(frozen=True)
class Listening:
    host: str = "127.0.0.1"
    port: int = 0
    tokens: Path | None = None
    host_names: tuple[str, ...] = ()
    tls: tuple[Path, Path] | None = None


def access_of(listening: Listening) -> "Access":
    require("serve", "fastapi", "uvicorn", "plotly")
    from runout.dashboards.api.guard import Access, is_loopback

    if listening.tokens is None and (listening.host_names or not is_loopback(listening.host)):
        raise InputError("beyond loopback the service needs --tokens; see `runout token`")
    names = frozenset(name.lower() for name in (socket.gethostname(), listening.host, *listening.host_names))
    return Access(read_model(listening.tokens, Tokens) if listening.tokens else None, names)


def listen(listening: Listening) -> socket.socket:
    family = socket.AF_INET6 if ":" in listening.host else socket.AF_INET
    try:
        return socket.create_server((listening.host, listening.port), family=family)
    except OSError as error:
        # The error's own words, since os.strerror knows none of Winsock's numbers.
        reason = (error.strerror or str(error)).partition(" (while")[0]
        raise RunoutError(
            f"cannot listen on {listening.host} port {listening.port}: {reason}; check --host and --port"
        ) from None


def address_of(listening: Listening, listener: socket.socket) -> str:
    host = f"[{listening.host}]" if ":" in listening.host else listening.host
    return f"{'https' if listening.tls else 'http'}://{host}:{listener.getsockname()[1]}"


@contextmanager
def logging_from_a_thread() -> Iterator[None]:
    """A blocked terminal or journal must not block the control loop."""
    records: queue.Queue[logging.LogRecord | None] = queue.Queue(LOG_BACKLOG)
    stream = logging.StreamHandler()
    stream.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%d %H:%M:%S"))

    def write() -> None:
        while record := records.get():
            stream.emit(record)

    thread, handler = threading.Thread(target=write, name="runout-log", daemon=True), QueueHandler(records)
    logging.raiseExceptions = False
    logging.getLogger().addHandler(handler)
    logging.getLogger("runout").setLevel(logging.INFO)
    thread.start()
    try:
        yield
    finally:
        logging.getLogger().removeHandler(handler)
        with suppress(queue.Full):
            records.put_nowait(None)
        thread.join(timeout=2)
