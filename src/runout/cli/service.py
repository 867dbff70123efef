"""The service, from its files to its last rig stopped."""

import logging
import threading
import webbrowser
from collections.abc import Sequence
from contextlib import AsyncExitStack
from pathlib import Path

from runout.cli.listening import Listening, access_of, address_of, listen, logging_from_a_thread
from runout.cli.mirroring import mirroring
from runout.cli.ownership import owning
from runout.cli.pauses import keep_pauses_short
from runout.cli.signals import until_signal
from runout.cli.wiring import Wiring, load_whole_lab
from runout.config import load_campaign
from runout.daq.commands import Commands
from runout.daq.station import Station
from runout.dashboards.outlets import outlets
from runout.dashboards.station_view import StationView
from runout.domain.event import Event, EventKind
from runout.drivers.ports import Links
from runout.simulation.operator import SimulatedOperator
from runout.storage.database import open_database
from runout.storage.queries import open_campaigns
from runout.storage.writer import Writer

log = logging.getLogger("runout")


async def run_service(
    lab_path: Path,
    db: Path,
    listening: Listening,
    campaigns: Sequence[tuple[Path, bool]] = (),
    browser: bool = False,
) -> int:
    """Returns the exit status. `campaigns` are queued at once, each with a simulated operator or without."""
    access = access_of(listening)
    from runout.dashboards.api.app import create_app, serving

    lab = load_whole_lab(lab_path)
    async with AsyncExitStack() as stack:
        stack.enter_context(logging_from_a_thread())
        stack.enter_context(owning(lab, lab.rigs))
        engine = stack.enter_context(open_database(db, write=True, create=True))
        listener = stack.enter_context(listen(listening))
        mirror = stack.enter_context(mirroring(lab, lab_path, engine))
        writer, stored = stack.enter_context(Writer(engine)), open_campaigns(engine)
        wiring = Wiring(lab, await stack.enter_async_context(Links(lab.links)), stored)
        rigs = {name: wiring.rig(name) for name in lab.rigs}
        operator = SimulatedOperator({name: rig.bench for name, rig in rigs.items() if rig.bench})
        station = Station(lab, rigs, writer, stored, operator, wiring.instruments(lab.instruments))
        station.board.listeners.append(_log_event)
        commands = Commands(station)
        await stack.enter_async_context(outlets(lab, station.board))
        app = create_app(StationView(commands, mirror), commands, access)
        await stack.enter_async_context(serving(app, listener, listening.tls))
        for path, simulated_operator in campaigns:
            await commands.submit(load_campaign(path), simulated_operator, "demo")
        keep_pauses_short()
        url = address_of(listening, listener)
        print(f"{lab.name} is at {url} (Ctrl-C stops every rig and the service)", flush=True)
        if browser:
            threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
        return await until_signal(station.run(), lambda: log.info("stopping every rig"))


def _log_event(event: Event) -> None:
    level = {EventKind.FAULT: logging.ERROR, EventKind.WARNING: logging.WARNING}.get(event.kind, logging.INFO)
    where = event.rig or event.campaign or "station"
    where += (f" #{event.specimen}" if event.specimen else "") + (f" [{event.actor}]" if event.actor else "")
    log.log(level, "%s: %s", where, " ".join(event.message.split()))
