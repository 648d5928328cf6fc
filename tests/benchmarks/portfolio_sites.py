"""The simulated portfolio: of each 20 buildings two have an aquastat, one has a standing fault and one goes cold."""

import json
from functools import cache

from monitor.checking.grid import STEP
from monitor.compare import judge
from monitor.readings import DAY, HOUR, MINUTE, SECOND, Series
from monitor.simulate.conditions import Logging
from monitor.simulate.faults import LowSetPoint, StarvedRiser, WetInsulation
from monitor.simulate.run import START, simulate
from monitor.site import load_site
from monitor.store import open_store
from monitor.store.writing import ImportedFile
from monitor.worker.known_files import KnownFiles
from tests.benchmarks.judging_support import between, building, building_file, two_decimals

LIVE_FROM = START + 4 * DAY + HOUR + 32 * MINUTE
"""Before 05:00 UTC a judgement resumes from the midnight before last, which is its dearest."""
MEASURED_FROM = LIVE_FROM + 2 * MINUTE
"""The readings of this minute complete a step."""


def _simulated(control="continuous", faults=()):
    site = building(control)
    return two_decimals(site, simulate(site, days=4.2, faults=faults, logging=Logging(interval=60)).readings)


@cache
def _delay_of_cold():
    start = LIVE_FROM // STEP * STEP - HOUR
    verdicts = judge(building(), _simulated(faults=[LowSetPoint("loop", start=start, size=15)])).verdicts
    return min(finding.opened for verdict in verdicts for finding in verdict.findings) - start


@cache
def readings_of(kind):
    if kind.startswith("cold"):
        opens = MEASURED_FROM + MINUTE + int(kind[-1]) * STEP
        return _simulated(faults=[LowSetPoint("loop", start=opens - _delay_of_cold(), size=15)])
    standing = {"wet": WetInsulation("loop", start=START + DAY), "starved": StarvedRiser("riser-9", start=START + DAY)}
    return _simulated(_control(kind), [standing[kind]] if kind in standing else [])


def _control(kind):
    return "aquastat" if kind == "aquastat" else "continuous"


def kind_of(number):
    half = number // 20 % 2
    return {3: "aquastat", 13: "aquastat", 7: ("wet", "starved")[half], 17: f"cold-{half}"}.get(number % 20, "healthy")


def phase_of(number):
    """The second of the minute at which the building's logger reads and sends."""
    return number * 37 % 60 * SECOND


def add_site(url, folder, broker_port, channel, topic_a_point, number):
    """As `serve --no-worker` and `import` would."""
    site_id, kind = f"site-{number}", kind_of(number)
    document = building_file(_control(kind)) | {"id": site_id, "name": f"<{site_id}>"}
    source = {"id": "broker", "type": "mqtt", "host": "127.0.0.1", "port": broker_port, "time_field": "time"}
    for name, point in document["points"].items():
        point |= {"source": "broker", "topic": f"{site_id}/{name}" if topic_a_point else site_id, "field": name}
    path = folder / f"{site_id}.yaml"
    path.write_text(
        json.dumps(document | {"sources": [source], "alerts": {"channels": [{"id": "hook", "url": channel}]}})
    )
    site, history = load_site(path), between(readings_of(kind), None, LIVE_FROM)
    shifted = {name: Series(series.times + phase_of(number), series.values) for name, series in history.items()}
    with open_store(url) as store:
        KnownFiles(store, lambda: LIVE_FROM).accept(site, followed=True)
        store.import_readings(site, [shifted], ImportedFile("history.csv", LIVE_FROM))


@cache
def values_at(kind, minute):
    points = _points()
    return {
        name: round(float(points[name].from_si(series.values[0])), 2)
        for name, series in between(readings_of(kind), minute, minute + MINUTE).items()
    }


@cache
def _points():
    return building().points
