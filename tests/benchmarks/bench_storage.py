"""What a simulated building's readings take in PostgreSQL, with everything else that is stored about them."""

import time

import numpy as np

from monitor.context import Context
from monitor.readings import DAY, SECOND, Series
from monitor.simulate.conditions import Logging
from monitor.simulate.run import START, simulate
from monitor.store import open_store
from monitor.worker.packing import give_space_back
from monitor.worker.worker import Worker
from tests.benchmarks.judging_support import between, building, scratch_postgres, two_decimals
from tests.jobs import run_jobs

DAYS = 64  # two whole blocks of results
_SIZES = """SELECT regexp_replace(relname, '^(packed_)?readings.*', 'readings'), sum(pg_total_relation_size(oid))
    FROM pg_class WHERE relkind = 'r' AND relnamespace = 'public'::regnamespace GROUP BY 1"""


def sizes(store):
    """With indexes, after the plain VACUUM that the server runs by itself."""
    with store.database.connect() as connection:
        connection.execution_options(isolation_level="AUTOCOMMIT").exec_driver_sql("VACUUM")
    give_space_back(store)
    with store.database.read() as connection:
        return {name: int(size) for name, size in connection.exec_driver_sql(_SIZES)}


def measure(name, site, readings):
    count = sum(map(len, readings.values()))
    with scratch_postgres() as url, open_store(url) as store:
        empty, worker = sizes(store), Worker(Context([site], store, lambda: START + (DAYS + 2) * DAY))
        began = time.perf_counter()
        for start in range(START, START + DAYS * DAY, 8 * DAY):
            store.add_readings(site, between(readings, start, start + 8 * DAY))
        storing = time.perf_counter() - began
        run_jobs(worker, "judging")
        as_rows = sizes(store)
        began = time.perf_counter()
        run_jobs(worker, "packing")
        packing, packed = time.perf_counter() - began, sizes(store)
        back = store.readings(site.id)
    assert all(np.array_equal(back[point].values, series.values) for point, series in readings.items())
    assert all(np.array_equal(back[point].times, series.times) for point, series in readings.items())
    before, after = (
        {table: (size[table] - empty.get(table, 0)) / count for table in size} for size in (as_rows, packed)
    )
    total, own, rollups = sum(after.values()), after["readings"], after["rollups"]
    print(
        f"| A packed reading, {name} | {total:.1f} bytes: {own:.1f} its own, {rollups:.1f} rollups, "
        f"{total - own - rollups:.1f} results | As rows, {sum(before.values()):.0f} bytes "
        f"| {total / sum(before.values()):.2f} | 8 bytes |",
        f"| Packing a site's day, {name} | {packing / DAYS:.2f} s | Storing it in bulk, {storing / DAYS:.2f} s "
        f"| {packing / storing:.1f}× the time | |",
        sep="\n",
        flush=True,
    )


def main():
    site, random = building(), np.random.default_rng(1)
    readings = two_decimals(site, simulate(site, days=DAYS, logging=Logging(interval=60, noise=3)).readings)
    measure("on the minute", site, readings)
    late = {
        name: Series(each.times + random.integers(0, SECOND, len(each)), each.values) for name, each in readings.items()
    }
    measure("stamped on arrival, to the millisecond", site, late)


if __name__ == "__main__":
    main()
