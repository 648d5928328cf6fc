import json
import subprocess
import sys

import pytest

SITE = """\
id: test
timezone: UTC
units: us
energy: {price: 0.1, currency: USD}
loops:
  - id: "[bold]main"
    design: {supply: 140 degF, drop: 9 degF, ambient: 68 degF}
    pipes:
      - {id: up, length: 100 ft, size: 1 in, method: fixed, loss: 10 Btu/h/ft}
      - {id: down, length: 100 ft, size: 1/2 in, insulation: {thickness: 1 in, conductivity: 0.036 W/m/K}}
    circuits: [{id: riser, pipe: down}]
  - {id: annex, design: {supply: 60 degC, drop: 5 K, ambient: 20 degC, heat_loss: 750 W}}
exchangers:
  - {id: hx, design: {duty: 20 kW, hot_in: 80 degC, hot_out: 40 degC, cold_in: 20 degC, cold_out: 60 degC}}
tanks:
  - {id: store, volume: 80 gal, design: {water: 140 degF, ambient: 68 degF, standby: 8 h, heat_loss: 100 W}}
"""


def loopwatch_design(tmp_path, text, *options):
    path = tmp_path / "site.yaml"
    path.write_text(text, encoding="utf-8")
    command = [sys.executable, "-m", "monitor", "design", str(path), *options]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False)


def test_json_ignores_the_sites_units(tmp_path):
    document = json.loads(loopwatch_design(tmp_path, SITE, "--json").stdout)
    main, annex = document["loops"]
    assert main["pipes"][0]["heat_loss_w"] == pytest.approx(293.07, abs=0.01)
    assert main["circuits"][0]["valve_drop_kpa"] == pytest.approx(3)
    assert (annex["ua_w_k"], annex["head_kpa"], annex["pipes"]) == (pytest.approx(20), None, [])
    assert document["exchangers"][0]["ua_w_k"] == pytest.approx(1000)
    assert document["tanks"][0]["held_energy_mj"] == pytest.approx(2.88)


def test_tables_use_the_sites_units_and_keep_names_as_text(tmp_path):
    shown = loopwatch_design(tmp_path, SITE).stdout
    for expected in ("Loop [bold]main", "supply 140.0 °F", "1,000.0", "gpm", "Cv", "36.00 °F", "80 gal", "USD"):
        assert expected in shown


def test_every_impossible_asset_is_named_at_once(tmp_path):
    broken = SITE.replace("cold_out: 60", "cold_out: 85").replace("80 gal,", "80 gal, area: 2 ft2,")
    done = loopwatch_design(tmp_path, broken, "--json")
    assert (done.returncode, done.stdout) == (2, "")
    assert "site.yaml:14: exchangers[0].design: exchanger 'hx'" in done.stderr
    assert "site.yaml:16: tanks[0].area: tank 'store'" in done.stderr
