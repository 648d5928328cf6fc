"""What must hold for any exchanger and any tank."""

import random

import pytest

from monitor.design import part_load
from monitor.physics import exchangers, water

seeds = pytest.mark.parametrize("seed", range(5))


@seeds
@pytest.mark.parametrize("arrangement", exchangers.ARRANGEMENTS)
def test_an_exchanger_balances_at_other_flows(design, seed, arrangement):
    between = random.Random(seed).uniform
    rating = {"hot_in": f"{between(60, 90)} degC", "cold_in": f"{between(5, 30)} degC", "ua": f"{between(1, 3)} kW/K"}
    rating |= {"hot_flow": f"{between(0.3, 1)} kg/s", "cold_flow": f"{between(0.3, 1)} kg/s"}
    unit = design(exchangers=[{"id": "hx", "arrangement": arrangement, "design": rating}]).exchangers["hx"]
    load = part_load(unit, between(0.2, 2), between(0.2, 2))
    gained = load.cold_flow * water.heat_capacity((unit.cold_in + load.cold_out) / 2) * (load.cold_out - unit.cold_in)
    ends = (unit.hot_in, load.hot_out, unit.cold_in, load.cold_out, arrangement)
    assert load.duty == pytest.approx(gained, rel=0.003)
    assert load.duty == pytest.approx(load.ua * exchangers.correction_factor(*ends) * exchangers.lmtd(*ends))


@seeds
@pytest.mark.parametrize("shape", ["cylinder", "sphere"])
def test_a_tank_loses_less_when_insulated_more_or_left_to_cool(design, seed, shape):
    between = random.Random(seed).uniform
    basis = {"water": f"{between(45, 80)} degC", "ambient": f"{between(5, 30)} degC", "standby": f"{between(1, 99)} h"}
    tank = {"volume": f"{between(50, 5000)} L", "shape": shape, "design": basis}
    layers = {f"t{mm}": {"thickness": f"{mm} mm", "conductivity": "0.04 W/m/K"} for mm in (0, 25, 100)}
    tanks = design(tanks=[{"id": name, "insulation": layer, **tank} for name, layer in layers.items()]).tanks.values()
    bare, thin, thick = (each.heat_loss for each in tanks)
    assert bare > thin > thick > 0
    for each in tanks:
        assert 0 < each.standby_energy < each.held_energy
        assert each.standby_drop < each.water - each.ambient
