"""`runout serve` on the central database, as a process of its own."""

from tests.service import Service


class Central(Service):
    def __init__(self, folder, url, mqtt=None):
        super().__init__(folder, mqtt and {"mqtt": mqtt})
        self._source = ["--db", url, *(["--lab", "lab.toml"] if mqtt else [])]
