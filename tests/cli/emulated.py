"""`runout run` as a process of its own, against emulators that the test can look into."""

import asyncio
import json
from contextlib import asynccontextmanager

import tomlkit

from runout.config import Lab
from runout.simulation.emulators.lab import EmulatedLab
from tests.launch import Command


async def until(condition, timeout_s=60):
    async with asyncio.timeout(timeout_s):
        while not (found := condition()):  # noqa: ASYNC110
            await asyncio.sleep(0.02)
    return found


@asynccontextmanager
async def emulated(folder, lab):
    async with EmulatedLab(Lab.model_validate(lab)) as emulators:
        (folder / "lab.toml").write_text(emulators.lab_file(tomlkit.dumps(lab)))
        yield emulators


@asynccontextmanager
async def running(folder, typed, **how):
    arguments = ["run", "campaign.toml", "--lab", "lab.toml", "--db", "lab.db", "--json"]
    with Command(arguments, folder, typed, **how) as command:
        yield command


async def ending(command):
    """Exit status, JSON document and messages."""
    done = await asyncio.to_thread(command.finish)
    return done.returncode, json.loads(done.stdout or "null"), done.stderr
