"""The units that people and loggers write, their spellings, and their size in SI.

A table, so that no command waits for pint to start; pint is asked only for compound units that are not listed.
"""

import re
import unicodedata
from dataclasses import dataclass

INCH = 0.0254
FOOT = 0.3048
GALLON = 3.785411784e-3
IMPERIAL_GALLON = 4.54609e-3
POUND = 0.45359237
BTU = 1055.05585262
BTU_PER_HOUR = BTU / 3600
FAHRENHEIT = 5 / 9
DAY = 86400.0


@dataclass(frozen=True)
class Unit:
    """SI value = (value - zero) * scale. `zero` is the reading at 0 degC, and 0 for all but temperatures."""

    name: str
    dimension: str
    scale: float
    zero: float = 0.0


# For each dimension: the canonical spelling, then the others, separated by "|"; and the scale.
_SCALES: dict[str, dict[str, float]] = {
    "temperature": {
        "degC|C|oC|celsius|degree C|degrees C|degree celsius|degrees celsius|deg celsius|grad C|Cel": 1,
        "degF|F|oF|fahrenheit|degree F|degrees F|degree fahrenheit|degrees fahrenheit": FAHRENHEIT,
        "K|degK|kelvin|degrees kelvin": 1,
    },
    "length": {
        "m|metre|metres|meter|meters": 1, "cm": 0.01, "mm": 1e-3, "um|μm": 1e-6, "km": 1e3,
        'in|inch|inches|"|′′': INCH, "ft|foot|feet|'|′": FOOT,
    },
    "area": {"m2": 1, "cm2": 1e-4, "ft2|sq ft": FOOT**2, "in2": INCH**2},
    "volume": {
        "L|litre|litres|liter|liters": 1e-3, "m3|cubic meters": 1, "gal|gallon|gallons|US gal|US gallons": GALLON,
        "impgal|imperial gallons|UK gal": IMPERIAL_GALLON, "ft3|cu ft": FOOT**3,
    },
    "volume_flow": {
        "L/min|lpm|l/mn|ltr/min|liters per minute|litres per minute": 1e-3 / 60,
        "L/h|lph|l/hr|ltr/h|liters per hour|litres per hour": 1e-3 / 3600,
        "L/s|lps|l/sec|liters per second|litres per second": 1e-3,
        "m3/h|m3/hr|m3h|cmh|cbm/h|cubic meters per hour": 1 / 3600,
        "m3/min|cubic meters per minute": 1 / 60, "m3/s|cubic meters per second": 1, "mL/min": 1e-6 / 60,
        "gpm|gal/min|US gpm|US gal/min|gallons per minute|US gallons per minute": GALLON / 60,
        "gph|gal/h|gal/hr|gallons per hour|US gallons per hour": GALLON / 3600,
        "igpm|imp gal/min|imperial gallons per minute": IMPERIAL_GALLON / 60,
        "L/d|L/day": 1e-3 / DAY, "m3/d|m3/day": 1 / DAY, "gpd|gal/d|gal/day": GALLON / DAY,
        "cfm|ft3/min|cubic feet per minute": FOOT**3 / 60,
    },
    "mass_flow": {
        "kg/h|kg/hr|kilograms per hour": 1 / 3600, "kg/min|kilograms per minute": 1 / 60,
        "kg/s|kilograms per second": 1, "g/s": 1e-3, "t/h": 1 / 3.6,
        "lb/h|lb/hr|lbs/h|lbs/hr": POUND / 3600, "lb/min": POUND / 60, "lb/s": POUND,
    },
    "power": {
        "W|watt|watts": 1, "kW|kilowatt|kilowatts": 1e3, "MW|megawatts": 1e6,
        "Btu/h|Btu/hr|Btuh|btus per hour": BTU_PER_HOUR, "kBtu/h|kBtu/hr|MBH": 1e3 * BTU_PER_HOUR,
        "kWh/d|kWh/day|kWh/24h": 3.6e6 / DAY,
    },
    "energy": {
        "kWh|kilowatt hours": 3.6e6, "Wh|watt hours": 3600, "MWh": 3.6e9, "J": 1, "kJ": 1e3, "MJ": 1e6, "GJ": 1e9,
        "Btu": BTU, "kBtu": 1e3 * BTU, "therm|therms": 1e5 * BTU,
    },
    "pressure": {
        "kPa|kilopascals": 1e3, "Pa|pascals": 1, "hPa": 100, "MPa": 1e6, "bar": 1e5, "mbar": 100,
        "psi": 6894.757293168, "mH2O|mWC|mWS|mCE": 9806.65, "ftH2O|ftWC|ft head": 9806.65 * FOOT,
        "inH2O|inWC|inches of water": 9806.65 * INCH,
    },
    "velocity": {"m/s": 1, "ft/s|fps": FOOT},
    "duration": {
        "min|mins|minute|minutes": 60, "s|sec|second|seconds": 1, "ms": 1e-3, "h|hr|hrs|hour|hours": 3600,
        "d|day|days": DAY, "week|weeks": 7 * DAY, "year|years": 365.25 * DAY,
    },
    "pulses": {"pulses|pulse|impulses|imp": 1},
    "fraction": {"%|percent|pct": 0.01},
    "conductivity": {
        "W/m/K|W/mK|W/(m K)|W/m degC": 1,
        "Btu/h/ft/degF|Btu/h ft degF|Btu/hr ft degF|Btu/h ft F|Btu/hr ft F": BTU_PER_HOUR / FOOT / FAHRENHEIT,
        "Btu in/h/ft2/degF|Btu in/h ft2 degF|Btu in/hr ft2 degF|Btu in/h ft2 F|Btu in/hr ft2 F":
            BTU_PER_HOUR * INCH / FOOT**2 / FAHRENHEIT,
    },
    "film": {
        "W/m2/K|W/m2K|W/(m2 K)|W/m2 degC": 1,
        "Btu/h/ft2/degF|Btu/h ft2 degF|Btu/hr ft2 degF|Btu/h ft2 F|Btu/hr ft2 F": BTU_PER_HOUR / FOOT**2 / FAHRENHEIT,
    },
    "ua": {"W/K": 1, "kW/K": 1e3, "Btu/h/degF|Btu/h degF": BTU_PER_HOUR / FAHRENHEIT},
    "linear_loss": {"W/m": 1, "Btu/h/ft|Btu/hr/ft|Btu/h ft|Btu/hr ft": BTU_PER_HOUR / FOOT},
    "electrical": {"V|volts": 1, "A|amps|amperes": 1, "mA": 1e-3, "Hz|hertz": 1, "rpm": 1},
}  # fmt: skip
_ZEROS = {"degF": 32.0, "K": 273.15}
# Milli and mega differ only in case.
_CASE_MATTERS = {"MW", "MWh", "MJ", "MPa", "mA", "ms"}


def normalise(text: str) -> str:
    """Write degree signs and powers in ASCII."""
    text = unicodedata.normalize("NFKC", text.replace("º", "°").replace("˚", "°"))
    return text.replace("°", "deg").replace("**", "").replace("^", "").strip()


def _key(text: str) -> str:
    return re.sub(r"[\s_.·⋅*]|-(?!\d)", "", normalise(text))


def _index() -> dict[str, Unit]:
    index = {}
    for dimension, scales in _SCALES.items():
        for spellings, scale in scales.items():
            name = spellings.split("|")[0]
            unit = Unit(name, dimension, scale, _ZEROS.get(name, 0.0))
            for spelling in spellings.split("|"):
                index[spelling if spelling in _CASE_MATTERS else _key(spelling).lower()] = unit
    return index


_INDEX = _index()
UNITS = {unit.name: unit for unit in _INDEX.values()}


def find_unit(text: str) -> Unit | None:
    key = _key(text)
    return _INDEX.get(key) or _INDEX.get(key.lower())
