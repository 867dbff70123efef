import asyncio
import gc
import os
import shutil
from pathlib import Path

import pytest
import pytest_asyncio
from hypothesis import settings

from tests.launch import launch

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the workers already share the cores

SHARED = Path(__file__).parents[2] / "shared"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(config, items):
    """xdist gives each worker an equal stretch of the list, and an idle one takes from another's end.

    Tests on the wire wait in real time. So they open the stretches of all workers but two, who keep the
    processors busy meanwhile, and the run ends on short tests.
    """
    workers = getattr(config, "workerinput", {}).get("workercount", 1)
    if workers == 1:
        return
    waiting = [item for item in items if item.path.stem.endswith("_on_the_wire")]
    rest, waiters = [item for item in items if item not in waiting], max(workers - 2, 1)
    dealt = []
    for worker in range(workers):
        hand = waiting[worker::waiters] if worker < waiters else []
        room = max((len(items) - len(dealt)) // (workers - worker) - len(hand), 0)
        dealt, rest = dealt + hand + rest[:room], rest[room:]
    items[:] = dealt + rest


def pytest_collection_finish():
    gc.freeze()  # each full collection would go through every library, and hold up an emulator meanwhile


def missing(what):
    """Skip for want of something outside the repository. CI has everything, so there it fails."""
    if os.environ.get("CI"):
        pytest.fail(f"{what} is missing")
    pytest.skip(f"{what} is missing")


@pytest.fixture
def shared():
    if not SHARED.is_dir():
        missing("the folder ../shared")
    return SHARED


@pytest.fixture
def program():
    return lambda name: (
        shutil.which(name) or shutil.which(name, path="/usr/sbin") or missing(f"the program {name}")
    )


@pytest.fixture
def runout(tmp_path):
    """Run the command as a user would, in a scratch folder."""
    return lambda *arguments, typed="": launch(arguments, tmp_path, typed)


@pytest_asyncio.fixture(autouse=True)
async def no_task_is_left_behind():
    yield
    await asyncio.sleep(0)
    assert asyncio.all_tasks() == {asyncio.current_task()}
