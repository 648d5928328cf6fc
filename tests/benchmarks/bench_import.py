"""`loopwatch import` of a simulated building, against pandas: python -m tests.benchmarks.bench_import

The baseline takes minutes at full size. Unless --full-baseline is given, it stores a tenth of the readings and its time
is multiplied by ten. It makes no index, so its time is proportional to the readings.
"""

import argparse
import os
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv
from sqlalchemy import create_engine, text

from monitor.readings import DAY, HOUR
from monitor.store.database import database_url
from tests.benchmarks.judging_support import scratch_postgres

POINTS = [f"t{number:02}" for number in range(50)]
# A child's peak memory starts at its parent's, so a small process stands between this one and the command.
MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(time.perf_counter() - start, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024))
"""


def write_file(path, readings):
    """Returns the sum of the values."""
    rows, random = readings // len(POINTS), np.random.default_rng(1)
    columns = {point: random.normal(55, 2, rows).round(2) for point in POINTS}
    times = np.datetime64("2025-01-01T00:00:00") + 60 * np.arange(rows)
    csv.write_csv(pa.table({"time": times, **columns}), path)
    return sum(column.sum() for column in columns.values())


@contextmanager
def empty_database(kind):
    if kind == "SQLite":
        with TemporaryDirectory() as folder:
            yield str(Path(folder) / "bench.db")
    else:
        with scratch_postgres() as url:
            yield url


def expect(url, query, count, total):
    engine = create_engine(database_url(url))
    with engine.connect() as connection:
        found = connection.execute(text(query)).one()
    engine.dispose()
    assert found[0] == count, (query, found)
    assert np.isclose(found[1], total, rtol=1e-9), (query, found)


def loopwatch(kind, site, path, readings, total):
    """Seconds and peak megabytes of the whole process, making the schema included."""
    command = shutil.which("loopwatch", path=Path(sys.executable).parent)
    with empty_database(kind) as url:
        measure = [sys.executable, "-c", MEASURE, command, "import", site, path, "--db", url]
        seconds, megabytes = map(float, subprocess.check_output(measure).split())
        expect(url, "SELECT COUNT(*), SUM(value_si) FROM readings_view", readings, total)
        for span in (HOUR, DAY):
            expect(url, f"SELECT SUM(count), SUM(count * mean) FROM rollups WHERE span = {span}", readings, total)
    return seconds, megabytes


def baseline(kind, path, readings, total):
    """Seconds, with pandas already loaded."""
    with empty_database(kind) as url:
        engine = create_engine(database_url(url))
        start = time.perf_counter()
        table = pd.read_csv(path, parse_dates=["time"]).melt("time", var_name="point")
        table.to_sql("readings", engine, index=False)
        seconds = time.perf_counter() - start
        engine.dispose()
        expect(url, "SELECT COUNT(*), SUM(value) FROM readings", readings, total)
    return seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--readings", type=int, default=5_000_000, help="a multiple of 500")
    parser.add_argument("--full-baseline", action="store_true")
    parser.add_argument("--year", action="store_true", help="also a year's 26 million readings, for the memory")
    options = parser.parse_args()
    full, tenth, year = options.readings, options.readings // 10, 525_600 * len(POINTS)
    with TemporaryDirectory() as folder:
        site = Path(folder) / "site.yaml"
        site.write_text("id: bench\ntimezone: UTC\npoints:\n" + "".join(f"  {p}: {{unit: degC}}\n" for p in POINTS))
        # An installed package comes compiled, which a checkout need not be.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ["PYTHONPYCACHEPREFIX"] = str(Path(folder) / "bytecode")
        files = {}
        for size in (tenth, full, year) if options.year else (tenth, full):
            path = Path(folder) / f"{size}.csv"
            files[size] = (path, size, write_file(path, size))
        for kind in ("SQLite", "PostgreSQL"):
            loopwatch(kind, site, *files[tenth])
            seconds, memory = {}, {}
            for size, file in files.items():
                seconds[size], memory[size] = loopwatch(kind, site, *file)
            theirs = baseline(kind, *files[full]) if options.full_baseline else 10 * baseline(kind, *files[tenth])
            how = "`read_csv` + `melt` + `to_sql`" + ("" if options.full_baseline else ", 10 × a tenth")
            ours, largest = seconds[full], max(files)
            print(
                f"| Import of {full:,} readings, {kind} | {ours:.1f} s | {theirs:.1f} s ({how}) "
                f"| {theirs / ours:.1f}× the speed | at least 10× |",
                f"| Import of ten times the data, {kind} | {ours:.1f} s | {seconds[tenth]:.1f} s ({tenth:,} readings) "
                f"| {ours / seconds[tenth]:.1f}× the time | at most 12× |",
                f"| Import's peak memory, {largest:,} readings, {kind} | {memory[largest]:.0f} MB "
                f"| {memory[tenth]:.0f} MB ({tenth:,} readings) | {memory[largest] / memory[tenth]:.1f}× "
                "| under 1 GB |",
                sep="\n",
                flush=True,
            )


if __name__ == "__main__":
    main()
