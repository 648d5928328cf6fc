import json

import pytest

from monitor.cli.design_tables import print_design
from monitor.design import design_json, design_site
from monitor.errors import InputError
from monitor.site import parse_site


def test_tanks_without_a_volume_have_a_loss_and_no_cooling(capsys):
    site = parse_site("""
        id: s
        timezone: UTC
        tanks:
        - {id: a, area: 4 m2, insulation: none, inner_film: 90 W/m2/K, outer_film: 10 W/m2/K,
           design: {water: 60 degC, ambient: 20 degC, standby: 8 h}}
        - {id: b, design: {water: 60 degC, ambient: 20 degC, heat_loss: 2.4 kWh/d}}
        - {id: c, area: 4 m2, design: {water: 60 degC, ambient: 20 degC}}
    """)
    design = design_site(site)
    a, b, c = json.loads(json.dumps(design_json(site, design), allow_nan=False))["tanks"]
    assert (a["heat_loss_w"], a["area_m2"], a["standby_drop_k"]) == (pytest.approx(4 * 9 * 40), 4, None)
    assert (b["heat_loss_w"], b["area_m2"], b["volume_l"]) == (pytest.approx(100), None, None)
    assert 9 < c["ua_w_k"] / 4 < 12
    print_design(site, design)
    assert "nan" not in capsys.readouterr().out


def test_ta_formula_takes_a_bore_as_a_pipe_with_no_wall(design_one):
    loop = design_one([{"length": "10 m", "method": "ta-formula", "inner_diameter": "35 mm"}])
    assert loop.heat_loss == pytest.approx(10 * (3 + 5 * 35 / 3.5))


@pytest.mark.parametrize(("thickness", "noted"), [("1 in", False), ("9 mm", True), ("50 mm", True)])
def test_aspe_table_notes_insulation_that_it_does_not_count(design_one, thickness, noted):
    pipe = {"length": "10 m", "method": "aspe-table", "size": "1 in", "insulation": {"thickness": thickness}}
    loop = design_one([pipe])
    assert loop.heat_loss == pytest.approx(87 * 40 / 39)
    assert any("assumes other insulation" in note for note in loop.notes) == noted


def test_faults_of_pipes_and_layout_come_together(design_one):
    pipes = [
        {"from": "heater", "to": "top", "length": "9 m", "size": "1 in", "roughness": "1 m"},
        {"from": "top", "to": "nowhere", "length": "9 m"},
    ]
    with pytest.raises(InputError, match=r"pipes\[0\].roughness: .*\n.*needs a `size`.*\n.*dead end"):
        design_one(pipes)


def test_the_open_valve_keeps_its_drop_beside_any_head(design_one):
    loop = design_one([{"length": "1e12 m", "size": "1 in"}], ["pipe-1"])
    assert loop.circuits["c-pipe-1"].valve_drop == 3000
