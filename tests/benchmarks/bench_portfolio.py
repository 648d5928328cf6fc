"""A portfolio's minute on PostgreSQL: two processes store, judge and alert on 200 sites of 50 points.

The four days that the checks look back on have a reading every five minutes, which keeps the set-up short.
"""

import argparse
import multiprocessing
import os
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

from monitor.readings import DAY, HOUR, MINUTE
from monitor.service import Service
from monitor.simulate import START
from monitor.store import open_store
from tests.benchmarks.judging_support import between, building, scratch_postgres, week

WORKERS = 2
CYCLES = 6
LIVE_FROM = START + 4 * DAY + 3 * HOUR + 27 * MINUTE
"""Before 05:00 UTC a judgement resumes from the midnight before last, which is its dearest."""


def work(url, numbers, together):
    """The seconds of each cycle, the CPU seconds of all, and the peak memory in MB."""
    model = building()
    sites = [model.model_copy(update={"id": f"site-{number}"}) for number in numbers]
    history, live = between(week(model, 300), None, LIVE_FROM), week(model, 60)
    now = [LIVE_FROM]
    with open_store(url) as store:
        service = Service(sites, store, lambda: now[0])
        for site in sites:
            service.store_readings(site, history)
        service.judge()
        seconds, cpu = [], time.process_time()
        for now[0] in range(LIVE_FROM, LIVE_FROM + CYCLES * MINUTE, MINUTE):
            together.wait(timeout=1800)
            began, minute = time.perf_counter(), between(live, now[0], now[0] + MINUTE)
            for site in sites:
                service.store_readings(site, minute)
            service.judge()
            service.alert()
            seconds.append(time.perf_counter() - began)
        cpu = time.process_time() - cpu
        verdicts = store.results.verdicts(service.sites.keys())
    assert [each.verdict.last_reading for each in verdicts.values()] == [now[0]] * 45 * len(sites)
    return seconds, cpu, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sites", type=int, default=200)
    count = parser.parse_args().sites
    # As `loopwatch worker` does.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    context = multiprocessing.get_context("spawn")
    with scratch_postgres() as url, context.Manager() as manager, ProcessPoolExecutor(WORKERS, context) as pool:
        open_store(url).close()
        together = manager.Barrier(WORKERS)
        running = [pool.submit(work, url, range(first, count, WORKERS), together) for first in range(WORKERS)]
        seconds, cpu, memory = zip(*(each.result() for each in running), strict=True)
    cycles = [max(pair) for pair in zip(*seconds, strict=True)]
    slowest = max(cycles)
    print("Seconds by cycle:", *(f"{each:.1f}" for each in cycles), file=sys.stderr)
    print(
        f"| A minute of {count} sites, {50 * count:,} points: the slowest of {CYCLES} cycles | {slowest:.1f} s; "
        f"{1000 * sum(cpu) / CYCLES / count:.0f} ms of worker CPU a site; {max(memory):.0f} MB a worker | the minute "
        f"| {slowest / 60:.2f} | under 0.25 |"
    )


if __name__ == "__main__":
    main()
