import numpy as np
import pytest

from monitor.readings import HOUR, MINUTE, Series
from monitor.simulate import START
from monitor.site import parse_site

LOOP = """
format: 1
id: test
name: Test
timezone: UTC
limits: {{min_temperature: 50 degC{limits}}}
energy: {{price: 0.2, currency: EUR, efficiency: 80 %}}
{top}
points:
  supply: {{unit: degC, accuracy: {accuracy}{supply}}}
  return: {{unit: degC, accuracy: {accuracy}{back}}}
  flow: {{unit: kg/h, accuracy: 2 %{flow}}}
  pump: {{}}
loops:
  - id: loop
    design: {{supply: 60 degC, drop: 5 K, ambient: 20 degC, heat_loss: 2 kW}}
    measured: {{{measured}}}
    {loop}
"""
DESIGN_FLOW = 2000 / 4183.5 / 5


@pytest.fixture
def loop_site():
    def make(**changes):
        keys = dict.fromkeys(("limits", "top", "supply", "back", "flow", "loop"), "")
        keys |= {"accuracy": "0.1 K", "measured": "supply: supply, return: return, flow: flow"}
        return parse_site(LOOP.format(**keys | changes))

    return make


@pytest.fixture
def logged():
    """Readings from constants, or from functions of the hour. NaN is no reading."""

    def make(hours, every=MINUTE, start=START, **points):
        times = np.arange(start, start + round(hours * HOUR), every)
        hour = (times - start) / HOUR
        return {
            name.rstrip("_"): Series.of(times, value(hour) if callable(value) else np.full(len(times), value))
            for name, value in points.items()
        }

    return make


@pytest.fixture
def loop_readings(logged):
    def make(hours, **changes):
        return logged(hours, **{"supply": 60.0, "return_": 55.0, "flow": DESIGN_FLOW} | changes)

    return make
