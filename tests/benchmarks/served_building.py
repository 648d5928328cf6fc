"""A simulated building of 50 points with a judged history, and a real `loopwatch serve` that holds it."""

import json
import re
import subprocess
from contextlib import contextmanager

import numpy as np
from ruamel.yaml import YAML

from monitor.bundled import bundled_folder
from monitor.context import Context, system_clock
from monitor.judging.queries import Results
from monitor.readings import DAY, MINUTE, Series, to_datetime
from monitor.simulate.conditions import Logging
from monitor.simulate.faults import Fouling, StarvedRiser, WetInsulation
from monitor.simulate.run import START, simulate
from monitor.site import load_site
from monitor.store import open_store
from monitor.trends import actions as trends
from monitor.worker.worker import Worker
from tests.benchmarks.processes import COMMAND
from tests.jobs import run_jobs

SITE_ID = "maple"
PATTERN_DAYS = 10
HISTORY_STEP = 15 * MINUTE
RECENT = 2 * DAY
"""This much of the history is at one reading a minute."""


def write_site(folder):
    """The demo's building, with a second tower and a second podium."""
    site = YAML(typ="safe").load(bundled_folder("config") / "demo.yaml")
    for loop in [each for each in site["loops"] if each["id"] in ("tower", "podium")]:
        named = r'"((?:tower|podium|riser|main|up|down|back)(?:-[a-z\d-]+)?)"(?!:)'
        twin = json.loads(re.sub(named, r'"west-\1"', json.dumps(loop)).replace('"west-riser"', '"riser"'))
        twin = json.loads(json.dumps(twin).replace('"west-riser-return"', '"riser-return"'))
        twin["name"] = f"West {loop['name'].lower()}"
        twin["measured"].pop("ambient", None)
        for circuit, original in zip(twin.get("circuits", ()), loop.get("circuits", ()), strict=True):
            circuit["valve"] = original["valve"]
        for asset in (twin, *twin.get("circuits", ())):
            site["points"] |= {
                point: dict(site["points"][point.removeprefix("west-")]) for point in asset["measured"].values()
            }
        site["loops"].append(twin)
    assert len(site["points"]) == 50
    (folder / "inbox").mkdir(exist_ok=True)
    YAML().dump(site | {"id": SITE_ID}, folder / "site.yaml")
    return folder / "site.yaml"


class Building:
    """Ten simulated days repeat for ever. Their faults come and go, so a year has many findings and alerts."""

    def __init__(self, folder):
        self.folder, self.path = folder, write_site(folder)
        self.database = str(folder / "loopwatch.db")
        self.site = load_site(self.path)
        faults = [
            WetInsulation("garden", 0.45),
            StarvedRiser("riser-5", 0.7, start=START + 5 * DAY),
            Fouling("exchanger", 0.1, start=START, full_at=START + PATTERN_DAYS * DAY),
        ]
        simulated = simulate(self.site, seed=1, days=PATTERN_DAYS, faults=faults, logging=Logging(interval=60))
        self._pattern = simulated.readings

    def readings(self, times):
        rows = np.asarray(times) % (PATTERN_DAYS * DAY) // MINUTE
        return {point: Series.of(times, each.values.take(rows, mode="clip")) for point, each in self._pattern.items()}

    def csv(self, times):
        """As a logger would export them."""
        points = {self.site.points[point]: series for point, series in self.readings(times).items()}
        columns = [point.from_si(series.values).round(3).tolist() for point, series in points.items()]
        rows = zip((to_datetime(time).isoformat() for time in times), *columns, strict=True)
        lines = [["time", *(point.column for point in points)], *rows]
        return "".join(",".join(map(str, line)) + "\n" for line in lines).encode()

    def fill(self, days, ending_ago=0):
        """Store and judge a history, with some work logged. Returns the time of its last reading."""
        end = (system_clock() - ending_ago) // MINUTE * MINUTE
        old, recent = np.arange(end - days * DAY, end - RECENT, HISTORY_STEP), np.arange(end - RECENT, end, MINUTE)
        with open_store(self.database) as store:
            for times in (*np.array_split(old, days // 30 + 1), recent):
                store.add_readings(self.site, self.readings(times))
            worker = Worker(Context([self.site], store))
            run_jobs(worker, "judging", "alerts")
            assert Results(store).progress([SITE_ID])[SITE_ID].error is None
            for share in (0.3, 0.6):
                trends.log_event(
                    worker.context, SITE_ID, "bench", "tower", end - int(share * days * DAY), "Valves cleaned"
                )
        return int(recent[-1])

    @contextmanager
    def served(self):
        """Gives the server's port and process."""
        arguments = [COMMAND, "serve", self.path, "--port", "0", "--db", self.database]
        with (
            (self.folder / "serve.log").open("w") as log,
            subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=log, text=True) as process,
        ):
            try:
                started = re.search(r":(\d+)/", process.stdout.readline())
                assert started, (self.folder / "serve.log").read_text()
                yield int(started[1]), process
            finally:
                process.terminate()
        assert "Traceback" not in (logged := (self.folder / "serve.log").read_text()), logged
