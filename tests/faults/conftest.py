"""Real processes, forked from one that has loaded the libraries, and servers of the tests' own on loopback."""

import multiprocessing
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import psycopg
import pytest

from monitor.store import open_store
from tests.faults import plant

# These tests need fork, signals and prlimit.
collect_ignore_glob = [] if sys.platform == "linux" else ["test_*.py"]
_LOADED_ONCE = [
    "pytest",
    "psycopg",
    "monitor.cli.serving",
    "monitor.ingest.actions",
    "dashboards.server",
    "dashboards.app",
]
PATIENCE_SECONDS = 120


def _until(condition, explain=str):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (found := condition()):
        assert time.monotonic() < deadline, f"It never happened. {explain()}"
        time.sleep(0.05)
    return found


class Command:
    def __init__(self, arguments, log, faults):
        from tests.faults import child

        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(_LOADED_ONCE)
        log.touch()
        self._log = log
        self.process = context.Process(target=child.main, args=(list(map(str, arguments)), log, faults))
        self.process.start()

    @property
    def log(self):
        return self._log.read_text()

    def until(self, condition):
        def holds():
            alive, found = self.process.is_alive(), condition()
            assert found or alive, self.log
            return found

        return _until(holds, lambda: self.log)

    def says(self, pattern):
        return self.until(lambda: re.search(pattern, self.log))

    @property
    def address(self):
        return self.says(r"running at (http://\S+)/")[1]

    def wait(self):
        self.process.join(PATIENCE_SECONDS)
        assert "Traceback" not in self.log, self.log
        return self.process.exitcode


@pytest.fixture
def start(tmp_path):
    """Starts `loopwatch ARGUMENTS`. `faults` are functions of `child`, run in the new process first."""
    started = []

    def start_command(*arguments, faults=()):
        started.append(Command(arguments, tmp_path / f"process-{len(started)}.log", faults))
        return started[-1]

    yield start_command
    for command in started:
        command.process.kill()
        command.process.join()


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    site, database = plant.write_site(folder), str(folder / "loopwatch.db")
    files = [plant.write_file(folder, part) for part in range(plant.PARTS)]
    assert Command(["import", site, *files, "--db", database], folder / "log", ()).wait() == 0
    with open_store(database) as store:
        plant.judge(store, site)
        assert plant.count(store) == plant.size_of(plant.PARTS)
        outcome = plant.outcome(store)
    assert "excess_loss" in [finding[0] for finding in outcome[0]["findings"]]
    return SimpleNamespace(
        database=database, check=lambda store, site="elm": plant.assert_same(plant.outcome(store, site), outcome)
    )


@pytest.fixture
def site(tmp_path):
    """It watches the folder `elm` beside it."""
    return plant.write_site(tmp_path)


@pytest.fixture
def store(database_url):
    with open_store(database_url) as opened:
        yield opened


def _as_server_user(folder):
    """Options for a process: PostgreSQL and PgBouncer refuse to run as root."""
    if not os.getuid():
        shutil.chown(folder, "nobody")
    return {"cwd": folder, "stdout": subprocess.DEVNULL} | ({} if os.getuid() else {"user": "nobody"})


def _answers(url, process):
    assert process.poll() is None
    try:
        psycopg.connect(url).close()
    except psycopg.OperationalError:
        return False
    return True


def _free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Postgres:
    """Set to answer a commit before it is on the disk, which Loopwatch must overrule."""

    def __init__(self, programs, folder, standby_of=None):
        self.programs, self.folder, self.port, self.process = programs, folder, _free_port(), None
        self.url, self._options = f"postgresql://postgres@127.0.0.1:{self.port}/postgres", _as_server_user(folder)
        data = f"data-{self.port}"
        making = [programs / "initdb", "-D", data, "-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-locale", "-N"]
        copying = [programs / "pg_basebackup", "-D", data, "-d", standby_of, "-R", "-N", "--checkpoint=fast"]
        subprocess.run(copying if standby_of else making, check=True, **self._options)
        settings = [f"port={self.port}", "listen_addresses=127.0.0.1", "unix_socket_directories=", "fsync=off"]
        settings += ["synchronous_commit=off", "wal_writer_delay=10s"]
        self._command = [programs / "postgres", "-D", data, *(f"--{setting}" for setting in settings)]

    @contextmanager
    def running(self):
        try:
            self.start()
            yield self
        finally:
            self.crash()

    def start(self):
        self.process = subprocess.Popen(self._command, **self._options)
        _until(lambda: _answers(self.url, self.process))

    def crash(self):
        """An immediate shutdown writes nothing more, so the next start has to recover."""
        if self.process:
            self.process.send_signal(signal.SIGQUIT)
            self.process.wait()


@pytest.fixture
def own_postgres(unavailable):
    path = os.pathsep.join([os.environ["PATH"], *map(str, Path("/usr/lib/postgresql").glob("*/bin"))])
    initdb = shutil.which("initdb", path=path) or unavailable("No initdb on PATH or in /usr/lib/postgresql")
    # Not tmp_path, which another user cannot enter.
    with (
        tempfile.TemporaryDirectory(prefix="loopwatch-postgres-") as folder,
        Postgres(Path(initdb).resolve().parent, folder).running() as server,
    ):
        yield server


@pytest.fixture
def standby(own_postgres):
    """A streaming replica of `own_postgres`."""
    with Postgres(own_postgres.programs, own_postgres.folder, standby_of=own_postgres.url).running() as server:
        yield server


@pytest.fixture
def pooled_url(own_postgres, unavailable):
    """`own_postgres` behind PgBouncer, which gives each transaction the next of a few sessions."""
    program = shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin") or unavailable("No pgbouncer on PATH")
    folder, port = Path(own_postgres.folder), _free_port()
    (folder / "users").write_text('"postgres" ""\n')
    (folder / "pgbouncer.ini").write_text(
        f"[databases]\npostgres = host=127.0.0.1 port={own_postgres.port}\n"
        f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
        "auth_type = trust\nauth_file = users\npool_mode = transaction\ndefault_pool_size = 6\nserver_round_robin = 1\n"
    )
    url = f"postgresql://postgres@127.0.0.1:{port}/postgres"
    with subprocess.Popen([program, "-q", "pgbouncer.ini"], **_as_server_user(folder)) as process:
        try:
            _until(lambda: _answers(url, process))
            yield url
        finally:
            process.kill()
