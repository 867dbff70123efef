"""A frame's real drivers joined to its emulators, on a machine whose time moves only when a test says."""

from contextlib import asynccontextmanager
from types import SimpleNamespace
from unittest import mock

from runout.config import Lab
from runout.drivers.registry import drivers_of
from runout.simulation.emulators.lab import EmulatedLab
from tests import files
from tests.drivers.joined import joined


@asynccontextmanager
async def wired_frame(example, /, timeout_s=5, **changes):
    data = files.example(example, rigs__frame1__watchdog_s=4 * timeout_s, **changes)
    for link in data["links"].values():
        link["timeout_s"] = timeout_s
    with mock.patch("runout.simulation.emulators.lab.time", SimpleNamespace(monotonic=lambda: 0.0)):
        emulated = EmulatedLab(Lab.model_validate(data))
    async with joined(data, emulated) as (_, lab, links):
        drivers = drivers_of(lab, "frame1", links)
        try:
            yield SimpleNamespace(
                **drivers,
                **{f"emulated_{role}": device for (_, role), device in emulated.devices.items()},
                machine=emulated.machines["frame1"],
                next_host=lambda: drivers_of(lab, "frame1", links),
                t7_bus=emulated.links["t7"].bus,
                urls=emulated.urls,
            )
        finally:
            await drivers["sampler"].stop()
