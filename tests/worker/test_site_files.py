"""Site files that change, break, announce and go while the service runs."""

import pytest

from monitor.context import Context, results_version
from monitor.errors import InputError
from monitor.judging.queries import Results
from monitor.worker import site_files
from monitor.worker.site_files import SiteFiles
from monitor.worker.worker import Worker
from tests.alerts.receivers import wait_until

SCHEDULED = """\
id: ash
timezone: UTC
loops:
  - id: main
    design: {supply: 60 degC, drop: 4 K, ambient: 20 degC}
    pipes: pipes.csv
"""
PIPES = "id,from,to,length (m),material,size\nup,heater,top,{0},copper,22x1 mm\ndown,top,heater,{0},copper,22x1 mm\n"


@pytest.fixture
def follow(store):
    def make(*paths):
        worker = Worker(Context([], store))
        worker.follow(SiteFiles(paths))
        return worker

    return make


def settle(worker):
    worker.reload()
    worker.reload()


def test_a_broken_file_keeps_its_last_good_version_until_it_is_mended(follow, write_site, caplog):
    path = write_site()
    worker = follow(path)
    good = worker.context.sites["elm"]
    path.write_text(path.read_text().replace("timezone", "timezon"))
    settle(worker)
    settle(worker)
    assert worker.context.sites["elm"] is good
    assert "elm.yaml:4" in worker.context.site_errors["elm"]
    assert caplog.text.count("keeps its last good version") == 1
    path.unlink()
    settle(worker)
    assert worker.context.sites["elm"] is good
    assert "Cannot read" in worker.context.site_errors["elm"]
    write_site(minimum=55)
    settle(worker)
    assert (worker.context.sites["elm"].limits.min_temperature, worker.context.site_errors) == (55, {})


def test_a_file_is_not_read_while_it_is_being_saved(follow, write_site):
    path = write_site()
    worker, whole = follow(path), path.read_text()
    settle(worker)
    good = worker.context.sites["elm"]
    path.write_text(whole.partition("loops:")[0])
    worker.reload()
    path.write_text(whole)
    settle(worker)
    assert worker.context.sites["elm"] is good


def test_a_changed_pipe_schedule_changes_the_design(follow, tmp_path):
    (tmp_path / "ash.yaml").write_text(SCHEDULED)
    (tmp_path / "pipes.csv").write_text(PIPES.format(30))
    worker = follow(tmp_path / "ash.yaml")
    short = worker.context.design("ash").loops["main"].volume_flow
    (tmp_path / "pipes.csv").write_text(PIPES.format(120))
    settle(worker)
    assert worker.context.design("ash").loops["main"].volume_flow > 3 * short


def test_a_folder_gains_and_loses_sites(follow, write_site, tmp_path, monkeypatch):
    monkeypatch.setattr(site_files, "RETRY_SECONDS", 0)
    elm = write_site()
    (tmp_path / "ash.yaml").write_text(SCHEDULED)
    (tmp_path / ".elm.yaml").write_text("an editor's copy")
    worker = follow(tmp_path)
    assert (list(worker.context.sites), worker.files.broken) == (["elm"], 1)
    write_site(id="oak")
    (tmp_path / "pipes.csv").write_text(PIPES.format(30))
    (tmp_path / "copy.yaml").write_text(elm.read_text())
    settle(worker)
    assert (sorted(worker.context.sites), worker.context.sites["elm"].path, worker.files.broken) == (
        ["ash", "elm", "oak"],
        elm,
        1,
    )
    elm.unlink()
    (tmp_path / "oak.yaml").unlink()
    settle(worker)
    assert (sorted(worker.context.sites), worker.context.sites["elm"].path.name) == (["ash", "elm"], "copy.yaml")


def test_a_folder_with_nothing_to_run_is_refused(follow, tmp_path):
    with pytest.raises(InputError, match="holds no site file"):
        follow(tmp_path)
    (tmp_path / "ash.yaml").write_text(SCHEDULED)
    with pytest.raises(InputError, match=r"pipes\.csv"):
        follow(tmp_path)


def test_a_running_service_reads_and_judges_by_the_changed_file(follow, write_site, store, inbox):
    (inbox / "log.csv").write_text("time,supply,back\n2025-01-06 10:00,60,45\n2025-01-06 10:01,60.5,45.5\n")
    worker = follow(write_site())
    worker.start()
    try:
        wait_until(lambda: store.readings("elm"))
        assert list(store.readings("elm")) == ["supply"]
        write_site(return_column="back", minimum=55)
        wait_until(lambda: [site.limits.min_temperature for site in worker.held().values()] == [55])
        with (inbox / "log.csv").open("a") as log:
            log.write("2025-01-06 10:02,61,46\n")
        wait_until(lambda: len(store.readings("elm")["supply"]) == 3)
        assert store.series("elm", "return").values.tolist() == [46]
        version = results_version(worker.context.sites["elm"])
        wait_until(lambda: Results(store).progress(["elm"])["elm"].version == version)
    finally:
        worker.stop()
