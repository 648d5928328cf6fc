"""The simulated 50-point building that the judging benchmarks share, and scratch databases."""

import json
import os
import uuid
from contextlib import contextmanager
from unittest import mock

import numpy as np
import psycopg
from sqlalchemy import make_url

from monitor.readings import DAY, Series
from monitor.simulate.conditions import Logging
from monitor.simulate.run import simulate
from tests.simulate.buildings import random_building

SENSORS = ("supply", "return", "flow", "ambient", "heater", "pump", "risers")
SERVER = os.environ.get("LOOPWATCH_TEST_POSTGRES", "postgresql://postgres@127.0.0.1:5432/postgres")


def building(control="continuous"):
    """One loop of 44 risers. Every riser is an asset of its own, so this is the dearest way to spend 50 points."""
    return random_building(1, risers=44, sensors=SENSORS, control=control)


def building_file(control="continuous"):
    """What its site file holds."""
    with mock.patch("tests.simulate.buildings.parse_site") as parse_site:
        building(control)
    return json.loads(parse_site.call_args.args[0])


def week(site, interval):
    return simulate(site, days=7, logging=Logging(interval=interval, resolution=0.1)).readings


def two_decimals(site, readings):
    """As a logger writes them, and a reader then gives them."""
    points = site.points
    return {
        name: Series(s.times, points[name].to_si(points[name].from_si(s.values).round(2)))
        for name, s in readings.items()
    }


def repeated(readings, weeks):
    """A week again and again; `weeks` are offsets from it."""
    shifts = np.array(weeks)[:, None] * 7 * DAY
    return {name: Series((s.times + shifts).ravel(), np.tile(s.values, len(shifts))) for name, s in readings.items()}


def between(readings, start, end):
    return {name: series.between(start, end) for name, series in readings.items()}


@contextmanager
def scratch_postgres():
    name = f"loopwatch_bench_{uuid.uuid4().hex}"
    with psycopg.connect(SERVER, autocommit=True) as server:
        server.execute(f"CREATE DATABASE {name}")
        try:
            yield make_url(SERVER).set(database=name).render_as_string(hide_password=False)
        finally:
            server.execute(f"DROP DATABASE {name} WITH (FORCE)")
