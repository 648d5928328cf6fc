"""Runs the command in a process of its own, after arranging a fault inside it."""

import importlib
import os
import resource
import signal
import sys
import threading
import time
from functools import reduce

from sqlalchemy import Engine, event

from monitor import compare
from monitor.cli.main import run
from monitor.judging import actions as judging
from monitor.readings import SECOND
from monitor.store import bulk, database
from monitor.worker import jobs, leasing, worker


def main(arguments, log, faults):
    output = os.open(log, os.O_WRONLY | os.O_APPEND)
    os.dup2(output, 1)
    os.dup2(output, 2)
    # A short lease and no second thoughts, so that the next process soon takes over from a killed one.
    os.environ["LOOPWATCH_LEASE_SECONDS"] = "2"
    leasing.CHECKS_BEFORE_TAKEOVER = 1
    for fault in faults:
        fault()
    sys.argv = ["loopwatch", *arguments]
    run()


def kill_inside(target, moment):
    """SIGKILL at a call's nth step towards the database, or at the latest when it has committed but not returned."""
    module, _, path = target.partition(":")
    *owners, name = path.split(".")
    owner = reduce(getattr, owners, importlib.import_module(module))
    work, driver, inside = getattr(owner, name), bulk.driver, threading.local()

    def die(where):
        os.write(2, f"\nKilled {where} step {inside.steps}\n".encode())
        os.kill(os.getpid(), signal.SIGKILL)

    def step(*_):
        if hasattr(inside, "steps"):
            inside.steps += 1
            if inside.steps == moment:
                die("at")

    def doomed(*arguments, **options):
        inside.steps = 0
        work(*arguments, **options)
        die("after")

    def bare_driver(connection):
        step()
        return driver(connection)

    for kind in ("before_cursor_execute", "commit"):
        event.listen(Engine, kind, step)
    bulk.driver = bare_driver
    setattr(owner, name, doomed)


def limit_files(size):
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))


def pack_at_once():
    jobs.RETAIN_DELAY_SECONDS = 0


def long_leases():
    os.environ["LOOPWATCH_LEASE_SECONDS"] = "600"


def little_patience():
    database.BUSY_TIMEOUT_SECONDS = 0.3
    judging.RETRY_AFTER = SECOND


def step_back_on_signal(seconds):
    """Only this process's clock moves."""
    import time_machine

    def step_back(*_):
        time_machine.travel(time.time() - seconds, tick=True).start()
        os.write(2, b"The clock stepped back\n")

    signal.signal(signal.SIGUSR1, step_back)


def break_checks_of(site_id):
    judge = compare.judge
    compare.judge = lambda site, *more, **options: 1 / 0 if site.id == site_id else judge(site, *more, **options)


def hang_judging():
    def hang(*_):
        os.write(2, b"Judging hangs\n")
        threading.Event().wait()

    judging.judge_piece = hang
    worker.STOP_JOBS_SECONDS = 0.2


def keep_leases_under_load():
    os.environ["LOOPWATCH_LEASE_SECONDS"] = "6"
    leasing.CHECKS_BEFORE_TAKEOVER = 2
