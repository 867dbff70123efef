"""`runout run` as a process of its own, against emulators that the test can look into."""

import asyncio
import json
import math
from contextlib import asynccontextmanager

import tomlkit

from runout.config import Lab
from runout.simulation.emulators.lab import EmulatedLab
from tests import files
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


def frame_lab(folder, example, life, **campaign):
    """A lab whose specimens last `life` cycles at 400 MPa, and a campaign at 20 Hz."""
    changes = {"loading__frequency_hz": 20, "protocol__specimens_per_level": 1} | campaign
    files.write(folder / "campaign.toml", files.example("sn-axial", **changes))
    material = files.example("lab-axial")["simulation"]["material"]
    material |= {"intercept": math.log(life) + 0.0165 * 400, "scale": 0}
    rig = {"rigs__frame1__watchdog_s": 2, "rigs__frame1__max_frequency_hz": 200}
    return files.example(example, simulation__material=material, **rig)
