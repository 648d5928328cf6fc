import pytest

from monitor.errors import InputError
from monitor.physics.exchangers import ARRANGEMENTS

ENDS = {"hot_in": "80 degC", "hot_out": "60 degC", "cold_in": "10 degC", "cold_out": "45 degC"}
FOAM = {"thickness": "80 mm", "conductivity": "0.036 W/m/K"}


@pytest.fixture
def rate(design):
    def run(arrangement="counterflow", **keys):
        return design(exchangers=[{"id": "hx", "arrangement": arrangement, "design": keys}]).exchangers["hx"]

    return run


@pytest.fixture
def tank(design):
    def run(basis=None, **keys):
        basis = {"water": "60 degC", "ambient": "20 degC", "standby": "24 h", **(basis or {})}
        return design(tanks=[{"id": "store", "volume": "200 L", "design": basis, **keys}]).tanks["store"]

    return run


@pytest.mark.parametrize("arrangement", ARRANGEMENTS)
@pytest.mark.parametrize(
    "given",
    [
        "hot_in hot_out cold_in cold_out hot_flow",
        "hot_in hot_out cold_in cold_out hot_flow cold_flow",
        "hot_in hot_out cold_in cold_out u area",
        "hot_in cold_in hot_flow cold_flow duty",
        "hot_out cold_out hot_flow cold_flow duty",
        "hot_in cold_in hot_flow cold_flow u area",
        "hot_in cold_in cold_out hot_flow u area",
    ],
)
def test_every_way_of_stating_a_rating_agrees(rate, arrangement, given):
    full = rate(arrangement, duty="100 kW", **ENDS)
    keys = ENDS | {"duty": "100 kW", "u": f"{full.ua / 2} W/m2/K", "area": "2 m2"}
    keys |= {"hot_flow": f"{full.hot_flow} kg/s", "cold_flow": f"{full.cold_flow} kg/s"}
    part = rate(arrangement, **{key: keys[key] for key in given.split()})
    figures = ("duty", "ua", "hot_in", "hot_out", "cold_in", "cold_out", "hot_flow", "cold_flow")
    assert [getattr(part, name) for name in figures] == pytest.approx([getattr(full, name) for name in figures])
    assert part.expected_outlets(full.hot_flow, full.cold_flow, 80, 10) == pytest.approx((60, 45))


def test_a_volume_flow_is_taken_at_the_inlet(rate):
    assert rate(hot_flow="1 L/s", **ENDS).hot_flow == pytest.approx(0.9719, abs=1e-4)


def test_a_clean_plate_at_half_flow_has_38_percent_less_ua(rate):
    plate = rate(duty="100 kW", **ENDS)
    assert plate.expected_ua(plate.hot_flow / 2, plate.cold_flow / 2) / plate.ua == pytest.approx(0.62, abs=0.005)


@pytest.mark.parametrize(
    ("arrangement", "keys", "cause"),
    [
        ("counterflow", {"cold_out": "80 degC"}, "end difference is zero or less"),
        ("parallel", {"cold_out": "65 degC"}, "end difference is zero or less"),
        ("shell-1", {"hot_out": "30 degC", "cold_out": "65 degC"}, "more shells"),
        ("counterflow", {"duty": None}, "size is missing"),
        ("counterflow", {"hot_out": None}, "at least two"),
        ("counterflow", {"hot_flow": "1 L/min"}, "does not close"),
        ("counterflow", {"cold_in": None, "cold_flow": "1 L/min"}, "ice or steam"),
    ],
)
def test_impossible_ratings_are_refused(rate, arrangement, keys, cause):
    with pytest.raises(InputError, match=rf"site.yaml:\d+: exchangers\[0\]\S+: exchanger 'hx': .*{cause}"):
        rate(arrangement, **ENDS | {"duty": "100 kW"} | keys)


def test_a_flat_wall_by_the_formula(tank):
    flat = tank(area="2 m2", insulation=FOAM, wall_thickness="4 mm", inner_film="300 W/m2/K", outer_film="10 W/m2/K")
    assert flat.heat_loss == pytest.approx(2 * 40 / (1 / 300 + 0.004 / 50 + 0.08 / 0.036 + 1 / 10))


def test_a_small_thick_cylinder_loses_more_than_a_flat_wall(tank):
    radial = tank(insulation=FOAM)
    assert 0.8 < tank(insulation=FOAM, area=f"{radial.area} m2").heat_loss / radial.heat_loss < 0.9


def test_a_data_sheet_wins_and_standby_decays(tank):
    store = tank({"heat_loss": "2.4 kWh/d"}, insulation=FOAM)
    assert (store.ua, store.from_data_sheet, store.held_energy) == (pytest.approx(2.5), True, pytest.approx(8.64e6))
    assert store.standby_drop == pytest.approx(9.23, abs=0.01)


def test_an_area_under_a_spheres_is_refused(tank):
    with pytest.raises(InputError, match="even a sphere"):
        tank(area="1 m2")
