"""A portfolio in real time: Mosquitto feeds 1,000 sites of 50 points to two workers with no files, on PostgreSQL.

The baseline is 100 such sites judged at every reading, as a worker with few sites judges them. Needs Linux.
"""

import argparse
import json
import multiprocessing
import os
import shutil
import socket
import struct
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from monitor.readings import DAY, MINUTE, SECOND
from monitor.store import open_store
from monitor.store.leases import read_roster
from tests.alerts.receivers import WebReceiver, wait_until
from tests.benchmarks.judging_support import scratch_postgres
from tests.benchmarks.portfolio_sites import (
    LIVE_FROM,
    MEASURED_FROM,
    add_site,
    kind_of,
    phase_of,
    readings_of,
    values_at,
)
from tests.benchmarks.processes import busy_seconds, cpu_seconds, megabytes

WORKERS = 2
_SETTLED = (
    "SELECT count(*) FROM judging JOIN alert_watches USING (site, revision) WHERE NOT EXISTS (SELECT FROM unjudged)"
)
_WATCHED_EVERY = 9  # sites; watching all would add to the load
_REACHED = f"""SELECT site, (SELECT max(time) FROM readings WHERE point = key),
    (SELECT last_reading FROM verdicts WHERE site = points.site AND asset = 'loop')
    FROM points WHERE id = 'supply' AND mod(split_part(site, '-', 2)::integer, {_WATCHED_EVERY}) = 0"""
_FIRST_OPENED = "SELECT site, min(opened) FROM findings GROUP BY site"


def rows(store, query):
    with store.database.read() as connection:
        return connection.exec_driver_sql(query).all()


@contextmanager
def running(arguments, log_path):
    with log_path.open("w") as log, subprocess.Popen(list(map(str, arguments)), stdout=log, stderr=log) as process:
        try:
            yield process
        finally:
            process.terminate()
    assert "ERROR" not in (logged := log_path.read_text()), logged


@contextmanager
def broker(folder):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    (folder / "broker.conf").write_text(f"listener {port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n")
    program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
    with running([program, "-c", folder / "broker.conf"], folder / "broker.log"):
        wait_until(lambda: "running" in (folder / "broker.log").read_text())
        yield port


class Delays:
    """The seconds from each minute's sending until it was seen to have come so far, to within 2 s."""

    def __init__(self):
        self.seconds, self._reached = [], {}

    def note(self, site_id, reached, now):
        new = range(self._reached.get(site_id, reached) + MINUTE, reached + 1, MINUTE)
        self.seconds += [(now - sent) / SECOND for sent in new]
        self._reached[site_id] = reached


class Run:
    """The live minutes. Times are the workers': simulated milliseconds."""

    def __init__(self, store, workers, port, web, count, topic_a_point):
        self.store, self.workers, self.web, self.count, self.topic_a_point = store, workers, web, count, topic_a_point
        self.client = Client(CallbackAPIVersion.VERSION2)
        self.client.max_inflight_messages_set(0)
        self.client.connect("127.0.0.1", port)
        self.client.loop_start()
        self.started = time.time_ns()
        self.stored, self.judged, self.told = Delays(), Delays(), {}
        self._requests = len(web.requests)

    def now(self):
        return LIVE_FROM + (time.time_ns() - self.started) // 10**6

    def clocks(self):
        return np.array([sum(map(cpu_seconds, self.workers)), busy_seconds() - time.process_time()])

    def play(self, start, end):
        for second in range(start, end, SECOND):
            time.sleep(max(second - self.now(), 0) / SECOND)
            for number in range(self.count):
                if phase_of(number) == second % MINUTE:
                    self._send(number, second)
            self._watch(second)

    def _send(self, number, second):
        values, site_id = values_at(kind_of(number), second // MINUTE * MINUTE), f"site-{number}"
        messages = {f"{site_id}/{name}": {name: values[name]} for name in values} if self.topic_a_point else None
        for topic, fields in (messages or {site_id: values}).items():
            self.client.publish(topic, json.dumps(fields | {"time": second // SECOND}), qos=1)

    def _watch(self, second):
        new = self.web.requests[self._requests :]
        self._requests += len(new)
        for request in new:
            self.told.setdefault(request.json["title"].partition("<")[2].partition(">")[0], self.now())
        if second % (2 * SECOND) == 0:
            for site_id, stored, judged in rows(self.store, _REACHED):
                self.stored.note(site_id, stored, self.now())
                self.judged.note(site_id, judged, self.now())

    def seconds_after(self, number, step_end, happened):
        """From the sending of the reading that completes the step."""
        return (happened - (step_end - MINUTE + phase_of(number))) / SECOND


def prepare(stack, count, is_paced, topic_a_point):
    folder, url = Path(stack.enter_context(tempfile.TemporaryDirectory())), stack.enter_context(scratch_postgres())
    port, web = stack.enter_context(broker(folder)), WebReceiver()
    open_store(url).close()
    for number in range(count):
        readings_of(kind_of(number))
    with multiprocessing.get_context("fork").Pool() as pool:
        pool.map(partial(add_site, url, folder, port, web.url, topic_a_point), range(count))
    stack.enter_context(web)
    store, clock = stack.enter_context(open_store(url)), folder / "clock"
    clock.write_bytes(struct.pack("q", 2**63 - 1))
    command = [
        sys.executable,
        "-m",
        "tests.benchmarks.portfolio_worker",
        clock,
        LIVE_FROM,
        is_paced,
        "worker",
        "--db",
        url,
    ]
    workers = [stack.enter_context(running(command, folder / f"worker-{number}.log")) for number in range(WORKERS)]

    def is_settled():
        time.sleep(2)
        shares = list(Counter(read_roster(store.database).holders.values()).values())
        unsent = rows(store, "SELECT count(*) FROM outbox WHERE state = 'waiting'")[0][0]
        return shares == [count // WORKERS] * WORKERS and rows(store, _SETTLED)[0][0] == count and not unsent

    wait_until(is_settled, seconds=3600)
    with store.database.connect() as connection:
        # Else the server would tidy up after the history's load during the live minutes.
        connection.execution_options(isolation_level="AUTOCOMMIT").exec_driver_sql("VACUUM ANALYZE")
    run = Run(store, workers, port, web, count, topic_a_point)
    with clock.open("r+b") as file:
        file.write(struct.pack("q", run.started))
    print(f"{count} sites are live, on the processes", *(each.pid for each in workers), file=sys.stderr, flush=True)
    return run


def measure(count, minutes, *, is_paced, topic_a_point):
    with ExitStack() as stack:
        run, end = prepare(stack, count, is_paced, topic_a_point), MEASURED_FROM + minutes * MINUTE
        run.play(LIVE_FROM, MEASURED_FROM)
        before = run.clocks()
        run.play(MEASURED_FROM, end)
        in_workers, in_all = 1000 * (run.clocks() - before) / count / minutes
        time.sleep(5)
        stored = rows(run.store, f"SELECT sum(count) FROM rollups WHERE span = {DAY} AND time = {end // DAY * DAY}")
        assert stored[0][0] == count * 50 * (end % DAY // MINUTE), stored
        opened = dict(rows(run.store, _FIRST_OPENED))
        cold = [
            (n, f"site-{n}")
            for n in range(count)
            if kind_of(n).startswith("cold") and opened.get(f"site-{n}", end) < end
        ]
        return SimpleNamespace(
            in_workers=in_workers,
            in_all=in_all,
            memory=max(megabytes(worker, "VmHWM") for worker in run.workers),
            stored=run.stored.seconds,
            judged=run.judged.seconds,
            told=[run.seconds_after(number, opened[site_id], run.told[site_id]) for number, site_id in cold],
        )


def spread(seconds):
    return (
        f"median {np.median(seconds):.0f} s, 95 % in {np.quantile(seconds, 0.95):.0f} s, longest {max(seconds):.0f} s"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sites", type=int, default=1000, help="a multiple of 20, above 100")
    parser.add_argument("--minutes", type=int, default=10, help="each site has a turn in 10")
    parser.add_argument("--topic-a-point", action="store_true", help="50 messages a site and minute instead of one")
    options = parser.parse_args()
    count, run = options.sites, partial(measure, topic_a_point=options.topic_a_point)
    ours, theirs = run(count, options.minutes, is_paced=True), run(100, 3, is_paced=False)
    memory = (ours.memory - theirs.memory) / (count - 100) * WORKERS
    print(
        f"| CPU for a site's minute, of {count:,}, with database and broker | {ours.in_all:.0f} ms, "
        f"{ours.in_workers:.0f} in workers | Judged every minute, {theirs.in_all:.0f} ms "
        f"| {ours.in_all / theirs.in_all:.2f} | 30 ms |",
        f"| A reading to the database | {spread(ours.stored)} | 100 sites, {spread(theirs.stored)} | | 60 s |",
        f"| A reading to its results | {spread(ours.judged)} | 100 sites, {spread(theirs.judged)} | | 60 s |",
        f"| A cold reading to its notice, {len(ours.told)} times | {spread(ours.told)} "
        f"| 100 sites, {spread(theirs.told)} | | 95 % in 60 s |",
        f"| A worker's peak memory, {count // WORKERS} sites | {ours.memory:.0f} MB | 50 sites, {theirs.memory:.0f} MB "
        f"| {memory:.1f} MB a site | 2 MB |",
        sep="\n",
    )


if __name__ == "__main__":
    main()
