"""`runout serve` as a process of its own."""

import re
import signal
import time

import httpx

from tests import files
from tests.launch import Command


class Service:
    def __init__(self, folder, lab, *options):
        """`lab` is the lab file's data, or None to use the lab.toml that is in the folder."""
        self.folder, self._options, self._port = folder, options, 0
        self._source = ["--lab", "lab.toml", "--db", "lab.db"]
        if lab:
            files.write(folder / "lab.toml", lab)

    def start(self):
        arguments = ["serve", *self._source, "--port", self._port, *self._options]
        self.process = Command(arguments, self.folder, log=self.folder / "service.log")
        with self.process.stdout as output:
            found = re.search(r"http://[\d.]+:(\d+)", output.readline())
        assert found, self.log
        self.url, self._port = found[0], found[1]

    def stop(self, number=signal.SIGTERM):
        self.process.send_signal(number)
        return self.process.wait(60)

    def kill(self):
        self.stop(signal.SIGKILL)

    def __enter__(self):
        self.start()
        self.client = httpx.Client(
            base_url=self.url, timeout=30, trust_env=False, headers={"Connection": "close"}
        )
        return self

    def __exit__(self, *_):
        with self.process:
            self.client.close()
            self.stop()

    @property
    def log(self):
        return (self.folder / "service.log").read_text()

    def submit(self, campaign, simulated_operator=None):
        body = {"definition": campaign, "simulated_operator": simulated_operator}
        return self.client.post("/api/campaigns", json=body).raise_for_status().json()

    def until(self, path, condition):
        """The first document at that path that meets the condition."""
        deadline = time.monotonic() + 60
        while not condition(document := self.client.get(path).raise_for_status().json()):
            assert time.monotonic() < deadline, f"{document}\n{self.log}"
            time.sleep(0.03)
        return document
