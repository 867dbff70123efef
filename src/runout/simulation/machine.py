"""What simulated machines of all kinds share: a specimen, a watchdog, and time that passes when asked."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from runout.config.simulation import Simulation
from runout.domain.load import Setup
from runout.simulation.specimen import SimulatedSpecimen
from runout.simulation.watchdog import Watchdog


class Machine(ABC):
    """Knows nothing of the wire. Call `sync` before looking at it or changing it."""

    def __init__(self, simulation: Simulation, time_s: Callable[[], float]) -> None:
        self.specimen: SimulatedSpecimen | None = None
        self.watchdog = Watchdog()
        self.enabled = True
        self.true_cycles = 0.0  # on this specimen, at its load, up to its fracture
        self.starts = 0
        self.temperature_c = 23.0  # what any slow sensor reads
        self._simulation, self._time_s, self._synced_s = simulation, time_s, time_s()

    @property
    def holds_broken_specimen(self) -> bool:
        return self.specimen is not None and self.specimen.broken

    def observe(self) -> dict[str, float]:
        return self.specimen.observe() if self.specimen else {"damage": 0.0}

    def sync(self) -> None:
        now_s = self._time_s()
        self.advance(now_s - self._synced_s)
        self._synced_s = now_s

    def excuse(self, duration_s: float) -> None:
        """Behave for this long as if the polls had gone on."""
        self.watchdog.excuse(duration_s)

    @abstractmethod
    def quiet_s(self) -> float:
        """For how long nothing will happen that a poll could see, other than the count rising."""

    @abstractmethod
    def advance(self, elapsed_s: float) -> None: ...

    @abstractmethod
    def mount(self, number: int, setup: Setup, cycles: int | None = None) -> None:
        """Put in a new specimen, or one that has already seen `cycles`, unless that one is still in."""

    @abstractmethod
    def age(self, cycles: int) -> None:
        """Give the mounted specimen a past at its present load."""
