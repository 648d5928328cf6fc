import subprocess
import sys

from tests.sources.bacnet.devices import sensor

SITE = """\
format: 1
id: court
name: Court
timezone: UTC
sources:
  - {{id: plant, type: bacnet, host: 127.0.0.1, port: {port}, network: 2001, mac: 12}}
points:
  flow: {{source: plant, object: analog-input 1, unit: L/min, scale: 60}}
  supply: {{source: plant, object: AI:2, unit: degC}}
"""


def test_probe_shows_the_raw_value_the_reading_and_the_cause_of_a_fault(device, tmp_path):
    controller = device(
        lambda: [sensor(1, 0.25, "liters-per-second"), sensor(2, 0.0, flags=(0, 1, 0, 0), reliability="open-loop")],
        station=(2001, 12),
    )
    site = tmp_path / "site.yaml"
    site.write_text(SITE.format(port=controller.port))
    command = [sys.executable, "-c", "from monitor.cli.main import run; run()", "probe", str(site)]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120).stdout
    for text in ("15 L/min", "0.25 liters-per-second", "the device flags a fault (open-loop)"):
        assert text in shown
