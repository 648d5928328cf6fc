"""The Compose file's commands, environment and health checks, run without Docker; and the systemd unit.

Only what a container would supply is changed: its paths, ports and addresses, and the database's URL.
"""

import getpass
import os
import re
import shutil
import socket
import subprocess
import sys
import urllib.error
import urllib.request
from contextlib import ExitStack
from pathlib import Path

import pytest
from paho.mqtt import publish
from ruamel.yaml import YAML
from sqlalchemy import make_url

from monitor.store import open_store
from tests.alerts.receivers import wait_until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Both deployments are for Linux")

CHECKOUT = Path(__file__).parents[2]
SERVICES = YAML(typ="safe").load(CHECKOUT / "docker-compose.yml")["services"]
PATH = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"], "/usr/sbin"])
SITE = """\
id: elm
timezone: UTC
sources:
  - {id: broker, type: mqtt, host: 127.0.0.1, port: PORT, username: loopwatch, password: "${MQTT_PASSWORD}"}
points:
  supply: {source: broker, topic: plant/supply, unit: degC}
"""


def interpolate(text, settings):
    """As Compose does."""

    def value(found):
        if found[0] == "$$":
            return "$"
        if found[2] == "?" and not settings.get(found[1]):
            raise KeyError(found[3])
        return settings.get(found[1]) or found[3]

    return re.sub(r"\$\$|\$\{(\w+):([-?])([^}]*)\}", value, text)


class Container:
    def __init__(self, name, settings, places):
        self.service, self.settings, self.places = SERVICES[name], settings, places
        self.environment = {key: self.local(text) for key, text in self.service["environment"].items()} | {"PATH": PATH}

    def moved(self, text):
        return re.sub("|".join(map(re.escape, self.places)), lambda found: str(self.places[found[0]]), text)

    def local(self, text):
        return interpolate(self.moved(text), self.settings)

    def start(self, stack):
        entry = ["loopwatch"] if "build" in self.service else []
        self.process = subprocess.Popen([*entry, *map(self.local, self.service["command"])], env=self.environment)
        stack.enter_context(self.process)
        stack.callback(self.process.kill)

    def is_healthy(self):
        kind, *words = map(self.local, self.service["healthcheck"]["test"])
        command = words if kind == "CMD" else ["sh", "-c", *words]
        return subprocess.run(command, env=self.environment, capture_output=True).returncode == 0


def free_ports(count):
    with ExitStack() as stack:
        return [stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(count)]


def scrape(port, token):
    request = urllib.request.Request(f"http://127.0.0.1:{port}/metrics", headers={"Authorization": f"Bearer {token}"})
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=60) as answer:
        return answer.read().decode()


@pytest.mark.parametrize("name", SERVICES)
def test_no_service_starts_without_a_password_or_lacks_a_health_check(name):
    passwords = [text for key, text in SERVICES[name]["environment"].items() if "PASSWORD" in key]
    assert passwords
    for text in passwords:
        with pytest.raises(KeyError, match=r"in \.env"):
            interpolate(text, {})
    assert SERVICES[name]["healthcheck"]["test"]


def test_a_reading_goes_from_the_broker_through_the_worker_to_the_web(postgres_url, tmp_path, unavailable):
    for program in ("mosquitto", "mosquitto_passwd", "mosquitto_pub", "pg_isready"):
        shutil.which(program, path=PATH) or unavailable(f"No {program} on PATH")
    server, (web_port, worker_port, mqtt_port) = make_url(postgres_url), free_ports(3)
    secret = "p@ss $word'\""
    settings = {"POSTGRES_PASSWORD": secret, "MQTT_PASSWORD": secret, "LOOPWATCH_METRICS_TOKEN": "scraper"}
    places = {
        "postgresql://loopwatch@database/loopwatch": postgres_url,
        "0.0.0.0": "127.0.0.1",
        "/site": tmp_path / "site",
        "/mosquitto/data": tmp_path,
        "/mosquitto/config": tmp_path,
        "1883": mqtt_port,
    }
    web = Container("web", settings, places | {"8050": web_port})
    worker = Container("worker", settings, places | {"8050": worker_port})
    broker = Container("broker", settings, places)
    assert Container("database", settings, {"127.0.0.1": server.host, "5432": server.port or 5432}).is_healthy()
    configuration = broker.moved((CHECKOUT / "config/deploy/mosquitto.conf").read_text())
    configuration = re.sub(r"(?m)^listener \d+", r"\g<0> 127.0.0.1", configuration)
    (tmp_path / "mosquitto.conf").write_text(f"user {getpass.getuser()}\n{configuration}")
    (tmp_path / "site").mkdir()
    site = tmp_path / "site" / "site.yaml"
    site.write_text(SITE.replace("PORT", str(mqtt_port)))
    add_account = ["loopwatch", "user", "add", "dana", "--role", "operator"]
    subprocess.run(add_account, input="a long enough phrase\n", text=True, env=web.environment, check=True)

    with ExitStack() as stack, open_store(postgres_url) as store:
        assert not worker.is_healthy()
        for container in (broker, web, worker):
            container.start(stack)
        for container in (broker, web, worker):
            wait_until(lambda each=container: each.process.poll() is not None or each.is_healthy())
            assert container.process.poll() is None
        with pytest.raises(Exception, match="Not authorized"):
            publish.single("plant/supply", "1", 1, hostname="127.0.0.1", port=mqtt_port)
        wait_until(lambda: 'loopwatch_source_up{site="elm",source="broker"} 1' in scrape(web_port, "scraper"))
        login = {"username": "loopwatch", "password": secret}
        publish.single("plant/supply", "59.5", 1, hostname="127.0.0.1", port=mqtt_port, auth=login)
        wait_until(lambda: store.series("elm", "supply").values.tolist() == [59.5])

        site.write_text("id: [")
        for port, held in ((web_port, 0), (worker_port, 1)):
            wait_until(lambda port=port: 'loopwatch_site_file_broken{site="elm"} 1' in scrape(port, "scraper"))
            assert f"loopwatch_sites_held {held}" in scrape(port, "scraper")
            with pytest.raises(urllib.error.HTTPError, match="401"):
                scrape(port, "mistyped")
        for container in (web, worker):
            container.process.terminate()
        assert [container.process.wait(60) for container in (web, worker)] == [0, 0]


def test_systemd_accepts_the_unit(tmp_path, loopwatch_command):
    if not shutil.which("systemd-analyze"):
        pytest.skip("No systemd-analyze on PATH")
    unit = (CHECKOUT / "config/deploy/loopwatch.service").read_text()
    (tmp_path / "loopwatch.service").write_text(unit.replace("/opt/loopwatch/bin/loopwatch", loopwatch_command))
    done = subprocess.run(["systemd-analyze", "verify", tmp_path / "loopwatch.service"], capture_output=True, text=True)
    assert done.returncode == 0
    assert "loopwatch.service" not in done.stderr
