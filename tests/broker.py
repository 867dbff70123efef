"""A real mosquitto on a free loopback port, and a client that listens to it."""

import getpass
import json
import signal
import socket
import subprocess
import threading
import time
from contextlib import contextmanager

import paho.mqtt.client as paho

USER, PASSWORD = "station", "hunter2-secret"


class Broker:
    """`program` is the fixture. `table` is the lab file's [mqtt], or a link, for this broker."""

    def __init__(self, folder, program, tls=False, password=False):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self._folder, self._mosquitto = folder, program("mosquitto")
        self.table = {"url": f"{'mqtts' if tls else 'mqtt'}://127.0.0.1:{self.port}"}
        # Started by root, it would become a user who cannot read the folder.
        lines = [f"user {getpass.getuser()}", f"listener {self.port} 127.0.0.1"]
        lines.append(f"allow_anonymous {'false' if password else 'true'}")
        if password:
            self._run(program("mosquitto_passwd"), "-c", "-b", "passwords", USER, PASSWORD)
            lines.append(f"password_file {folder / 'passwords'}")
            self.table |= {"username": USER, "password": PASSWORD}
        if tls:
            request = (
                "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=broker"
            )
            names = "-addext subjectAltName=IP:127.0.0.1 -keyout broker.key -out broker.pem"
            self._run(program("openssl"), *request.split(), *names.split())
            lines += [f"certfile {folder / 'broker.pem'}", f"keyfile {folder / 'broker.key'}"]
            self.table["ca_file"] = str(folder / "broker.pem")
        (folder / "mosquitto.conf").write_text("\n".join(lines) + "\n")

    def _run(self, *command):
        subprocess.run(command, cwd=self._folder, check=True, capture_output=True)

    def start(self):
        """Also after `kill`: on the same port, and with no retained message left."""
        log = self._folder / "mosquitto.log"
        with log.open("w") as output:
            command = [self._mosquitto, "-c", self._folder / "mosquitto.conf"]
            self._process = subprocess.Popen(command, stdout=output, stderr=output)
        while " running" not in log.read_text():
            assert self._process.poll() is None, log.read_text()
            time.sleep(0.01)

    def kill(self):
        self._process.kill()
        self._process.wait()

    def freeze(self):
        """Its port stays open, and nothing answers."""
        self._process.send_signal(signal.SIGSTOP)

    def thaw(self):
        self._process.send_signal(signal.SIGCONT)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    @contextmanager
    def client(self, topic="#"):
        listener = Listener(self, topic)
        try:
            yield listener
        finally:
            listener.close()


class Listener:
    def __init__(self, broker, topic):
        self.messages, granted = [], threading.Event()
        client = self._client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        if "username" in broker.table:
            client.username_pw_set(USER, PASSWORD)
        if "ca_file" in broker.table:
            client.tls_set(broker.table["ca_file"])
        messages = self.messages
        client.on_message = lambda _client, _data, message: messages.append(message)
        client.on_subscribe = lambda *_: granted.set()
        client.connect("127.0.0.1", broker.port)
        client.subscribe(topic, qos=1)
        client.loop_start()
        assert granted.wait(30)

    def publish(self, topic, payload, retain=False):
        self._client.publish(topic, payload, qos=1, retain=retain).wait_for_publish(30)

    def documents(self, ending):
        return [json.loads(m.payload) for m in list(self.messages) if m.topic.endswith(ending)]

    def close(self):
        self._client.disconnect()
        self._client.loop_stop()
        self._client._reset_sockets()  # paho leaves its wake-up pair to the garbage collector
